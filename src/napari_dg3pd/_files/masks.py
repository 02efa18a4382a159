"""Which pixels a mask file marks as missing."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .formats import read_image
from .image import FileProblem, Image
from .rois import is_roi_file, roi_marks

_FEWEST_ECHOES = 16  # pixels
_JPEG_BLOCK = 16  # pixels a side, at most


def read_mask(
    path: str | os.PathLike[str], shape: tuple[int, ...] | None = None, axes: str = ""
) -> np.ndarray:
    """Return a bool array that is true where a file marks pixels as missing.

    ImageJ's selections have no size of their own: they need the `shape` and `axes` of the image.
    """
    path = Path(path)
    if not is_roi_file(path):
        return np.asarray(marks(read_image(path), path)) != 0
    if shape is None:
        raise FileProblem("An ImageJ selection has no size; choose the image that it is for.")
    return np.array(roi_marks(path, shape, axes.rjust(len(shape), "?")))


def marks(mask: Image, path: Path) -> Any:
    """Return an array that is non-zero at the marked pixels. A plain Zarr mask is not loaded.

    In a colour image with transparent pixels, all others are marked. In any other, all that are
    not black. JPEG leaves faint echoes around each mark, which do not count.
    """
    values = mask.data
    if mask.colour:
        values = np.moveaxis(np.asarray(values), mask.axes.index("S"), 0)
        if len(values) in (2, 4):
            if not values[-1].all():
                return values[-1]
            values = values[:-1]
        values = values.max(axis=0)
    if not (mask.lossy or _has_ringing(values)):
        return values
    marked = values > (half := values.max() // 2)
    if faint := np.count_nonzero(values) - np.count_nonzero(marked):
        warnings.warn(
            f"The mask {path} has {faint:,} faint pixels, as JPEG leaves them, so only values "
            f"above {half} count as missing; to be exact, save it in black and white as PNG.",
            stacklevel=2,
        )
    return marked


def _has_ringing(values: Any) -> bool:
    """Echoes are faint specks near the marks. Labels are flat, and soft edges rise to a mark."""
    if not isinstance(values, np.ndarray) or values.dtype.kind != "u" or values.ndim < 2:
        return False
    top = int(values.max(initial=0))
    dark = values <= top // 4
    if top < 64 or np.count_nonzero(values[dark]) < _FEWEST_ECHOES:
        return False
    ground = np.median(values[dark])  # JPEG may also lift black by a step or two
    faint = dark & (values > (ground if ground <= top // 64 else 0))
    if np.count_nonzero(faint) < _FEWEST_ECHOES:
        return False
    from scipy.ndimage import maximum_filter

    plane, ring = (-2, -1), np.arange(9).reshape(3, 3) != 4
    specks = values > maximum_filter(values, footprint=ring, mode="mirror", axes=plane)
    near = maximum_filter(values > top // 2, 2 * _JPEG_BLOCK + 1, axes=plane)
    varied = len(np.unique(values[faint & specks])) > 1
    return bool(varied and specks[faint].mean() > 0.01 and near[faint].mean() > 0.9)
