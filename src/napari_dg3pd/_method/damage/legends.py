"""Finds the data bar that an instrument burns into its image. Its thin strokes are no damage."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array

_LEAST_ROWS, _RIM = 10, 2
_LEAST_VALUES = 16  # with fewer, the picture is counts or a drawing, and flat rows mean nothing
_LEAST_LETTERS, _LETTER = 3, 8  # and the pixels of each
_PURE, _CONTRAST, _JOINED = 0.2, 0.25, 0.7  # the ink's main value, its range, and letters' share


def legend_rows(part: Array) -> Array:
    """Which rows of a part of a plane hold writing on a ground without noise."""
    found, values = np.zeros(len(part), bool), np.nan_to_num(part.astype(np.float32))
    flat = 2 * np.count_nonzero(values[:, 1:] == values[:, :-1], axis=1) > values.shape[1]
    if flat.all() or not flat.any() or len(np.unique(values)) < _LEAST_VALUES:
        return found
    span = float(values.max()) - float(values.min())
    for (rows,) in ndimage.find_objects(ndimage.label(flat)[0]):
        if rows.stop - rows.start >= _LEAST_ROWS and _is_writing(values[rows], span):
            found[max(rows.start - _RIM, 0) : rows.stop + _RIM] = True
    return found


def _is_writing(band: Array, span: float) -> bool:
    values, counts = np.unique(band, return_counts=True)
    if len(values) < 2:
        return False
    ink, ground = np.argsort(counts)[-2:]
    sizes = np.bincount(ndimage.label(band != values[ground], np.ones((3, 3)))[0].ravel())[1:]
    letters = sizes[sizes >= _LETTER]
    return bool(
        counts[ink] >= _PURE * sizes.sum()
        and abs(float(values[ink]) - float(values[ground])) > _CONTRAST * span
        and len(letters) >= _LEAST_LETTERS
        and letters.sum() > _JOINED * sizes.sum()
    )
