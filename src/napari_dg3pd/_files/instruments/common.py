"""Turns what a maker's library tells of an image into an entry."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..image import Entry, FileProblem, Image, check_claimed_size
from ..units import Step


def entry(
    sizes: Mapping[str, int],
    dtype: Any,
    pixels: Callable[[], Any],
    spacing: Mapping[str, Step],
    name: str = "",
    channel_names: Iterable[str] = (),
) -> Entry:
    """`sizes` are by axis, in the order of the pixels. Axes of one step are left out."""
    kept = {axis: int(size) for axis, size in sizes.items() if size > 1 or axis in "YX"}
    axes, shape, names = "".join(kept), tuple(kept.values()), tuple(channel_names)

    def load() -> Image:
        if not {"Y", "X"} <= kept.keys() or np.dtype(dtype).kind not in "buif":
            raise FileProblem(
                f"This is no image, but {np.dtype(dtype).name} data along {axes}; export a picture "
                "of it as TIFF."
            )
        check_claimed_size((kept["Y"], kept["X"]), math.prod(shape) * np.dtype(dtype).itemsize)
        stored = np.dtype("f4" if dtype == np.float16 else dtype).newbyteorder("=")
        image = Image(
            np.asarray(pixels(), stored).reshape(shape),
            axes,
            colour="S" in axes,
            spacing={axis: step for axis, step in spacing.items() if axis in kept and step.unit},
            channel_names=names if len(names) == kept.get("C", 1) and any(names) else (),
        )
        return image.transposed("".join(each for each in axes if each not in "YXS") + "YXS")

    return Entry(load, axes, shape, name)
