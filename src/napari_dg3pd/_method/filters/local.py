"""Compiled local means, and the soft switch that turns them into weights."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..kernels.compiler import kernel, subroutine
from .pyramid import smooth_fill


def known_mean(values: np.ndarray, known: np.ndarray, radius: float) -> np.ndarray:
    """The Gaussian-weighted mean of a plane over the known pixels near each pixel.

    `radius` is the standard deviation. Far from any known pixel, means are carried inward.
    """
    weight = gaussian_blur(known.astype(np.float32), radius)
    reached = weight > 0.1 * known.mean()
    mean = gaussian_blur(np.where(known, values, 0).astype(np.float32), radius) / np.maximum(
        weight, 1e-12
    )
    return mean if reached.all() else smooth_fill(mean[None], reached)[0]


def share_around_known(known: np.ndarray, radius: float) -> float:
    """The known share in the neighbourhood of a typical known pixel. Distant holes do not count."""
    return float(gaussian_blur(known.astype(np.float32), radius)[known].mean())


def gaussian_blur(plane: np.ndarray, radius: float) -> np.ndarray:
    """A near-Gaussian blur whose cost does not grow with its standard deviation `radius`."""
    if radius < 3:
        taps = np.exp(-0.5 * (np.arange(int(3 * radius + 0.5) + 1) / radius) ** 2)
        plane, taps = np.ascontiguousarray(plane, np.float32), taps / (2 * taps.sum() - 1)
        out, line = np.empty_like(plane), np.empty(plane.shape[1] + 2 * len(taps), np.float32)
        _correlate(plane, taps.astype(np.float32), out, line)
        return out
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


def hole_depth(known: np.ndarray) -> np.ndarray:
    """Each pixel's distance to the nearest known one, in steps of a chess king."""
    return ndimage.distance_transform_cdt(~known)


@subroutine
def _reflected(place: int, side: int) -> int:
    place %= 2 * side
    return min(place, 2 * side - 1 - place)


@kernel("F2 F1 F2 F1")
def _correlate(plane: np.ndarray, taps: np.ndarray, out: np.ndarray, line: np.ndarray) -> None:
    """An even filter along both axes, with the borders reflected. `taps` start at its centre."""
    rows, columns = plane.shape
    reach = len(taps)
    middle = line[reach : reach + columns]
    for y in range(rows):
        row = plane[y]
        for x in range(columns):
            middle[x] = taps[0] * row[x]
        for k in range(1, reach):
            tap, above, below = (
                taps[k],
                plane[_reflected(y - k, rows)],
                plane[_reflected(y + k, rows)],
            )
            for x in range(columns):
                middle[x] += tap * (above[x] + below[x])
        for k in range(1, reach):
            line[reach - k] = middle[_reflected(-k, columns)]
            line[reach + columns - 1 + k] = middle[_reflected(columns - 1 + k, columns)]
        row = out[y]
        for x in range(columns):
            row[x] = taps[0] * middle[x]
        for k in range(1, reach):
            tap, left, right = taps[k], line[reach - k :], line[reach + k :]
            for x in range(columns):
                row[x] += tap * (left[x] + right[x])


@kernel("F2 i F2 D1")
def _box_down(plane: np.ndarray, half: int, out: np.ndarray, sums: np.ndarray) -> None:
    """Running means down the columns, with the borders reflected."""
    rows, columns = plane.shape
    for x in range(columns):
        sums[x] = 0
    for y in range(-2 * half, rows):
        entering = plane[_reflected(y + half, rows)]
        for x in range(columns):
            sums[x] += entering[x]
        if y >= 0:
            row, leaving = out[y], plane[_reflected(y - half, rows)]
            for x in range(columns):
                row[x] = sums[x] / (2 * half + 1)
                sums[x] -= leaving[x]
