"""An image with what its file says about it, in terms that all formats share."""

from __future__ import annotations

import json
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays.memory import require_memory
from .._arrays.transposed import transposed
from .._version import SOFTWARE
from .axes import UNNAMED, AxisLabel, word_for
from .pyramids import PyramidLevel
from .units import Step, is_length, per_inch, symbol

LARGEST_PLANE = 2**30  # pixels, in formats that are read whole
# How libraries say that a file is beyond them.
_BEYOND = re.compile(
    r"unsupported|not (yet )?(supported|implemented)|cannot handle|requires the .* package"
    r"|codec not available|unknown codec|is not a known COMPRESSION",
    re.IGNORECASE,
)


class FileProblem(ValueError):
    """A file cannot be read or written. The message gives the cause and the remedy."""


class Unsupported(FileProblem):
    """A file may well be sound, but holds something that is not read."""


def damaged(cause: object) -> FileProblem:
    return FileProblem(
        f"The file is truncated or damaged ({_in_a_line(cause)}); copy or export it again."
    )


def unsupported(what: str, remedy: str = "export it as TIFF or OME-TIFF") -> Unsupported:
    return Unsupported(f"{what} is not supported; {remedy}.")


def problem_from(error: Exception) -> FileProblem:
    """What to tell of a library's error. Each has its own ways to fail."""
    if isinstance(error, FileProblem):
        return error
    beyond = isinstance(error, NotImplementedError) or "UnknownCodec" in type(error).__name__
    if beyond or _BEYOND.search(str(error)):
        return unsupported(f"The way that this image is stored ({_in_a_line(error)})")
    return damaged(error)


def _in_a_line(cause: object) -> str:
    return " ".join(str(cause).split()).rstrip(".") or type(cause).__name__


@dataclass(frozen=True, eq=False)
class Image:
    """Pixels and metadata.

    `axes` has a letter for each axis: T, Z, C, Y and X, S for the samples of a pixel, and those
    of the module `axes`. The last two that are not the channel axis are the plane.
    """

    data: Any  # a NumPy array, or the like of one that reads from Zarr on demand
    axes: str
    colour: bool = False  # the channel axis holds RGB, RGBA, or grey and alpha
    spacing: dict[str, Step] = field(default_factory=dict)  # by axis; dpi is a step in inches
    shown_at: dict[str, Step] = field(default_factory=dict)  # a resolution for screen or print
    origin: dict[str, float] = field(default_factory=dict)  # by axis, in the units of `spacing`
    stage: dict[str, float] = field(default_factory=dict)  # its position by axis, in micrometres
    labels: dict[str, AxisLabel] = field(default_factory=dict)  # by axis, for the special ones
    channel_names: tuple[str, ...] = ()
    channel_colours: tuple[str, ...] = ()  # as RRGGBB, or empty
    inverted: bool = False  # zero is white
    maximum: int | None = None  # the largest value allowed, if that is less than the type's
    orientation: int = 1  # as in TIFF and Exif; pixels are never rotated
    icc_profile: bytes | None = None
    lossy: bool = False
    levels: tuple[PyramidLevel, ...] = ()  # the coarser ones of its pyramid
    coarser: tuple[Any, ...] = ()  # their pixels, if they can be read on demand
    notes: dict[str, str] = field(default_factory=dict)  # facts that no format has a field for
    cautions: tuple[str, ...] = ()  # sentences for whoever opens it
    record: dict[str, Any] | None = None  # of the run that made it
    files: tuple[Path, ...] = ()  # that its planes lie in, if there are several
    stored_axes: dict[str, dict[str, Any]] = field(default_factory=dict)  # a Zarr's, in its order
    native: Any = None  # the rest, which only the format that read it can write

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(axis) for axis in "SC" if axis in self.axes), None)

    @property
    def dpi(self) -> tuple[float, float] | None:
        """Pixels per inch across and down, for a file's field of that name."""
        across, down = (per_inch((self.shown_at | self.spacing).get(axis)) for axis in "XY")
        return (across, down) if across and down else None

    def label(self, axis: str) -> AxisLabel:
        return self.labels.get(axis) or AxisLabel(word_for(axis))

    def warn(self, path: Path) -> None:
        for caution in self.cautions:
            warnings.warn(f"{path}: {caution}", stacklevel=2)

    def with_bits(self, bits: int | None) -> Image:
        """Limit the values to the bits that the file says are used, unless some go beyond."""
        if not bits or self.data.dtype.kind != "u" or not 0 < bits < 8 * self.data.dtype.itemsize:
            return self
        holds = not self.inverted and self.data.max() < 2**bits
        return replace(self, maximum=2**bits - 1) if holds else self

    def with_plane_as_yx(self) -> Image:
        """A view from the side has Z down its rows, and a line scan has time: that is no size."""
        axes, stack = list(self.axes), range(len(self.axes))
        plane = [k for k in stack if k != self.channel_axis][-2:]
        old = [self.axes[k] for k in plane]
        spacing = {a: step for a, step in self.spacing.items() if a not in (*old, "Y", "X")}
        notes = dict(self.notes)
        for place, was, new, name in zip(plane, old, "YX", ("Rows", "Columns"), strict=True):
            axes[place], step = new, self.spacing.get(was)
            if was == "T" or (step and step.unit and not is_length(step)):
                apart = f", {step.size:g} {symbol(step.unit)} apart" if step and step.unit else ""
                notes[name] = f"time{apart}"
                spacing |= {"T": step} if step and (was == "T" or "T" not in axes) else {}
            elif step:
                spacing[new] = step
        return replace(self._renamed(axes), spacing=spacing, notes=notes)

    def with_standard_axes(self, format_name: str, samples: bool) -> Image:
        """Call axes without a name Z, T or C, and without `samples` call colours C.

        An axis that the file has another word for keeps its letter.
        """
        image = self.with_plane_as_yx()
        axes: list[str] = list(image.axes)
        if image.channel_axis is not None and not (image.colour and samples):
            axes[image.channel_axis] = "C"
        free = [letter for letter in "ZTC" if letter not in axes]
        for k in reversed(range(len(axes))):
            if axes[k] in UNNAMED and free:
                axes[k] = free.pop(0)
        if len(set(axes) - set(UNNAMED)) < len(axes):
            raise FileProblem(f"{format_name} cannot hold the axes {self.axes}; write a .tif file.")
        guessed = set(axes) - set(image.axes)
        spacing = {axis: step for axis, step in image.spacing.items() if axis not in guessed}
        return replace(image._renamed(axes), spacing=spacing)

    def _renamed(self, axes: list[str]) -> Image:
        new = dict(zip(self.axes, axes, strict=True))
        levels = tuple({new[a]: each[a] for a in each if a in new} for each in self.levels)
        return replace(self, axes="".join(axes), levels=levels)

    def transposed(self, order: str) -> Image:
        """Put the axes in the order that their letters have in `order`."""
        axes = "".join(sorted(self.axes, key=order.index))
        if axes == self.axes:
            return self
        places = [self.axes.index(axis) for axis in axes]
        data, *coarser = (transposed(each, places) for each in (self.data, *self.coarser))
        return replace(self, data=data, axes=axes, coarser=tuple(coarser))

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
    reduced: bool = False  # the file says that it is a smaller copy of another image

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape))
        return f'"{self.name}" ({self.axes} {size})' if self.name else f"({self.axes} {size})"


def tint(colour: Any) -> str:
    """RRGGBB for three bytes, or for such text with or without a #. Empty for black, or rubbish."""
    text = colour.strip().lstrip("#") if isinstance(colour, str) else bytes([*colour][:3]).hex()
    return text.upper() if re.fullmatch("[0-9a-fA-F]{6}", text) and int(text, 16) else ""


def guarded(describe: Callable[[], list[Entry]], name: str = "") -> list[Entry]:
    """An image that cannot be described fails when it is loaded, and spares the others."""
    try:
        return describe()
    except Exception as error:
        problem = problem_from(error)

    def refuse() -> Image:
        raise problem

    return [Entry(refuse, name=name)]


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
