"""Pixel sizes and time steps. Units go by their OME-Zarr names."""

from __future__ import annotations

import math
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
    "hour": ("h", None),
    "minute": ("min", None),
    "second": ("s", None),
    "millisecond": ("ms", None),
    "microsecond": ("µs", None),
    "nanosecond": ("ns", None),
}
_SPELLINGS = {symbol: name for name, (symbol, _) in _UNITS.items()} | {
    **dict.fromkeys(["um", "\u03bcm", "\\u00B5m", "micron", "microns"], "micrometer"),
    "\\u00C5": "angstrom",
    "inches": "inch",
    "sec": "second",
    "msec": "millisecond",
}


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
            name = _SPELLINGS.get(unit, unit)
            found[axis] = Step(size, name if name in _UNITS else None)
    return found


def from_resolution(across: float, down: float, unit: str | None) -> dict[str, Step]:
    """Return the steps for a number of pixels per unit."""
    if not (across > 0 and down > 0):
        return {}
    return steps(X=(1 / across, unit), Y=(1 / down, unit))


def per_inch(step: Step | None) -> float | None:
    if step is None or step.unit is None or not (metres := _UNITS[step.unit][1]):
        return None
    return _INCH / metres / step.size


def symbol(unit: str) -> str:
    return _UNITS[unit][0]
