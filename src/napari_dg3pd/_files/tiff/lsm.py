"""What Zeiss's LSM says beyond TIFF's own tags."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..image import Image, tint
from ..units import stage_at

APART = {"M": "tile", "P": "position"}  # tifffile's letters for them
_TWELVE_BITS = 2  # a data type


def completed(image: Image, notes: dict[str, Any], place: dict[str, int]) -> Image:
    """`place` is the image's tile and position."""
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1
    looks = notes.get("ChannelColors", {})
    names, colours = (looks.get(key, ()) for key in ("ColorNames", "Colors"))
    lists = {"P": notes.get("Positions", ()), "M": notes.get("TilePositions", ())}
    offsets = [each[k] for axis, each in lists.items() if (k := place.get(axis, 0)) < len(each)]
    at = np.sum(offsets, axis=0) if np.any(offsets) else ()
    image = replace(
        image,
        spacing={axis: step for axis, step in image.spacing.items() if axis in image.axes},
        stage=stage_at(**{axis: (each, "m") for axis, each in zip("XYZ", at, strict=False)}),
        channel_names=tuple(names) if len(names) == count else (),
        channel_colours=tuple(map(tint, colours)) if len(colours) == count else (),
    )
    return image.with_plane_as_yx().with_bits(12 if notes.get("DataType") == _TWELVE_BITS else None)
