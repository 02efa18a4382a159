"""Makes up lost planes from the restored ones on both sides."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.local import bell
from ..measure.calibration import Calibration
from ..trust.errors import of_another
from .motion import CELL, moves

_SMOOTHING = 1.5  # of the moves, in cells; a step between cells would tear the picture


class Gap:
    """Between two planes of (channels, rows, columns). The `guides` are their normalised greys."""

    def __init__(self, before: Array, after: Array, guides: list[Array], sigma: float) -> None:
        self._ends, still = (before, after), np.zeros(2)
        first, second = (bell(guide, 1) for guide in guides)
        both = (moves(first, second, sigma, still) - moves(second, first, sigma, still)) / 2
        rows, columns = before.shape[1:]
        self._moves = np.stack([
            bell(each.repeat(CELL, 0).repeat(CELL, 1)[:rows, :columns], CELL * _SMOOTHING)
            for each in np.moveaxis(both, -1, 0)
        ])  # fmt: skip

    def at(self, share: float) -> Array:
        """The plane at this share of the way, to which things have moved as far."""
        before, after = self._moved(share, *self._ends)
        return (1 - share) * before + share * after

    def errors_at(self, share: float, first: Array, last: Array, calibration: Calibration) -> Array:
        """The RMS error to expect of that plane, from the errors at both ends.

        What happened in between is taken for a random walk from one end to the other.
        """
        before, after = self._moved(share, *self._ends)
        first, last = self._moved(share, first, last)
        walk = np.sqrt(share * (1 - share)) * (after - before)
        return of_another(walk, np.zeros(1), (1 - share) * first + share * last, calibration)

    def _moved(self, share: float, before: Array, after: Array) -> tuple[Array, Array]:
        places = np.indices(self._moves.shape[1:])

        def moved(plane: Array, by: float) -> Array:
            at = places + by * self._moves
            return np.stack(
                [ndimage.map_coordinates(c, at, order=1, mode="nearest") for c in plane]
            )

        return moved(before, -share), moved(after, 1 - share)
