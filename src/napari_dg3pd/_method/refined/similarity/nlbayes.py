"""Estimates each patch from its known pixels and the patches most like it.

This is Lebrun, Buades and Morel (2013), A nonlocal Bayesian image denoising algorithm, with a mask.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ...._progress import Reporter
from ...filters.local import gaussian_blur
from ...filters.matching import nearest_patches, padded_for_search
from ...kernels.lanes import LANES
from ...kernels.threads import batches, feed
from ..recording import LEAST_SIGMA
from .observation import Observation
from .posterior import add_posteriors

# A patch's brightness may differ from its group's by this share of the noise. More leaves blotches.
_OFFSET = 0.025
_EXAMPLES = 39  # patches in a prior; one less than a multiple of 8
_SHIFT = (3, 4)  # of the grid from turn to turn, so that passes do not share their seams
_DATA = 0.12  # the share of the noisy data in a match, which breaks ties in flat areas
_LEAST_KNOWN = 0.4  # the share of patches, the least known, that the dictionary leaves out
_SPARSE_SIZE = 16  # patches this large match well enough on a part of their columns


@dataclass(frozen=True)
class Pass:
    """Groups of patches of `size`, found within `radius` of a grid with `stride`."""

    size: int
    stride: int
    radius: int = 31
    from_dictionary: bool = False  # learn only from other patches, and well-known ones
    noise: float = 1.0  # the noise is taken to be this many times its level
    grain: float = 0.0  # the share of the data in the examples, for detail that the pilot lost


# Small patches first sharpen edges; larger ones then calm what they leave. Holes need one more
# pass to settle, and a wider search, because there are fewer good examples near them.
_PLAIN_PASSES = (Pass(7, 5, 23, grain=0.15), Pass(10, 6, 23))
_PASSES = (Pass(7, 5, grain=0.15), Pass(8, 5, grain=0.1), Pass(12, 7, 39))


def from_patches(data: Observation, estimate: Array, report: Reporter) -> Array:
    """Make the passes. Without noise, only the holes need them."""
    wanted, plans = (
        None if data.sigma else ~data.known,
        _PASSES if data.depth.any() else _PLAIN_PASSES,
    )
    for turn, plan in enumerate(plans):
        if data.sparse:  # the grain would be single counts, and would stay
            plan = replace(plan, grain=0)
        span = report.part(turn / len(plans), (turn + 1) / len(plans))
        estimate = data.look_again(patch_pass(data, estimate, plan, turn, wanted, span))
    return estimate


def patch_pass(
    data: Observation, pilot: Array, plan: Pass, turn: int, wanted: Array | None, report: Reporter
) -> Array:
    """Estimate the planes again from their known pixels, with priors from `pilot`.

    The grid of groups moves with `turn`. Only patches that touch `wanted` start a group; pixels
    that no group reaches keep the pilot.
    """
    mask, sigma = data.known.astype(np.float32), max(data.sigma, LEAST_SIGMA)
    plan = replace(plan, size=min(plan.size, *mask.shape))
    guide, allowed = _guide(data.values, mask, pilot, plan), _candidates(mask, plan)
    teacher = pilot + plan.grain * mask * (data.values - pilot)
    sums = np.zeros((len(pilot), 2, *mask.shape), np.float32)

    def estimate(corners: Array) -> tuple[slice, Array]:
        band, examples, targets = _groups(guide, allowed, corners, plan)
        part = np.zeros(sums[:, :, band].shape, np.float32)
        for channel, out in enumerate(part):
            add_posteriors(
                data.values[channel, band], mask[band], teacher[channel, band],
                examples, targets, plan.size, plan.noise * sigma, _OFFSET * sigma, out,
            )  # fmt: skip
        return band, part

    def add(done: tuple[slice, Array]) -> None:
        band, part = done
        sums[:, :, band] += part

    operations = plan.size**2 * len(pilot) * ((2 * plan.radius) ** 2 + 4 * _EXAMPLES**2)
    feed(estimate, batches(_grid(mask.shape, plan, turn, wanted), operations), add, report)
    return np.divide(sums[:, 0], sums[:, 1], out=pilot.copy(), where=sums[:, 1] > 0)


def _guide(observed: Array, mask: Array, pilot: Array, plan: Pass) -> Array:
    """The planes on which patches are matched."""
    share = 0 if plan.from_dictionary else _DATA
    return padded_for_search(pilot + share * mask * (observed - pilot))


def _candidates(mask: Array, plan: Pass) -> Array:
    """The corners that may be targets (first) and examples (last)."""
    every = np.ones([side - plan.size + 1 for side in mask.shape], bool)
    if not plan.from_dictionary:
        return every[None]
    share = _patch_share(gaussian_blur(mask, 1), plan.size)
    return np.stack([every, share >= np.quantile(share[::4, ::4], _LEAST_KNOWN) - 1e-4])


def _groups(guide: Array, allowed: Array, corners: Array, plan: Pass) -> tuple[slice, Array, Array]:
    """The rows that some groups reach, and their examples and targets as flat positions there."""
    size, skip = plan.size, int(plan.from_dictionary)  # a patch's first match is itself
    count, step = max(_EXAMPLES + skip, LANES), 1 + size // _SPARSE_SIZE
    found = nearest_patches(guide, allowed, corners, size, plan.radius, count, step)
    band = slice(max(corners[0, 0] - plan.radius, 0), corners[-1, 0] + plan.radius + size)
    width = allowed.shape[2] + size - 1
    flat = np.where(found[..., 0] < 0, -1, (found[..., 0] - band.start) * width + found[..., 1])
    targets = np.ascontiguousarray(flat[0, :, :LANES], np.int32)
    examples = np.ascontiguousarray(flat[-1, :, skip : skip + _EXAMPLES], np.int32)
    examples[:, 0] = np.where(examples[:, 0] < 0, targets[:, 0], examples[:, 0])
    return band, examples, targets


def _grid(shape: tuple[int, ...], plan: Pass, turn: int, wanted: Array | None) -> Array:
    """Corners of patches that cover the plane, or what is wanted of it, row by row."""
    size, stride = plan.size, min(plan.stride, plan.size)
    axes = [
        np.unique(np.r_[0, np.arange(shift * turn % stride, side - size, stride), side - size])
        for side, shift in zip(shape, _SHIFT, strict=True)
    ]
    corners = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2).astype(np.int32)
    if wanted is None:
        return corners
    return corners[_patch_share(wanted, size)[*corners.T] > 0.5 / size**2]


def _patch_share(plane: Array, size: int) -> Array:
    """The mean of each patch, by its corner."""
    means = ndimage.uniform_filter(plane.astype(np.float32), size, origin=-(size // 2))
    return means[: plane.shape[0] - size + 1, : plane.shape[1] - size + 1]
