"""Finds the parts of a plane that filling its holes needs to read."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array

_CELL = 32  # parts start on the grid of the tiles, and so share the phase of their windows
_REACH = 2  # in cells: as far as the method looks


def around_holes(known: Array) -> list[tuple[slice, slice]]:
    """Rectangles that do not overlap, and that hold every hole with its surroundings."""
    cells = ~known
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, known.shape[axis], _CELL), axis)
    cells = ndimage.maximum_filter(cells, 2 * _REACH + 1)
    while True:
        boxes = ndimage.find_objects(ndimage.label(cells)[0])
        if all(cells[box].all() for box in boxes):
            break
        for box in boxes:  # filled out, they may meet
            cells[box] = True
    return [
        (slice(_CELL * y.start, _CELL * y.stop), slice(_CELL * x.start, _CELL * x.stop))
        for y, x in boxes
    ]
