"""Finds the stripes of whole planes in bounded memory, so that all tiles lose the same ones."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array
from .._arrays.layout import Window, blocks
from .._progress import Reporter
from .source import Source

if TYPE_CHECKING:
    from .._method.operations.base import Operation, Stripes

_LEAST_CELL, _MOST_CELLS = 4, 2**21
_REMEMBERED = 256  # planes of one channel: more than the blocks that are in work at once hold


class Striping:
    """Called with a window and its values, it returns what stripes add to each of them."""

    def __init__(self, source: Source, operation: Operation, report: Reporter) -> None:
        self._source, self._operation, self._report = source, operation, report
        self._turned = operation.stripe_axis == 0
        self._stripes = lru_cache(_REMEMBERED)(self._found)

    def __call__(self, window: Window, values: Array) -> Array:
        across, along = self._upright((window.rows, window.columns))
        added, places = (
            np.empty(values.shape, self._source.dtype),
            np.arange(along.start, along.stop),
        )
        for index, plane in enumerate(values):
            stripes = self._stripes(
                window.plane, window.channels.start, window.channels.stop, index
            )
            with np.errstate(invalid="ignore"):  # where values are not finite, and so not known
                added[index] = self._turn(stripes.within(self._turn(plane), across, places))
        return added

    def _found(self, plane: tuple[int, ...], start: int, stop: int, index: int) -> Stripes:
        """Of one among the channels from `start` to `stop`, which share their holes."""
        shape = self._source.layout.plane_shape
        cell = max(_LEAST_CELL, 2 ** math.ceil(math.log2(math.prod(shape) / _MOST_CELLS)))
        rows, length = self._upright(shape)
        sums, counts = np.zeros((2, rows, math.ceil(length / cell)))
        for block in blocks(shape):
            self._report(0)
            values, known = self._source.read(Window(plane, slice(start, stop), *block))
            across, along = self._upright(block)
            starts = np.arange(0, along.stop - along.start, cell)
            for total, part in [(sums, np.where(known, values[index], 0)), (counts, known)]:
                cells = along.start // cell + np.arange(len(starts))
                total[across, cells] += np.add.reduceat(self._turn(part), starts, 1, np.float64)
        means = sums / np.maximum(counts, 1)
        return self._operation.stripes_of(means, counts / cell, cell, self._report)

    def _upright(self, pair: tuple) -> tuple:
        return pair[::-1] if self._turned else pair

    def _turn(self, plane: Array) -> Array:
        return plane.T if self._turned else plane
