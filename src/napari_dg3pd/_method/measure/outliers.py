"""Finds hot pixels, which would otherwise ring through every window that holds them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..conventions import INTENSITY_RANGE

_FAR = 2.5 * INTENSITY_RANGE
_CHANCE_COUNTS = 20  # a lone pixel among sparse counts can reach this by chance, through an EMCCD
_PEAK, _FOOT, _PEAK_WIDTH = 150, 12, 25  # in sigmas above the ground, and in pixels


def hot_pixels(planes: np.ndarray, known: np.ndarray, count: float = 0) -> np.ndarray:
    """Lone known pixels far outside the range of normalised (channels, rows, columns).

    Values too far out for float32 to hold them beside the rest count even in company. `count` is
    the brightness of one count, if the noise is shot noise.
    """
    size = np.abs(planes).max(0)
    far = known & (size > max(_FAR, _CHANCE_COUNTS * count))
    if far.any():
        # The third largest of nine, so that a pair counts too, but a bright spot does not.
        lone = size > 4 * ndimage.rank_filter(size, -3, 3, mode="constant")
        far &= lone | (size > 1e4 * INTENSITY_RANGE)
    return far if (known & ~far).any() else np.zeros_like(known)


def bright_peaks(planes: np.ndarray) -> np.ndarray:
    """Spots far outside the range, with their flanks, on which no noise can be measured."""
    far = np.abs(planes).max(0) > _FAR
    if not far.any():
        return far
    return ndimage.maximum_filter(ndimage.rank_filter(far, -4, 3, mode="constant"), 5)


def narrow_peaks(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Things so far above noise of level 1 that their halos would drown the ground."""
    top = plane.max(where=known, initial=-np.inf)
    if top - plane.min(where=known, initial=np.inf) < _PEAK:
        return np.zeros_like(known)
    height = ndimage.white_tophat(np.where(known, plane, top), _PEAK_WIDTH) * known
    peaks = ndimage.binary_propagation(height > _PEAK, mask=height > _FOOT)
    return peaks | ndimage.maximum_filter(peaks, 5) & ~known
