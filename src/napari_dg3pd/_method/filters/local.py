"""Local means, the soft switch that turns them into weights, and the smooth fill of holes."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..kernels.compiler import kernel


def known_mean(values: np.ndarray, known: np.ndarray, radius: float) -> np.ndarray:
    """The bell-weighted mean of a plane over the known pixels near each pixel.

    `radius` is the bell's standard deviation. Far from any known pixel, means are carried inward.
    """
    weight = bell(known.astype(np.float32), radius)
    reached = weight > 0.1 * known.mean()
    mean = bell(np.where(known, values, 0).astype(np.float32), radius) / np.maximum(weight, 1e-12)
    return mean if reached.all() else smooth_fill(mean[None], reached)[0]


def share_around_known(known: np.ndarray, radius: float) -> float:
    """The known share in the neighbourhood of a typical known pixel. Distant holes do not count."""
    return float(bell(known.astype(np.float32), radius)[known].mean())


def bell(plane: np.ndarray, radius: float) -> np.ndarray:
    """A near-Gaussian blur whose cost does not grow with its standard deviation `radius`."""
    if radius < 3:
        return ndimage.gaussian_filter(plane, radius, truncate=3)
    for _ in range(2):
        plane = np.array(plane.T, np.float32, order="C")
        spare, sums = np.empty_like(plane), np.empty(plane.shape[1])
        for _ in range(3):
            _box_down(plane, round(radius - 0.5), spare, sums)
            plane, spare = spare, plane
    return plane


def fade(ratio: np.ndarray, steepness: int) -> np.ndarray:
    """A soft switch: 1 where `ratio` is well below 1, a half at 1, and 0 well above."""
    return 1 / (1 + np.minimum(ratio, 1e3) ** steepness)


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


@kernel("F2 i F2 D1")
def _box_down(plane: np.ndarray, half: int, out: np.ndarray, sums: np.ndarray) -> None:
    """Running means down the columns, with the borders reflected."""
    rows, columns = plane.shape
    for x in range(columns):
        sums[x] = 0
    for y in range(-2 * half, rows):
        last, first = (y + half) % (2 * rows), (y - half) % (2 * rows)
        entering = plane[min(last, 2 * rows - 1 - last)]
        for x in range(columns):
            sums[x] += entering[x]
        if y >= 0:
            row, leaving = out[y], plane[min(first, 2 * rows - 1 - first)]
            for x in range(columns):
                row[x] = sums[x] / (2 * half + 1)
                sums[x] -= leaving[x]
