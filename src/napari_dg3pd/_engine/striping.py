"""Has the stripes of whole planes found, so that all tiles lose the same ones."""

from __future__ import annotations

import math
from collections import Counter
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from .._arrays.layout import Window
from .._method.conventions import Crop, Part
from .._progress import Reporter
from .source import Source

if TYPE_CHECKING:
    from .._method.operations.base import Operation, Stripes

_REMEMBERED = 128  # planes of one channel: more than the blocks that are in work at once hold
_AVERAGED, _LARGEST_AVERAGED = 16, 2**24  # planes in a movie's usual frame, and its pixels
_TOLD = 3  # directions, the commonest first

Place = tuple[tuple[int, ...], int, int, int]  # a plane, channels that share holes, and one of them


class Striping:
    """Called with a window and its values, it returns what stripes add to each of them."""

    def __init__(self, source: Source, operation: Operation, report: Reporter) -> None:
        self._source, self._operation, self._report = source, operation, report
        self._shape = source.layout.plane_shape
        joins = operation.joins and math.prod(self._shape) <= _LARGEST_AVERAGED
        self._axis = source.stack_axis if joins else None
        self._stripes = lru_cache(_REMEMBERED)(self._found)
        self._usual = lru_cache(4)(self._averaged)
        self._seen: Counter[int] = Counter()  # sets of stripes by their direction in degrees
        self._first: dict[int, tuple[float, float]] = {}  # and the first one's angle and period

    def __call__(self, window: Window, values: Array) -> Array:
        added = np.empty(values.shape, self._source.dtype)
        for index, plane in enumerate(values):
            place = window.plane, window.channels.start, window.channels.stop, index
            with np.errstate(invalid="ignore"):  # where values are not finite, and so not known
                added[index] = self._stripes(place).within(plane, (window.rows, window.columns))
        return added

    @property
    def used(self) -> dict[str, Any]:
        """What the record tells of them."""
        found = [self._first[degrees] for degrees, _ in self._seen.most_common(_TOLD)]
        angles, periods = [each for each, _ in found], [each for _, each in found if each]
        return {"stripe_angles": angles, "ripple_periods": periods}

    def _found(self, place: Place) -> Stripes:
        """In a movie, what differs from the usual frame shows changing stripes far better."""
        read, axis, plane = partial(self._read, place), self._axis, place[0]
        if axis is None:
            found = self._operation.stripes_of(read, self._shape, self._report)
        else:
            usual, fixed = self._usual(((*plane[:axis], 0, *plane[axis + 1 :]), *place[1:]))

            def beside_usual(part: Part) -> Crop:
                own, known = read(part)
                return np.concatenate([own, usual[None, *part]]), known

            found = self._operation.stripes_of(beside_usual, self._shape, self._report, fixed)
        for each in found.sets:
            angle = each.lines.direction.degrees
            self._seen[round(angle)] += 1
            self._first.setdefault(round(angle), (round(angle, 2), round(each.period, 2)))
        return found

    def _averaged(self, first: Place) -> tuple[Array, Stripes]:
        """The mean of some planes without its stripes, and those."""
        assert self._axis is not None
        count, whole = (
            self._source.layout.stack_shape[self._axis],
            (slice(0, self._shape[0]), slice(0, self._shape[1])),
        )
        sums, counts, plane = np.zeros(self._shape), np.zeros(self._shape, np.uint8), list(first[0])
        for plane[self._axis] in (
            np.linspace(0, count - 1, min(count, _AVERAGED)).round().astype(int).tolist()
        ):
            self._report(0)
            own, known = self._read((tuple(plane), *first[1:]), whole)
            sums += np.where(known, own[0], 0)
            counts += known
        mean = sums / np.maximum(counts, 1)
        fixed = self._operation.stripes_of(
            lambda part: (mean[None, *part], counts[part] > 0), self._shape, self._report
        )
        return mean - fixed.within(mean, whole), fixed

    def _read(self, place: Place, part: Part) -> Crop:
        plane, start, stop, index = place
        values, known = self._source.read(Window(plane, slice(start, stop), *part))
        return values[index, None].astype(self._source.dtype), known
