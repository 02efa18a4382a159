"""Finds the patches most like a given one within a window."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel, subroutine
from ..kernels.lanes import LANES, aligned_zeros, exceeds, load, splat, spread, store, total

# The search reads whole blocks of this many rows and lanes, which may overhang its window.
_BLOCK_ROWS = 4


def padded_for_search(planes: Array) -> Array:
    """Planes with the spare rows and columns that the block reads need."""
    padding = [(0, 0)] * (planes.ndim - 2) + [(0, _BLOCK_ROWS), (0, LANES)]
    return np.ascontiguousarray(np.pad(planes, padding), np.float32)


def nearest_patches(
    guide: Array,
    allowed: Array,
    corners: Array,
    size: int,
    radius: int,
    count: int,
    step: int = 1,
) -> Array:
    """For each patch, the `count` best matches by squared distance, itself first.

    Patches are named by their top left corners. `guide` is (channels, rows, columns) from
    `padded_for_search`, of which every `step`-th column of a patch is compared. `allowed` is
    (lists, rows, columns) and marks the corners that may enter each list of matches. The result is
    (lists, patches, count, 2), nearest first, and ends in -1 where there are too few candidates.
    """
    found = np.empty((len(allowed), len(corners), count), np.int32)
    rows, columns = (min(side, 2 * radius + 1) for side in allowed.shape[1:])
    distances = aligned_zeros(rows + _BLOCK_ROWS, -(-columns // LANES) * LANES)
    best = np.empty((len(allowed), count), np.float32)
    _search(guide, allowed, corners, size, step, radius, found, distances, best)
    pairs = np.stack(np.divmod(found, allowed.shape[2]), -1)
    pairs[found < 0] = -1
    return pairs


@subroutine
def _block_distances(
    guide: Array, patch: int, block: int, size: int, step: int, out: Array, at: int
) -> None:
    """Distances from one patch to 4 x 16 others. Both are given by flat positions."""
    channels, height, width = guide.shape
    sum0 = sum1 = sum2 = sum3 = splat(0)
    for channel in range(channels):
        for dx in range(0, size, step):
            offset = channel * height * width + dx
            row0, row1 = load(guide, block + offset), load(guide, block + offset + width)
            row2 = load(guide, block + offset + 2 * width)
            for _ in range(size):
                row3, value = load(guide, block + offset + 3 * width), spread(guide, patch + offset)
                gap0, gap1, gap2, gap3 = row0 - value, row1 - value, row2 - value, row3 - value
                sum0, sum1 = sum0 + gap0 * gap0, sum1 + gap1 * gap1
                sum2, sum3 = sum2 + gap2 * gap2, sum3 + gap3 * gap3
                row0, row1, row2 = row1, row2, row3
                offset += width
    store(out, at, sum0)
    store(out, at + out.shape[1], sum1)
    store(out, at + 2 * out.shape[1], sum2)
    store(out, at + 3 * out.shape[1], sum3)


@subroutine
def _insert(best: Array, found: Array, distance: float, position: int) -> None:
    rank, one = np.uint64(len(best) - 1), np.uint64(1)
    while rank and best[rank - one] > distance:
        best[rank], found[rank] = best[rank - one], found[rank - one]
        rank -= one
    best[rank], found[rank] = distance, position


@subroutine
def _take_nearest(
    distances: Array,
    allowed: Array,
    window: tuple[int, ...],
    middle: int,
    best: Array,
    found: Array,
) -> None:
    """Rows are read outward from the `middle`: near ones tend to match, sparing insertions."""
    top, left, rows, columns = window
    last, stride = len(best) - 1, distances.shape[1]
    for turn in range(2 * max(middle + 1, rows - middle)):
        dy = middle + (turn // 2 if turn % 2 == 0 else -(turn // 2) - 1)
        for start in range(0, columns if 0 <= dy < rows else 0, LANES):
            if not total(exceeds(spread(best, last), load(distances, dy * stride + start))):
                continue
            for dx in range(start, min(start + LANES, columns)):
                distance = distances[np.uint64(dy), np.uint64(dx)]
                if distance < best[last] and (distance < 0 or allowed[top + dy, left + dx]):
                    _insert(best, found, distance, (top + dy) * allowed.shape[1] + left + dx)


@kernel("F3 B3 I2 i i i I3 F2 F2")
def _search(
    guide: Array,
    allowed: Array,
    corners: Array,
    size: int,
    step: int,
    radius: int,
    found: Array,
    distances: Array,
    best: Array,
) -> None:
    width, stride = guide.shape[2], distances.shape[1]
    for patch in range(len(corners)):
        y, x = corners[patch, 0], corners[patch, 1]
        for kind in range(len(allowed)):
            for rank in range(best.shape[1]):
                best[kind, rank], found[kind, patch, rank] = np.inf, -1
        top, left = max(y - radius, 0), max(x - radius, 0)
        rows = min(y + radius + 1, allowed.shape[1]) - top
        columns = min(x + radius + 1, allowed.shape[2]) - left
        for dy in range(0, rows, _BLOCK_ROWS):
            for dx in range(0, columns, LANES):
                block = (top + dy) * width + left + dx
                _block_distances(
                    guide, y * width + x, block, size, step, distances, dy * stride + dx
                )
        distances[y - top, x - left] = -1
        for kind in range(len(allowed)):
            window = top, left, rows, columns
            _take_nearest(distances, allowed[kind], window, y - top, best[kind], found[kind, patch])
