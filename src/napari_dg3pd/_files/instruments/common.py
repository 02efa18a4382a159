"""Turns what a maker's library tells of an image into an entry."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ..axes import AxisLabel
from ..image import Entry, Image, check_claimed_size, unsupported
from ..units import is_length


def entry(
    sizes: Mapping[str, int],
    dtype: Any,
    pixels: Callable[[], Any],
    name: str = "",
    bits: int | None = None,
    **facts: Any,
) -> Entry:
    """`sizes` are by axis, in the order of the pixels. `facts` are fields of the Image.

    Axes of one step are left out. Without rows, a section has Z down the plane and a line scan T.
    """
    kept = {axis: int(size) for axis, size in sizes.items() if size != 1 or axis in "YX"}
    rows = "Y"
    if kept.get("Y", 1) == 1 and (across := [axis for axis in "ZT" if axis in kept]):
        rows, _ = across[0], kept.pop("Y", None)
    axes, shape = "".join(kept), tuple(kept.values())
    order = "".join(axis for axis in axes if axis not in rows + "XS") + rows + "XS"

    def load() -> Image:
        if not {rows, "X"} <= kept.keys() or np.dtype(dtype).kind not in "buif":
            raise unsupported(
                f"An array of {np.dtype(dtype).name} values along {axes}",
                "export a picture of it as TIFF",
            )
        check_claimed_size((kept[rows], kept["X"]), math.prod(shape) * np.dtype(dtype).itemsize)
        stored = np.dtype("f4" if dtype == np.float16 else dtype).newbyteorder("=")
        data = np.asarray(pixels(), stored).reshape(shape)
        image = Image(data, axes, colour="S" in axes, **facts)
        return _tidied(image).transposed(order).with_plane_as_yx().with_bits(bits)

    listed = sorted(axes, key=order.index)
    return Entry(
        load, "".join(listed).replace(rows, "Y"), tuple(map(kept.__getitem__, listed)), name
    )


def _tidied(image: Image) -> Image:
    """Drop what the file says of axes and channels that the image lacks."""
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1

    def by_channel(values: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(values) if len(values) == count and any(values) else ()

    spacing = {
        axis: step
        for axis, step in image.spacing.items()
        if axis in image.axes and step.unit and (axis in "YX" or is_length(step) == (axis == "Z"))
    }
    return replace(
        image,
        spacing=spacing,
        channel_names=by_channel(image.channel_names),
        channel_colours=() if image.colour else by_channel(image.channel_colours),
    )


def places(sizes: Mapping[str, int]) -> Iterator[dict[str, int]]:
    """Each combination of indices along some axes."""
    for indices in product(*map(range, sizes.values())):
        yield dict(zip(sizes, indices, strict=True))


def evenly(word: str, first: float, step: float, count: int, unit: str) -> AxisLabel:
    values = tuple(float(f"{first + k * step:.7g}") for k in range(count))
    return AxisLabel(word, values, unit) if step and unit else AxisLabel(word)
