"""Finds the damage that sensors and files leave, as a start for a mask."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._progress import Reporter

MAD_TO_SIGMA = 1.4826
LEAST_STEP = 0.02  # of the range; smaller steps are no damage, even in an image without noise


def find(kind: str, image: np.ndarray, rgb: bool, report: Reporter) -> np.ndarray:
    """Return where a stack of planes has damage of one of the `KINDS`."""
    channels = np.moveaxis(image[..., :3], -1, 0) if rgb else image[None]
    if kind == SATURATED:
        return np.any([_saturated(channel) for channel in channels], axis=0)
    if kind == ZERO:
        return (channels == 0).all(axis=0)
    if kind == NOT_FINITE:
        return ~np.isfinite(channels).all(axis=0)
    found = np.zeros(channels.shape[1:], bool)
    planes = list(np.ndindex(channels.shape[:-2]))
    for done, index in enumerate(planes):
        report(done / len(planes))
        plane = channels[index].astype(float)
        if (finite := np.isfinite(plane)).any():
            plane[~finite] = np.median(plane[finite])
            found[index[1:]] |= OUTLIERS[kind](plane)
    return found


def grow(mask: np.ndarray) -> np.ndarray:
    """Widen a mask by one pixel within each plane."""
    return ndimage.maximum_filter(mask, size=(1,) * (mask.ndim - 2) + (3, 3))


def _saturated(channel: np.ndarray) -> np.ndarray:
    """The top value, if it is the type's own or piles up, as a 12-bit camera's 4095 does."""
    finite = channel[np.isfinite(channel)]
    if finite.size == 0:
        return np.zeros(channel.shape, bool)
    top = finite.max()
    below = finite[finite < top]
    at_limit = channel.dtype.kind in "iu" and top == np.iinfo(channel.dtype).max
    piled = below.size > 0 and finite.size - below.size > 2 + 2 * np.sum(below == below.max())
    return (channel == top) & (at_limit or piled)


def _pixels(plane: np.ndarray) -> np.ndarray:
    """Pixels far outside the range of their neighbours, of which one may be damaged too."""
    ring = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
    low, high = (ndimage.rank_filter(plane, at, footprint=ring, mode="mirror") for at in (1, -2))
    noise = MAD_TO_SIGMA * np.median(np.abs(plane - (low + high) / 2))
    excess = np.maximum(plane - high, low - plane)
    return excess > np.maximum(2 * (high - low), max(5 * noise, LEAST_STEP * _range(plane)))


def _lines(plane: np.ndarray) -> np.ndarray:
    return _rows(plane)[:, None] | _rows(plane.T)


def _rows(plane: np.ndarray) -> np.ndarray:
    """Rows, alone or up to three together, that stand out along most of their length."""
    steps = plane - ndimage.median_filter(plane, size=(7, 1), mode="mirror")
    offsets = np.abs(np.median(steps, axis=1))
    noise = MAD_TO_SIGMA * np.median(np.abs(steps))
    usual = MAD_TO_SIGMA * np.median(offsets)
    return offsets > max(6 * usual, 1.5 * noise, LEAST_STEP * _range(plane))


def _range(plane: np.ndarray) -> float:
    return float(np.ptp(np.percentile(plane, [1, 99])))


SATURATED, ZERO, NOT_FINITE = "Saturated pixels", "Zero pixels", "NaN pixels"
OUTLIERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Hot or dead pixels": _pixels,
    "Hot or dead lines": _lines,
}
KINDS = (SATURATED, ZERO, NOT_FINITE, *OUTLIERS)
