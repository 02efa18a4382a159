"""Finds the patches most like a given one within a window."""

from __future__ import annotations

import numpy as np

from .compiler import kernel, subroutine
from .lanes import LANES, load, splat, spread, store

Array = np.ndarray

# The search reads whole blocks of this many rows and lanes, which may overhang its window.
_BLOCK_ROWS = 4


def padded_for_search(planes: Array) -> Array:
    """Planes with the spare rows and columns that the block reads need."""
    padding = [(0, 0)] * (planes.ndim - 2) + [(0, _BLOCK_ROWS), (0, LANES)]
    return np.ascontiguousarray(np.pad(planes, padding), np.float32)


def nearest_patches(
    guide: Array, allowed: Array, corners: Array, size: int, radius: int, count: int
) -> Array:
    """For each patch, the `count` best matches by squared distance, itself first.

    Patches are named by their top left corners. `guide` is (channels, rows, columns) from
    `padded_for_search`, and `allowed` marks the corners that may match. The result is
    (patches, count, 2), nearest first, and ends in -1 where there are too few candidates.
    """
    found = np.empty((len(corners), count, 2), np.int32)
    rows, columns = (min(side, 2 * radius + 1) for side in allowed.shape)
    distances = np.empty((rows + _BLOCK_ROWS, columns + LANES), np.float32)
    _search(guide, allowed, corners, size, radius, found, distances, np.empty(count, np.float32))
    return found


@subroutine
def _block_distances(
    guide: Array, y: int, x: int, top: int, left: int, size: int, out: Array, at: int
) -> None:
    """Distances from the patch at (y, x) to 4 x 16 patches from (top, left)."""
    channels, height, width = guide.shape
    sum0 = sum1 = sum2 = sum3 = splat(0)
    for channel in range(channels):
        for dx in range(size):
            index = (channel * height + top) * width + left + dx
            row0, row1 = load(guide, index), load(guide, index + width)
            row2 = load(guide, index + 2 * width)
            for dy in range(size):
                row3 = load(guide, index + (dy + 3) * width)
                value = spread(guide, (channel * height + y + dy) * width + x + dx)
                gap0, gap1, gap2, gap3 = row0 - value, row1 - value, row2 - value, row3 - value
                sum0, sum1 = sum0 + gap0 * gap0, sum1 + gap1 * gap1
                sum2, sum3 = sum2 + gap2 * gap2, sum3 + gap3 * gap3
                row0, row1, row2 = row1, row2, row3
    store(out, at, sum0)
    store(out, at + out.shape[1], sum1)
    store(out, at + 2 * out.shape[1], sum2)
    store(out, at + 3 * out.shape[1], sum3)


@kernel("F3 B2 I2 i i I3 F2 F1")
def _search(
    guide: Array,
    allowed: Array,
    corners: Array,
    size: int,
    radius: int,
    found: Array,
    distances: Array,
    best: Array,
) -> None:
    last = len(best) - 1
    for patch in range(len(corners)):
        y, x = np.int64(corners[patch, 0]), np.int64(corners[patch, 1])
        top, left = max(y - radius, 0), max(x - radius, 0)
        rows = min(y + radius + 1, allowed.shape[0]) - top
        columns = min(x + radius + 1, allowed.shape[1]) - left
        for dy in range(0, rows, _BLOCK_ROWS):
            for dx in range(0, columns, LANES):
                at = dy * distances.shape[1] + dx
                _block_distances(guide, y, x, top + dy, left + dx, size, distances, at)
        distances[y - top, x - left] = -1
        for rank in range(last + 1):
            best[rank] = np.inf
            found[patch, rank, 0] = found[patch, rank, 1] = -1
        # Rows are read outward from the patch: near ones tend to match, which spares insertions.
        for step in range(2 * radius + 1):
            dy = y - top + (step // 2 if step % 2 == 0 else -(step // 2) - 1)
            if dy < 0 or dy >= rows:
                continue
            for dx in range(columns):
                distance = distances[dy, dx]
                if distance < best[last] and (distance < 0 or allowed[top + dy, left + dx]):
                    rank = last
                    while rank > 0 and best[rank - 1] > distance:
                        best[rank] = best[rank - 1]
                        found[patch, rank, 0] = found[patch, rank - 1, 0]
                        found[patch, rank, 1] = found[patch, rank - 1, 1]
                        rank -= 1
                    best[rank] = distance
                    found[patch, rank, 0], found[patch, rank, 1] = top + dy, left + dx
