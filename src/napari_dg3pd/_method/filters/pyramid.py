"""Wide blurs and smooth fills on an image pyramid. They need no compiler.

The fill is the pull-push of Gortler et al. (1996), The Lumigraph.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage


def blur(plane: np.ndarray, radius: float) -> np.ndarray:
    """A near-Gaussian blur of standard deviation `radius`. Wide ones are made at a smaller size.

    Several planes may lie along the first axes.
    """
    plane = np.asarray(plane, np.float32)
    if radius < 2:
        taps = np.exp(-0.5 * (np.arange(-(n := int(3 * radius + 0.5)), n + 1) / (radius or 1)) ** 2)
        taps /= taps.sum()
        return ndimage.correlate1d(ndimage.correlate1d(plane, taps, -2), taps, -1)
    rows, columns = plane.shape[-2:]
    plane = evened(plane)
    plane = plane[..., ::2, :] + plane[..., 1::2, :]
    # Averaging pairs and interpolating between them blur too, with a variance of 1.
    coarse = blur((plane[..., ::2] + plane[..., 1::2]) / 4, np.sqrt(radius**2 - 1) / 2)
    return doubled(coarse)[..., :rows, :columns]


def evened(planes: np.ndarray) -> np.ndarray:
    """With the last row and column repeated, where their number is odd."""
    for axis in (-2, -1):
        if planes.shape[axis] % 2:
            planes = np.concatenate([planes, planes.take([-1], axis)], axis)
    return planes


def local_mean(values: np.ndarray, known: np.ndarray, radius: float) -> np.ndarray:
    """The blur of the known pixels alone. It falls to zero far from all of them."""
    if known.all():
        return blur(values, radius)
    return blur(values * known, radius) / np.maximum(blur(known, radius), 1e-6)


def cell_means(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean of each whole square of a side."""
    rows, columns = (length // side for length in plane.shape)
    cells = plane[: rows * side, : columns * side].reshape(rows, side, columns, side)
    return cells.sum(1, dtype=np.float32).sum(2, dtype=float) / side**2


def smooth_fill(planes: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Fill the holes of (channels, rows, columns) from a pyramid of local means."""
    if known.all():
        return planes.copy()
    return np.where(known, planes, _pull(np.where(known, planes, 0), known.astype(planes.dtype)))


def _pull(weighted: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Values from weighted sums, leaning on the next coarser level where the weight is low."""
    if weight.min() >= 1 or weight.size == 1:
        return weighted / np.maximum(weight, 1e-12)
    coarse = _pull(2 * halved(weighted), 2 * halved(weight))
    rows, columns = weight.shape
    guess = doubled(coarse)[:, :rows, :columns]
    return (weighted + np.maximum(1 - weight, 0) * guess) / np.maximum(weight, 1)


def halved(array: np.ndarray) -> np.ndarray:
    """The local mean, at half the size. An odd side is taken to go on with zeros."""
    return _halved(_halved(array).swapaxes(-1, -2)).swapaxes(-1, -2)


def doubled(planes: np.ndarray) -> np.ndarray:
    """At twice the size, by linear interpolation."""
    return _doubled(_doubled(planes.swapaxes(-1, -2)).swapaxes(-1, -2))


def _halved(array: np.ndarray) -> np.ndarray:
    """Half as many rows, each a mean with the weights 1, 3, 3, 1."""
    if array.shape[-2] % 2:
        array = np.concatenate([array, np.zeros_like(array[..., :1, :])], axis=-2)
    even, odd = array[..., ::2, :] / 8, array[..., 1::2, :] / 8
    mean = 3 * (even + odd)
    mean[..., 1:, :] += odd[..., :-1, :]
    mean[..., :-1, :] += even[..., 1:, :]
    mean[..., 0, :] += even[..., 0, :]
    mean[..., -1, :] += odd[..., -1, :]
    return mean


def _doubled(planes: np.ndarray) -> np.ndarray:
    """Twice as many rows, by linear interpolation."""
    steps = (planes[..., 1:, :] - planes[..., :-1, :]) / 4
    twice = planes.repeat(2, axis=-2)
    twice[..., 1:-1:2, :] += steps
    twice[..., 2::2, :] -= steps
    return twice
