"""A smooth fill of the holes, from which the other stages start."""

from __future__ import annotations

import numpy as np
from scipy import ndimage


def smooth_fill(planes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill the holes of (channels, rows, columns) from a pyramid of local means."""
    return np.where(known, planes, _pull(np.where(known, planes, 0), known.astype(planes.dtype)))


def _pull(weighted: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Values from weighted sums, leaning on the next coarser level where the weight is low."""
    if weight.min() >= 1 or weight.size == 1:
        return weighted / np.maximum(weight, 1e-12)
    coarse = _pull(_halve(weighted), _halve(weight))
    rows, columns = weight.shape
    guess = _blur(coarse.repeat(2, -2).repeat(2, -1))[:, :rows, :columns]
    return (weighted + np.maximum(1 - weight, 0) * guess) / np.maximum(weight, 1)


def _halve(array: np.ndarray) -> np.ndarray:
    padding = [(0, 0)] * (array.ndim - 2) + [(0, side % 2) for side in array.shape[-2:]]
    array = _blur(np.pad(array, padding))
    pairs = array[..., ::2, :] + array[..., 1::2, :]
    return (pairs[..., ::2] + pairs[..., 1::2]) / 2


def _blur(array: np.ndarray) -> np.ndarray:
    for axis in (-2, -1):
        array = ndimage.correlate1d(array, [0.25, 0.5, 0.25], axis, mode="nearest")
    return array


def hole_depth(known: np.ndarray) -> np.ndarray:
    """Each pixel's distance to the nearest known one, in steps of a chess king."""
    return ndimage.distance_transform_cdt(~known)
