"""Masks in image files."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .formats import read_image
from .image import Image


def read_mask(path: str | os.PathLike[str]) -> np.ndarray:
    """Return a bool array that is true where the image in a file marks pixels as missing."""
    return np.asarray(marks(read_image(path))) != 0


def marks(mask: Image) -> Any:
    """Return an array that is non-zero at the marked pixels. A plain Zarr mask is not loaded.

    In a colour image with transparent pixels, all others are marked. In any other, all that are
    not black. JPEG leaves faint echoes around each mark, which do not count.
    """
    if not (mask.colour or mask.lossy):
        return mask.data
    values = np.asarray(mask.data)
    if mask.channel_axis is not None:
        values = np.moveaxis(values, mask.channel_axis, 0)
        if len(values) in (2, 4):
            if not values[-1].all():
                return values[-1]
            values = values[:-1]
        values = values.max(axis=0)
    return values > values.max() // 2 if mask.lossy else values
