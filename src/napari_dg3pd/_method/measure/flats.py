"""Finds the pixels that hold no noise: constant padding, and saturation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._arrays import Array

_RUN = 16  # padding holds its value along so many pixels of a row or column
_VALUES = 3  # that are looked at, the commonest first
# Of the neighbours of the pixels beside an area. Along a picture's edge an eighth have the area's
# value, and around lone counts nearly all.
_STRAY = 0.35
_ERRORS = 2


def padding(planes: Array, known: Array) -> Array:
    """Areas of one value in all channels, beside a picture in which that value is rare."""
    found = np.zeros(known.shape, bool)
    runs = np.hstack([_runs(planes, known), _runs(planes.swapaxes(1, 2), known.T)])
    colours, counts = np.unique(runs, axis=1, return_counts=True)
    for colour in colours.T[np.argsort(-counts)[:_VALUES]]:
        same = (planes == colour[:, None, None]).all(0) & known
        inner = [ndimage.minimum_filter1d(same, _RUN - 1, axis, mode="constant") for axis in (0, 1)]
        area = np.logical_or(*map(ndimage.maximum_filter1d, inner, [_RUN - 1] * 2, (0, 1)))
        near = ndimage.maximum_filter(area, 7) & known
        strays = _share_nearby(same)[near & ~same]
        if strays.sum() <= _STRAY * len(strays):
            found |= same & near
    return found


def _runs(planes: Array, known: Array) -> Array:
    """The values of the stretches of rows that are constant, as (channels, stretches)."""
    count = known.shape[1] // _RUN
    runs = planes[..., : count * _RUN].reshape(*planes.shape[:2], count, _RUN)
    ends = (runs[..., 0] == runs[..., -1]).all(0)
    runs, whole = runs[:, ends], known[:, : count * _RUN].reshape(runs.shape[1:])[ends].all(1)
    return runs[:, (runs == runs[..., :1]).all((0, 2)) & whole, 0]


def _share_nearby(marked: Array) -> Array:
    return ndimage.uniform_filter(marked.astype(np.float32), 3, axes=(-2, -1))


def saturated(
    planes: Array, known: Array, estimate: Array, errors: Callable[[Array], Array]
) -> Array:
    """The pixels at a channel's highest value that an estimate cannot tell from that value.

    Lone ones are mostly noise that was clipped, and must come nearer. `errors` gives the
    estimate's, at some pixels.
    """
    top = (planes == planes.max((1, 2), keepdims=True, where=known, initial=-np.inf)) & known
    pixels = top.any(0)
    allowed = _ERRORS * errors(pixels) * np.minimum(3 * _share_nearby(top)[:, pixels], 1) ** 2
    top[:, pixels] &= planes[:, pixels] - estimate[:, pixels] < allowed
    return top
