"""Follows each small part of the picture from plane to plane."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..kernels.compiler import kernel
from ..kernels.lanes import LANES, load, splat, total
from ..kernels.threads import each

CELL = 4  # pixels that move as one
_REACH = 10  # from one plane to the next, besides the drift
_WINDOW = np.exp(-0.5 * ((np.arange(LANES) - (LANES - 1) / 2) / 4) ** 2, dtype=np.float32)
_WINDOW /= _WINDOW.sum()
# A move must fit better by this share, and by so much more for each pixel of its length. Misfits
# below some of the noise's variance count as equal, so that flat ground stays where it is.
_ANY_MOVE, _PER_PIXEL, _FLAT = 0.1, 0.05, 0.02


def moves(first: Array, second: Array, sigma: float, drift: Array) -> Array:
    """(cell rows, cell columns, 2): where each cell of an estimate is found in another."""
    drift = np.rint(drift).astype(np.int32)
    cells = [-(-side // CELL) for side in first.shape]

    def padded(plane: Array, shift: Array, reach: int) -> Array:
        start = shift - reach - (LANES - CELL) // 2
        axes = [
            np.clip(at + np.arange(CELL * count + LANES + 2 * reach), 0, side - 1)
            for at, count, side in zip(start, cells, plane.shape, strict=True)
        ]
        return np.ascontiguousarray(plane[axes[0]][:, axes[1]] - plane.mean(), np.float32)

    found = np.empty((*cells, 2), np.int32)
    _match(
        padded(first, 0 * drift, 0), padded(second, drift, _REACH), _WINDOW, _FLAT * sigma**2, found
    )
    return found + drift


class Motion:
    """The moves between all neighbours among (planes, rows, columns), whose `drift` is known."""

    def __init__(
        self, planes: Array, sigma: float, drift: Array, report: Reporter = SILENT
    ) -> None:
        self._shape = planes.shape[1:]
        pairs = [(z + a, z + b) for z in range(len(planes) - 1) for a, b in [(0, 1), (1, 0)]]

        def find(pair: tuple[int, int]) -> Array:
            return moves(planes[pair[0]], planes[pair[1]], sigma, drift[pair[1]] - drift[pair[0]])

        self._moves = dict(zip(pairs, each(find, pairs, report), strict=True))

    def between(self, start: int, stop: int) -> Array:
        """How far each cell of one plane has moved in another."""
        offsets = np.zeros_like(self._moves[0, 1])
        cells, step = offsets.shape[:2], 1 if stop > start else -1
        centres = CELL * np.moveaxis(np.indices(cells), 0, -1) + CELL // 2
        for z in range(start, stop, step):
            at = np.clip((centres + offsets) // CELL, 0, np.subtract(cells, 1))
            offsets = offsets + self._moves[z, z + step][at[..., 0], at[..., 1]]
        return offsets

    def sources(self, start: int, stop: int) -> Array:
        """For each pixel of one plane, its flat position in another."""
        offsets, (rows, columns) = self.between(start, stop), self._shape
        y, x = (
            np.clip(places + moved.repeat(CELL, 0).repeat(CELL, 1)[:rows, :columns], 0, side - 1)
            for places, moved, side in zip(
                np.ogrid[:rows, :columns], np.moveaxis(offsets, -1, 0), self._shape, strict=True
            )
        )
        return y * columns + x


@kernel("F2 F2 F1 f I3")
def _match(first: Array, second: Array, window: Array, flat: float, found: Array) -> None:
    across = load(window, 0)
    for row in range(found.shape[0]):
        for column in range(found.shape[1]):
            least = np.float32(np.inf)
            for dy in range(-_REACH, _REACH + 1):
                for dx in range(-_REACH, _REACH + 1):
                    here = CELL * (row * first.shape[1] + column)
                    there = (
                        (CELL * row + _REACH + dy) * second.shape[1] + CELL * column + _REACH + dx
                    )
                    misfit = splat(0)
                    for y in range(0, LANES, 2):
                        gap = load(first, here + y * first.shape[1]) - load(
                            second, there + y * second.shape[1]
                        )
                        misfit = misfit + splat(2 * window[y]) * gap * gap
                    length = np.sqrt(np.float32(dy * dy + dx * dx))
                    cost = (total(misfit * across) + flat) * (
                        1 + _PER_PIXEL * length + _ANY_MOVE * (length > 0)
                    )
                    if cost < least:
                        least, found[row, column, 0], found[row, column, 1] = cost, dy, dx
