"""Makes up lost planes from the restored ones on both sides."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.local import bell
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
        places = np.indices(self._moves.shape[1:])

        def moved(plane: Array, by: float) -> Array:
            at = places + by * self._moves
            return np.stack(
                [ndimage.map_coordinates(c, at, order=1, mode="nearest") for c in plane]
            )

        before, after = self._ends
        return (1 - share) * moved(before, -share) + share * moved(after, 1 - share)
