"""The arrays that a run fills: their shapes and types, and the memory for them."""

from __future__ import annotations

import math

import numpy as np

from .._arrays.memory import require_memory
from .source import Source
from .tiles import Arrays

Shapes = dict[str, tuple[tuple[int, ...], np.dtype]]

PARTS = ("cartoon", "texture", "residual")
FLAGS = ("texture_region", "filled")
SPLIT = ("cartoon", "texture", "texture_region")  # those that take a decomposition


def output_shapes(source: Source, *names: str, image_dtype: np.dtype | None = None) -> Shapes:
    """The shape and type of each named output. The image has the source's type unless told."""
    layout = source.layout
    special: Shapes = dict.fromkeys(FLAGS, (layout.spatial_shape, np.dtype(bool)))
    special["image"] = (layout.shape, source.image.dtype if image_dtype is None else image_dtype)
    special["uncertainty"] = (layout.shape, source.dtype)
    return {name: special.get(name, (layout.shape, source.whole_dtype)) for name in names}


def allocate(source: Source, shapes: Shapes) -> Arrays:
    """Return the outputs as arrays in memory, and load the source if all of that fits."""
    size = sum(math.prod(shape) * dtype.itemsize for shape, dtype in shapes.values())
    if not isinstance(source.image, np.ndarray):
        size += math.prod(source.layout.shape) * source.image.dtype.itemsize
    require_memory(
        size,
        f"An image of shape {source.layout.shape}",
        "take a part of it, or restore it from Zarr to Zarr with the dg3pd command",
    )
    source.load()
    return {name: np.zeros(shape, dtype) for name, (shape, dtype) in shapes.items()}
