"""Pixels at the ends of the range: empty among counts, clipped, or a drawing's two values.

Sparse counts and drawings are both mostly one value, but counts fall at random.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...conventions import Planes

_LEAST_EMPTY = 0.3  # of the pixels; with fewer at one end of the range, counts are not sparse
# Across the edges of shapes, pixels two apart differ twice as often as neighbours do. Among counts
# they differ equally often, at least across the scan.
_RANDOM = 0.8
_NEAR = [(dy, dx) for dy in range(3) for dx in range(-2, 3) if (dy, dx) > (0, 0)]
# Counts come in pairs equally often at all short distances. Strokes and dithers favour some.
_UNEVEN, _CHANCE = 0.3, 4  # by this share, beyond so many standard deviations
_PILE, _LEAST_CLIPPED = 4, 0.001  # a clipped value is this many times commoner than the next


def empty_level(samples: Planes) -> float | None:
    """The value of a pixel that counted nothing, if the samples are sparse counts."""
    values = _known_values(samples)
    ends = values.min(), values.max()
    empty = max(ends, key=lambda end: np.count_nonzero(values == end))
    if np.mean(values == empty) < _LEAST_EMPTY or ends[0] == ends[1]:
        return None
    pairs, both, unlike = np.sum(
        [[_pairs(plane != empty, known, *lag) for lag in _NEAR] for plane, known in samples], axis=0
    ).T
    differ = dict(zip(_NEAR, unlike / np.maximum(pairs, 1), strict=True))
    if all(differ[dy, dx] < _RANDOM * differ[2 * dy, 2 * dx] for dy, dx in [(0, 1), (1, 0)]):
        return None
    if np.isin(values, ends).all():
        by_chance = pairs * np.mean(values != empty) ** 2
        expected = np.maximum(pairs * both.sum() / max(pairs.sum(), 1), by_chance)
        both, expected = np.r_[both, both.sum()], np.r_[expected, expected.sum()]
        if (np.abs(both - expected) > _UNEVEN * expected + _CHANCE * np.sqrt(expected)).any():
            return None
    return float(empty)


def clipped_share(samples: Planes, empty: float | None) -> float:
    """The share of the pixels that pile up at the lowest and the highest value."""
    levels, counts = np.unique(_known_values(samples), return_counts=True)
    if len(levels) <= _PILE:
        return 0.0
    ends = [(0, 1), (-1, -2)]
    piled = [
        counts[end]
        for end, inner in ends
        if counts[end] > _PILE * counts[inner] and levels[end] != empty
    ]
    share = float(sum(piled) / counts.sum())
    return share if share >= _LEAST_CLIPPED else 0.0


def _known_values(samples: Planes) -> Array:
    return np.concatenate([plane[known] for plane, known in samples])


def _pairs(hit: Array, known: Array, dy: int, dx: int) -> list[int]:
    """Of the known pairs at one distance: all, those with two hits, and those with one."""
    if dx < 0:
        hit, known, dx = hit[:, ::-1], known[:, ::-1], -dx
    first, second = np.s_[: -dy or None, : -dx or None], np.s_[dy:, dx:]
    pairs = known[first] & known[second]
    kinds = [True, hit[first] & hit[second], hit[first] ^ hit[second]]
    return [int(np.count_nonzero(pairs & kind)) for kind in kinds]
