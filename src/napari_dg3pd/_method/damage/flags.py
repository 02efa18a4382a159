"""Finds the values that a detector or a program writes in place of a measurement."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy import ndimage

from ..._arrays import Array

_KEPT = 64  # distinct values at each end of the range
_CODES = 4  # a detector has no more negative flags; with more, the data are signed
_RUN = 8  # so many equal negative pixels in a row are no noise
_ODD = 5  # a count that is this many times off the histogram's course is none of it
_NEAR_TOP, _DARK, _SHOULDER = 0.9, 1 / 8, 0.05  # shares of the type's maximum
_WIDEST_RIM, _FAINTEST_RIM = 2, 0.4  # in pixels, and in steps between pixels
_PLACEHOLDER = 0.02, 50, 0.25  # its least share, lead over any other value, and share at its edge


class FlagCounts:
    """The ends of one channel's histogram and its piles, summed over tiles and planes."""

    def __init__(self, dtype: np.dtype) -> None:
        self._top = np.iinfo(dtype).max if dtype.kind in "iu" else None
        self._ends: Counter[float] = Counter()
        self._whole = True
        self._pixels = self._near_top = self._bright = self._in_runs = 0
        self._shoulders = np.zeros(2)  # the sum of their heights, and their pixels
        self._placeholders: set[float] = set()

    def add(self, plane: Array, known: Array) -> None:
        values, counts = np.unique(plane[known], return_counts=True)
        if not values.size or plane.dtype == bool:
            return
        self._pixels += int(counts.sum())
        self._whole &= bool(np.all(values == np.rint(values)))
        self._ends.update(
            dict(zip(*(_ends(each.tolist()) for each in (values, counts)), strict=True))
        )
        self._ends = Counter(dict(_ends(sorted(self._ends.items()))))
        if self._top is not None:
            self._near_top += int(counts[values > _NEAR_TOP * self._top].sum())
            self._bright += int(counts[values > _DARK * self._top].sum())
            if values[-1] == self._top:
                self._shoulders += _shoulders(plane, known, self._top)
        if values[0] < 0 and self._whole:
            negative = known & (plane < 0)
            runs = [ndimage.minimum_filter1d(negative, _RUN, axis) for axis in (0, 1)]
            self._in_runs += int(np.sum(runs[0] | runs[1]))
        if not self._whole:
            self._placeholders |= _placeholder(plane, values, counts)

    @property
    def flags(self) -> list[float]:
        """A drawing in two values has none."""
        if len(self._ends) <= 2:
            return []
        return [*self._negative_flags(), *self._top_flags(), *self._placeholders]

    @property
    def saturation(self) -> list[float]:
        """The top value, if it is the type's own or piles up, as a 12-bit camera's 4095 does."""
        *_, below, top = None, None, *sorted(self._ends)
        if top is None or below is None:  # a channel of one value is opacity, or empty
            return []
        piled = self._ends[top] > 2 + 2 * self._ends[below]
        return [top] if piled or top == self._top else []

    def _negative_flags(self) -> list[float]:
        values = sorted(self._ends)
        negative = [value for value in values if value < 0]
        if not negative:
            return []
        if not self._whole or len(negative) > _CODES:
            # Signed data have a flag only if it piles up far below the rest, as -9999 does.
            apart = values[1] - values[0] > values[-1] - values[1] and len(values) > _KEPT
            return values[:1] if apart and self._ends[values[0]] > 2 * self._ends[values[1]] else []
        count = sum(self._ends[value] for value in negative)
        zero, one, two = (self._ends[value] + 1 for value in range(3))
        # Noise that reaches below zero continues the histogram, whose logarithm is a parabola.
        course = zero**3 * two / one**3
        if negative != list(range(-len(negative), 0)) or count > _ODD * course:
            return negative
        solid = self._in_runs > count / 2
        return negative if solid or _ODD * count < min(course, zero) else []

    def _top_flags(self) -> list[float]:
        """Saturation has values that lead up to it. A flag has not, nor has the code below it."""
        if self._top is None or not self._ends[self._top]:
            return []
        codes = [value for value in self._ends if value >= self._top - (self._top > 255)]
        count = sum(self._ends[value] for value in codes)
        # Eight bits are counts only if they are dark. In a picture, white may be a scale bar.
        if self._top <= 255 and self._bright - count > 1e-3 * self._pixels:
            return []
        if self._shoulders[0] > _SHOULDER * self._top * self._shoulders[1]:  # of small, steep spots
            return []
        return codes if self._near_top - count <= 0.02 * count else []


def _shoulders(plane: Array, known: Array, top: int) -> tuple[float, int]:
    """How far the neighbours of the top value rise above the pixels further out, and how many."""
    steps = ndimage.distance_transform_cdt(plane < top - 1, "taxicab")
    near, far = (plane[known & (steps == step)] for step in (1, 4))
    return (
        (near.size * float(near.mean() - far.mean()), near.size)
        if near.size and far.size
        else (0, 0)
    )


def _ends(items: list) -> list:
    return items if len(items) <= 2 * _KEPT else items[:_KEPT] + items[-_KEPT:]


def _placeholder(plane: Array, values: Array, counts: Array) -> set[float]:
    """One value amid continuous ones that fills the gaps of a sparse scan."""
    share, lead, edge = _PLACEHOLDER
    at = int(np.argmax(counts))
    amid = min(counts[:at].sum(), counts[at + 1 :].sum()) > share * (counts.sum() - counts[at])
    if not amid or counts[at] < max(share * plane.size, lead * np.delete(counts, at).max()):
        return set()
    inner = ndimage.minimum_filter(plane == values[at], 3)
    return {values[at].item()} if inner.sum() < (1 - edge) * counts[at] else set()


def gap_rims(plane: Array, known: Array, flagged: Array) -> Array:
    """The rings around a detector's gaps that count too much or too little, as edge pixels do."""
    rim = np.zeros(known.shape, bool)
    if not flagged.any() or not (gaps := ndimage.binary_opening(flagged, np.ones((3, 3)))).any():
        return rim
    distance = ndimage.distance_transform_cdt(~gaps)
    if (sound := known & (distance > _WIDEST_RIM)).sum() > known.sum() / 2:
        # Against single pixels: most of a skewed picture lies to one side of any mean.
        lifts = plane - plane[*ndimage.distance_transform_edt(~sound, None, False, True)]
        for ring in (known & (distance == step) for step in range(1, _WIDEST_RIM + 1)):
            if not ring.any():
                break
            lift = np.median(lifts[ring])
            step = np.median(np.abs(lifts[ring] - lift))
            if abs(lift) <= step * max(_FAINTEST_RIM, 7 / np.sqrt(ring.sum())):
                break
            rim |= ring
    return rim
