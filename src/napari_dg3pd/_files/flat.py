"""What the formats that hold one grey or colour plane have in common."""

from __future__ import annotations

import numpy as np

from .._arrays.layout import Layout
from .image import FileProblem, Image

Holds = dict[str, tuple[int, ...]]  # the numbers of channels that a format holds, by type


def check_flat(image: Image, format_name: str, holds: Holds) -> None:
    """Raise FileProblem unless the image is one plane whose type and channels are in `holds`."""
    layout = Layout(image.data.shape, image.channel_axis)
    count, dtype = layout.channel_count, image.data.dtype.name
    if layout.plane_count > 1:
        content = f"a stack of {layout.plane_count} planes"
    elif count > 1 and not image.colour:
        content = f"{count} separate channels"
    elif count not in holds.get(dtype, ()):
        kind = ("grey", "grey and alpha", "RGB", "RGBA")[count - 1]
        content = f"{kind} values of type {dtype}"
    else:
        image.check_polarity(format_name)
        return
    raise FileProblem(f"{format_name} cannot hold {content}; write a .tif file.")


def flat_values(image: Image, format_name: str) -> np.ndarray:
    """Return a checked image as ``(rows, columns)`` or ``(rows, columns, colours)``."""
    layout = Layout(image.data.shape, image.channel_axis)
    values = image.upright_values(format_name)
    if image.channel_axis is not None:
        values = np.moveaxis(values, image.channel_axis, -1)
    colours = (layout.channel_count,) if layout.channel_count > 1 else ()
    values = values.reshape(layout.plane_shape + colours)
    return np.ascontiguousarray(values, values.dtype.newbyteorder("="))
