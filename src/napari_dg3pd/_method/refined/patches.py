"""One pass of the patch model: NL-Bayes with a mask, over a whole plane."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._progress import SILENT, Reporter
from ..filters.local import bell
from ..filters.matching import nearest_patches, padded_for_search
from ..kernels.lanes import LANES
from ..kernels.threads import batches, feed
from .posterior import add_posteriors

Array = np.ndarray

# A patch's brightness may differ from its group's by this share of the noise. More leaves blotches.
_OFFSET = 0.05
_EXAMPLES = 39  # patches in a prior; one less than a multiple of 8


@dataclass(frozen=True)
class Pass:
    """Groups of patches of `size`, found within `radius` of a grid with `stride`."""

    size: int
    stride: int
    radius: int = 39
    from_dictionary: bool = False  # learn only from other patches, and well-known ones
    noise: float = 1.0  # the share of the noise level that is assumed; less keeps more grain


def patch_pass(
    observed: Array,
    known: Array,
    pilot: Array,
    sigma: float,
    plan: Pass,
    turn: int = 0,
    wanted: Array | None = None,
    report: Reporter = SILENT,
    meanwhile: Callable[[], None] | None = None,
) -> Array:
    """Estimate (channels, rows, columns) again from its known pixels, with priors from `pilot`.

    The grid of groups moves with `turn`. Only patches that touch `wanted` start a group; pixels
    that no group reaches keep the pilot. The calling thread does `meanwhile` before it joins in.
    """
    size, width = min(plan.size, *known.shape), known.shape[1]
    corners = _grid(known.shape, size, min(plan.stride, size), (3 * turn, 4 * turn))
    if wanted is not None:
        corners = corners[_patch_share(wanted, size)[corners[:, 0], corners[:, 1]] > 0.5 / size**2]
    mask = known.astype(np.float32)
    # Brightness counts half in a match, and a little of the data breaks ties in flat areas.
    guide = pilot + (0 if plan.from_dictionary else 0.12) * mask * (observed - pilot)
    guide = padded_for_search(guide - 0.5 * np.stack([bell(plane, size / 2) for plane in guide]))
    allowed = np.ones((1, known.shape[0] - size + 1, width - size + 1), bool)
    if plan.from_dictionary:
        share = _patch_share(bell(mask, 1), size)
        allowed = np.stack([allowed[0], share >= np.quantile(share[::4, ::4], 0.4) - 1e-4])
    skip = int(plan.from_dictionary)

    def estimate(batch: Array) -> tuple[slice, Array]:
        count = max(_EXAMPLES + skip, LANES)
        found = nearest_patches(guide, allowed, batch, size, plan.radius, count, 1 + size // 16)
        band = slice(max(batch[0, 0] - plan.radius, 0), batch[-1, 0] + plan.radius + size)
        flat = np.where(found[..., 0] < 0, -1, (found[..., 0] - band.start) * width + found[..., 1])
        targets = np.ascontiguousarray(flat[0, :, :LANES], np.int32)
        examples = np.ascontiguousarray(flat[-1, :, skip : skip + _EXAMPLES], np.int32)
        examples[:, 0] = np.where(examples[:, 0] < 0, targets[:, 0], examples[:, 0])
        sums = np.zeros((len(pilot), 2, *mask[band].shape), np.float32)
        for channel, out in enumerate(sums):
            add_posteriors(
                observed[channel, band], mask[band], pilot[channel, band],
                examples, targets, size, plan.noise * sigma, _OFFSET * sigma, out,
            )  # fmt: skip
        return band, sums

    sums = np.zeros((len(pilot), 2, *known.shape), np.float32)
    work = size**2 * len(pilot) * ((2 * plan.radius) ** 2 + 4 * _EXAMPLES**2)

    def add(done: tuple[slice, Array]) -> None:
        band, part = done
        sums[:, :, band] += part

    feed(estimate, batches(corners, work), add, report, meanwhile)
    return np.divide(sums[:, 0], sums[:, 1], out=pilot.copy(), where=sums[:, 1] > 0)


def _grid(shape: tuple[int, ...], size: int, stride: int, shift: tuple[int, int]) -> Array:
    """Corners of patches that cover the plane, row by row."""
    axes = [
        np.unique(np.r_[0, np.arange(offset % stride, side - size, stride), side - size])
        for side, offset in zip(shape, shift, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2).astype(np.int32)


def _patch_share(plane: Array, size: int) -> Array:
    """The mean of each patch, by its corner."""
    means = ndimage.uniform_filter(plane.astype(np.float32), size, origin=-(size // 2))
    return means[: plane.shape[0] - size + 1, : plane.shape[1] - size + 1]
