"""The patch model on cuboids: a patch, with those that it moves to in the planes around.

The planes lie side by side in one wide plane here, so that a band of rows holds all that a batch of
groups reads and writes. A *slab* is the run of planes that a cuboid spans.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.matching import nearest_patches, padded_for_search
from ..kernels.lanes import LANES
from ..kernels.threads import batches, feed
from ..refined.patches import DATA, EXAMPLES, OFFSET, Pass, grid
from ..refined.posterior import add_posteriors
from .motion import CELL, Motion

_RADIUS, _SLABS = 7, (0, 1, -1, 2, -2)  # of the search, in pixels and in slabs


@dataclass(frozen=True)
class Cuboids:
    """A pass with cuboids of `depth` planes, in slabs that start every `step` planes."""

    patches: Pass
    depth: int
    step: int


def cuboids(size: int, stride: int, depth: int, step: int) -> Cuboids:
    return Cuboids(Pass(size, stride, _RADIUS, grain=0.06), depth, step)


# Deep ones first find what the planes share; flat and wide ones then follow what changes.
PASSES = (cuboids(4, 4, 5, 3), cuboids(5, 5, 3, 2), cuboids(7, 7, 2, 1))
FAST_PASSES = (cuboids(5, 5, 4, 3),)


def side_by_side(planes: Array) -> Array:
    """(planes, ..., rows, columns) as (..., rows, planes * columns)."""
    moved = np.moveaxis(planes, 0, -2)
    return np.ascontiguousarray(moved, np.float32).reshape(*moved.shape[:-2], -1)


class Slabs:
    """Where the cuboids of a pass lie in a block of (planes, rows, columns)."""

    def __init__(self, shape: tuple[int, ...], plan: Cuboids, motion: Motion, turn: int) -> None:
        count, self._rows, self._columns = shape
        self.size, depth = min(plan.patches.size, *shape[1:]), min(plan.depth, count)
        starts = np.r_[0, np.arange(turn % plan.step, count - depth, plan.step), count - depth]
        self.planes = np.unique(starts)[:, None] + np.arange(depth)
        self._motion, self._pitch = motion, count * self._columns
        self._pairs = [[(slab[depth // 2], z) for z in slab] for slab in self.planes]
        offsets = [np.stack([motion.between(*pair) for pair in slab], 2) for slab in self._pairs]
        self._offsets = np.stack(offsets).astype(np.int32)

    def followed(self, planes: Array) -> Array:
        """(depth, rows, slabs * columns): each slab's planes, moved onto its middle one."""
        out = np.empty(
            (self.planes.shape[1], self._rows, len(self.planes), self._columns), np.float32
        )
        for slab, pairs in enumerate(self._pairs):
            for layer, (middle, z) in enumerate(pairs):
                moved = (
                    planes[z] if z == middle else planes[z].take(self._motion.sources(middle, z))
                )
                out[layer, :, slab] = moved
        return out.reshape(len(out), self._rows, -1)

    def corners(self, found: Array) -> tuple[Array, Array]:
        """For (..., 2) corners in `followed`, the row and column of each patch in the block."""
        y, (slab, x) = found[..., 0], np.divmod(found[..., 1], self._columns)
        offsets = self._offsets[slab, (y + self.size // 2) // CELL, (x + self.size // 2) // CELL]
        y = np.clip(y[..., None] + offsets[..., 0], 0, self._rows - self.size)
        x = np.clip(x[..., None] + offsets[..., 1], 0, self._columns - self.size)
        return y, x + (self._columns * self.planes).astype(np.int32)[slab]


def cuboid_pass(
    observed: Array,
    known: Array,
    pilot: Array,
    sigma: float,
    plan: Cuboids,
    motion: Motion,
    turn: int,
    only_holes: bool,
    report: Reporter,
) -> Array:
    """Estimate (planes, channels, rows, columns) again, as `patch_pass` does a plane."""
    slabs, (count, rows, columns) = Slabs(known.shape, plan, motion, turn), known.shape
    patches, size = replace(plan.patches, size=slabs.size), slabs.size
    left = (observed - pilot) * known[:, None]
    guide = padded_for_search(slabs.followed(pilot[:, 0] + DATA * left[:, 0]))
    teacher = side_by_side(pilot + patches.grain * left)
    del left
    observed, mask = side_by_side(observed), side_by_side(known)
    whole = np.arange(len(slabs.planes) * columns - size + 1) % columns <= columns - size
    allowed = np.tile(whole, (1, rows - size + 1, 1))
    sums = np.zeros((len(teacher), 2, *mask.shape), np.float32)

    def estimate(corners: Array) -> tuple[slice, Array]:
        shifts = np.multiply(_SLABS, columns)
        found = nearest_patches(guide, allowed, corners, size, patches.radius, EXAMPLES, 1, shifts)[
            0
        ]
        listed = found[..., :1] >= 0
        y, x = slabs.corners(np.where(listed, found, found[:, :1]))
        band = slice(y.min(), y.max() + size)
        examples = np.where(listed, (y - band.start) * mask.shape[1] + x, -1).astype(np.int32)
        targets = np.ascontiguousarray(examples[:, :LANES])
        part = np.zeros(sums[:, :, band].shape, np.float32)
        for channel, out in enumerate(part):
            add_posteriors(
                observed[channel, band], mask[band], teacher[channel, band],
                examples, targets, size, sigma, OFFSET * sigma, out,
            )  # fmt: skip
        return band, part

    def add(done: tuple[slice, Array]) -> None:
        band, part = done
        sums[:, :, band] += part

    starts = np.concatenate([
        grid((rows, columns), patches, turn + slab, ~known[planes].all(0) if only_holes else None)
        + np.array([0, slab * columns], np.int32)
        for slab, planes in enumerate(slabs.planes)
    ])  # fmt: skip
    starts = starts[np.argsort(starts[:, 0], kind="stable")]
    # Batches are large, because each has a band of all planes to clear and add.
    feed(estimate, batches(starts, 60_000 * len(teacher)), add, report)
    values, weights = np.moveaxis(sums.reshape(-1, 2, rows, count, columns), (1, 3), (0, 1))
    return np.divide(values, weights, out=pilot.copy(), where=weights > 0)
