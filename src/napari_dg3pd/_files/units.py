"""Pixel sizes and time steps. Units go by their OME-Zarr names."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

_INCH = 0.0254
# name: (OME-TIFF's symbol, metres)
_UNITS: dict[str, tuple[str, float | None]] = {
    "meter": ("m", 1.0),
    "inch": ("in", _INCH),
    "centimeter": ("cm", 1e-2),
    "millimeter": ("mm", 1e-3),
    "micrometer": ("µm", 1e-6),
    "nanometer": ("nm", 1e-9),
    "angstrom": ("Å", 1e-10),
    "picometer": ("pm", 1e-12),
    "day": ("d", None),
    "hour": ("h", None),
    "minute": ("min", None),
    "second": ("s", None),
    "millisecond": ("ms", None),
    "microsecond": ("µs", None),
    "nanosecond": ("ns", None),
}
_SPELLINGS = {symbol: name for name, (symbol, _) in _UNITS.items()} | {
    **dict.fromkeys(["um", "\u03bcm", "\\u00b5m", "micron"], "micrometer"),
    **dict.fromkeys(["A", "å", "\\u00c5", "\\u212b", "ångström"], "angstrom"),
    "inche": "inch",
    "sec": "second",
    "msec": "millisecond",
}
# What programs write in place of a size: 1 x 1, and the resolutions of screens and of cameras.
_PLACEHOLDERS = (1, 2.54, 72, 96, 100, 120, 144, 192)  # dpi
_PER_CENTIMETRE = (28, 37, 38)  # 72 and 96 dpi, in whole numbers
_OF_CAMERAS = (150, 180, 240, 300, 314, 350)
_OF_PRINTERS = (150, 200, 240, 300, 360, 400, 600, 720, 1200, 1440, 2400)
_FINEST_SCREEN = 400  # dpi
_SCANNER = re.compile(r"scanner|scanjet|canoscan|coolscan|epson scan|vuescan|silverfast", re.I)


class Step(NamedTuple):
    """The distance between neighbours along an axis."""

    size: float
    unit: str | None


def steps(**sizes_and_units: tuple[Any, Any]) -> dict[str, Step]:
    """Return steps by axis, without those whose size is missing or makes no sense."""
    found = {}
    for axis, (size, unit) in sizes_and_units.items():
        try:
            size = float(size)
        except (TypeError, ValueError):
            continue
        if 0 < size < math.inf:
            found[axis] = Step(size, _unit_name(str(unit).strip()))
    return found


def _unit_name(text: str) -> str | None:
    word = text.lower().replace("metre", "meter").removesuffix("s")
    spellings = (_SPELLINGS.get(text), _SPELLINGS.get(word) if len(word) > 1 else None, word)
    return next((name for name in spellings if name in _UNITS), _SPELLINGS.get(text.lower()))


def from_resolution(
    across: float, down: float, unit: str, photograph: bool = False
) -> dict[str, Step]:
    """Return the steps for a number of pixels per unit, unless that is a placeholder."""
    if not (across > 0 and down > 0):
        return {}
    return without_placeholder(steps(X=(1 / across, unit), Y=(1 / down, unit)), photograph)


def without_placeholder(spacing: dict[str, Step], photograph: bool = False) -> dict[str, Step]:
    both = [per_inch(spacing[axis]) or 0 for axis in "XY" if axis in spacing]
    for dpi in *_PLACEHOLDERS, *(2.54 * n for n in _PER_CENTIMETRE), *_OF_CAMERAS * photograph:
        if all(math.isclose(each, dpi, rel_tol=5e-4) for each in both):
            return {axis: step for axis, step in spacing.items() if axis not in "XY"}
    return spacing


def is_for_show(spacing: dict[str, Step], device: str = "") -> bool:
    """Whether a resolution is one that screens or printers have, and no scanner is named."""

    def usual(step: Step) -> bool:
        dpi = per_inch(step) or 0
        whole = step.unit == "inch" and dpi < _FINEST_SCREEN and abs(dpi - round(dpi)) < 0.02
        return whole or any(math.isclose(dpi, each, rel_tol=5e-4) for each in _OF_PRINTERS)

    both = [spacing[axis] for axis in "XY" if axis in spacing]
    return bool(both) and all(map(usual, both)) and not _SCANNER.search(device)


def stage_at(**places_and_units: tuple[Any, Any]) -> dict[str, float]:
    """Return micrometres by axis, without the places that are missing or have no such unit."""
    found = {}
    for axis, (place, unit) in places_and_units.items():
        one = in_micrometres(Step(1, _unit_name(str(unit).strip())))
        with suppress(TypeError, ValueError):
            if is_length(one) and math.isfinite(float(place)):
                found[axis] = float(f"{float(place) * one.size:.12g}")
    return found


def even_step(values: Sequence[float], tolerance: float = 0.05) -> float | None:
    """The distance between values that are evenly spaced."""
    gaps = [b - a for a, b in pairwise(values)]
    mean = sum(gaps) / len(gaps) if gaps else 0
    even = mean and all(abs(gap - mean) <= tolerance * abs(mean) for gap in gaps)
    return float(f"{mean:.12g}") if even else None


def in_micrometres(step: Step) -> Step:
    """Any other step than a length stays as it is."""
    metres = _UNITS[step.unit][1] if step.unit else None
    return Step(float(f"{step.size * metres / 1e-6:.14g}"), "micrometer") if metres else step


def is_length(step: Step) -> bool:
    return per_inch(step) is not None


def per_inch(step: Step | None) -> float | None:
    if step is None or step.unit is None or not (metres := _UNITS[step.unit][1]):
        return None
    return _INCH / metres / step.size


def symbol(unit: str) -> str:
    return _UNITS[unit][0]
