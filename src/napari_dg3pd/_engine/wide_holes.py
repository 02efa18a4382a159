"""A coarse fill of a whole plane, which all tiles agree on where a hole is too wide for them."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from .._arrays.layout import Window, blocks
from .._method.filters.pyramid import smooth_fill
from .._progress import Reporter
from .source import ChannelGroup, Source
from .tiles import REACH

_MOST_CELLS = 2**21


class CoarseFill:
    """The means of a plane's known pixels in square cells, continued into the empty cells."""

    def __init__(
        self, source: Source, group: ChannelGroup, plane: tuple[int, ...], report: Reporter
    ) -> None:
        shape = source.layout.plane_shape
        self._cell = cell = 2 ** max(3, math.ceil(math.log(math.prod(shape) / _MOST_CELLS, 4)))
        counts = np.zeros([math.ceil(side / cell) for side in shape])
        sums = np.zeros((group.depth, *counts.shape))
        for rows, columns in blocks(shape):
            report(0)
            values, known = source.plane(group, Window(plane, group.channels, rows, columns))
            cells = [slice(s.start // cell, math.ceil(s.stop / cell)) for s in (rows, columns)]
            counts[*cells] = self._sum_cells(known)
            sums[:, *cells] = self._sum_cells(values)
        self.empty = not counts.any()
        self._means = sums / np.maximum(counts, 1)
        self._depth = np.zeros_like(counts)
        if not self.empty and not counts.all():
            self._means = smooth_fill(self._means, counts > 0)
            self._depth = cell * ndimage.distance_transform_edt(counts == 0)
        # A block of planes keeps one of these for each.
        self._means, self._depth = self._means.astype(source.dtype), self._depth.astype(np.float32)

    def _sum_cells(self, values: np.ndarray) -> np.ndarray:
        for axis in (-1, -2):
            starts = np.arange(0, values.shape[axis], self._cell)
            values = np.add.reduceat(values, starts, axis, dtype=np.float64)
        return values

    def anchor(self, window: Window, plane: np.ndarray, known: np.ndarray) -> None:
        """Fill a tile's pixels that are out of reach of any known one, and mark them as known.

        A tile with nothing known is filled throughout and stays unmarked: it is finished.
        """
        blank = not known.any()
        if not blank and self._depth.max() <= REACH:
            return
        holes = np.argwhere(~known).T
        corner = np.array([[window.rows.start], [window.columns.start]])
        places = (holes + corner + 0.5) / self._cell - 0.5
        if not blank:
            deep = _interpolate(self._depth, places) > REACH
            holes, places = holes[:, deep], places[:, deep]
            known[*holes] = True
        for channel, means in zip(plane, self._means, strict=True):
            channel[*holes] = _interpolate(means, places)


def _interpolate(cells: np.ndarray, places: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(cells, places, order=1, mode="nearest")
