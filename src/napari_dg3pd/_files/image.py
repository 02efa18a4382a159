"""An image with what its file says about it, in terms that all formats share."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays.memory import require_memory
from .._arrays.transposed import transposed
from .._version import SOFTWARE
from .units import Step, per_inch

LARGEST_PLANE = 2**30  # pixels, in formats that are read whole


class FileProblem(ValueError):
    """A file cannot be read or written. The message gives the cause and the remedy."""


def damaged(cause: object) -> FileProblem:
    detail = " ".join(str(cause).split()).rstrip(".") or type(cause).__name__
    return FileProblem(f"The file is truncated or damaged ({detail}); copy or export it again.")


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels and metadata.

    `axes` has a letter for each axis: T, Z, C, Y and X, S for the samples of a pixel, and others
    for axes of unknown meaning. The last two that are not the channel axis are the plane.
    """

    data: Any  # a NumPy array, or the like of one that reads from Zarr on demand
    axes: str
    colour: bool = False  # the channel axis holds RGB, RGBA, or grey and alpha
    spacing: dict[str, Step] = field(default_factory=dict)  # by axis; dpi is a step in inches
    origin: dict[str, float] = field(default_factory=dict)  # by axis, in the units of `spacing`
    channel_names: tuple[str, ...] = ()
    inverted: bool = False  # zero is white
    maximum: int | None = None  # the largest value allowed, if that is less than the type's
    orientation: int = 1  # as in TIFF and Exif; pixels are never rotated
    icc_profile: bytes | None = None
    lossy: bool = False
    record: dict[str, Any] | None = None  # of the run that made it
    files: tuple[Path, ...] = ()  # that its planes lie in, if there are several
    stored_axes: dict[str, dict[str, Any]] = field(default_factory=dict)  # a Zarr's, in its order
    native: Any = None  # the rest, which only the format that read it can write

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(axis) for axis in "SC" if axis in self.axes), None)

    @property
    def dpi(self) -> tuple[float, float] | None:
        """Pixels per inch across and down, if the pixel size is known."""
        across, down = (per_inch(self.spacing.get(axis)) for axis in "XY")
        return (across, down) if across and down else None

    def with_standard_axes(self, letters: str, format_name: str) -> Image:
        """Name every axis with one of `letters`, for formats that know no others."""
        axes: list[str] = list(self.axes)
        channel = self.channel_axis
        if channel is not None and not (self.colour and "S" in letters):
            axes[channel] = "C"
        *stack, rows, columns = (i for i in range(len(axes)) if i != channel)
        axes[rows], axes[columns] = "YX"
        free = [letter for letter in "ZTC" if letter not in axes]
        for i in reversed(stack):
            if axes[i] not in "TZC" and free:
                axes[i] = free.pop(0)
        if len(set(axes) & set(letters)) < len(axes):
            raise FileProblem(f"{format_name} cannot hold the axes {self.axes}; write a .tif file.")
        renamed = {new for old, new in zip(self.axes, axes, strict=True) if new != old}
        renamed |= set(self.axes) - set(axes)
        spacing = {axis: step for axis, step in self.spacing.items() if axis not in renamed}
        for place in (rows, columns):  # a view from the side has its Z down the rows
            if self.axes[place] in "ZYX" and (step := self.spacing.get(self.axes[place])):
                spacing[axes[place]] = step
        return replace(self, axes="".join(axes), spacing=spacing)

    def transposed(self, order: str) -> Image:
        """Put the axes in the order that their letters have in `order`."""
        axes = "".join(sorted(self.axes, key=order.index))
        if axes == self.axes:
            return self
        data = transposed(self.data, [self.axes.index(axis) for axis in axes])
        return replace(self, data=data, axes=axes)

    def check_retyping(self, dtype: np.dtype) -> None:
        """Raise FileProblem if the values would mean something else as floats of `dtype`."""
        if self.inverted and self.data.dtype.kind != "f" and dtype.kind == "f":
            raise FileProblem(
                f"Zero is white in this image, which values of type {dtype} cannot show; leave "
                "dtype at 'input', or save the image with zero for black first."
            )

    def upright_values(self, format_name: str) -> np.ndarray:
        """The values with zero for black, for formats that cannot say that zero is white."""
        if not self.inverted:
            return np.asarray(self.data)
        self.check_polarity(format_name)
        return np.asarray(~self.data if self.maximum is None else self.maximum - self.data)

    def check_polarity(self, format_name: str) -> None:
        if self.inverted and self.data.dtype.kind not in "bu":
            raise FileProblem(f"{format_name} cannot say that zero is white; write a .tif file.")


@dataclass(frozen=True, eq=False)
class Entry:
    """One of the images in a file. It can be loaded for as long as the file is open."""

    load: Callable[[], Image]
    axes: str = ""
    shape: tuple[int, ...] = ()
    name: str = ""
    aside: bool = False  # a preview, or the image of other files in a set
    files: tuple[Path, ...] = ()

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape))
        return f'"{self.name}" ({self.axes} {size})' if self.name else f"({self.axes} {size})"


def check_claimed_size(plane_shape: tuple[int, ...], size: int) -> None:
    """Refuse a header that claims too many pixels, or more than `size` bytes are available for."""
    claim = " x ".join(map(str, plane_shape))
    if math.prod(plane_shape) > LARGEST_PLANE:
        raise FileProblem(
            f"The header claims {claim} pixels, more than the limit of {LARGEST_PLANE:,} a plane; "
            "if the file is sound, convert it to OME-Zarr."
        )
    try:
        require_memory(
            2 * size,
            f"This file of {claim} pixels a plane",
            "if it is sound, convert it to OME-Zarr",
        )
    except ValueError as error:
        raise FileProblem(str(error)) from None


def parse_record(text: Any) -> dict[str, Any] | None:
    """Return the record in `text`, or None if it is some other program's note."""
    try:
        record = text if isinstance(text, dict) else json.loads(text)
    except (TypeError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("software") == SOFTWARE else None
