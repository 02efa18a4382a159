"""A TIFF's pixel size, from the most trustworthy of the places where it may stand."""

from __future__ import annotations

from typing import Any

from ..._version import SOFTWARE
from ..units import (
    Step,
    from_resolution,
    is_for_show,
    is_length,
    per_inch,
    steps,
    without_placeholder,
)
from .makers import device_of, is_of_a_microscope, makers_spacing

_RESOLUTION_UNITS = {2: "inch", 3: "centimeter", 4: "millimeter", 5: "micrometer"}
_EXIF = 34665
_OF_PAPER = ("inch", "cm")  # the units of a scanner's resolution, which says nothing of depth
_FINEST_DETECTOR = 5080  # dpi, or pixels of 5 µm
_NO_SIZE = (
    "Its maker's tags give no pixel size that is understood, so it has none; set the size in "
    "napari or Fiji if you need it."
)


def scale_of(page: Any, imagej: dict[str, Any], ome: dict[str, Step]) -> dict[str, Any]:
    """As fields of an Image. OME-XML and ImageJ come first, because people correct sizes there."""
    found, shown_at = makers_spacing(page), {}
    doubt = found is not None
    if "unit" in imagej:
        found = _of_imagej(page, imagej) or found
    elif found is None:
        photograph = "ExposureTime" in (page.tags.valueof(_EXIF) or ())
        unit = _RESOLUTION_UNITS.get(page.resolutionunit)
        found = from_resolution(*_resolution(page), unit, photograph) if unit else {}
        doubt = is_of_a_microscope(page) and not page.software.startswith(SOFTWARE)
        if is_for_show(found, device_of(page)):
            found, shown_at = {}, found
        elif doubt and (per_inch(found.get("X")) or 0) <= _FINEST_DETECTOR:
            found = {}
    time = steps(T=(imagej.get("finterval"), imagej.get("tunit", "s")))
    spacing = (found or {}) | time | ome
    cautions = (_NO_SIZE,) * (doubt and "X" not in spacing)
    return {"spacing": spacing, "shown_at": shown_at, "cautions": cautions}


def own_widths(page: Any) -> list[float | None]:
    """The pixel's width by a page's maker and by its resolution, to tell it from other pages."""
    unit = _RESOLUTION_UNITS.get(page.resolutionunit)
    stated = makers_spacing(page) or {}, from_resolution(*_resolution(page), unit) if unit else {}
    return [dpi and 1 / dpi for dpi in (per_inch(each.get("X")) for each in stated)]


def _resolution(page: Any) -> tuple[float, float]:
    fractions = (page.tags.valueof(name) for name in ("XResolution", "YResolution"))
    across, down = (
        each[0] / each[1] if isinstance(each, tuple) and each[1] else 0 for each in fractions
    )
    return across, down or across


def _of_imagej(page: Any, imagej: dict[str, Any]) -> dict[str, Step]:
    """ImageJ leaves out whatever is 1."""
    unit, (across, down) = imagej["unit"], _resolution(page)
    # Micro-Manager counts pixels per centimetre, and ImageJ understands that.
    per_unit = 1e4 if page.resolutionunit == 3 and unit == "um" else 1
    depth = imagej.get("spacing", None if unit in _OF_PAPER else 1)
    found = steps(
        X=(per_unit / (across or per_unit), unit),
        Y=(per_unit / (down or per_unit), imagej.get("yunit", unit)),
        Z=(abs(depth) if isinstance(depth, int | float) else None, imagej.get("zunit", unit)),
    )
    found = {axis: step for axis, step in found.items() if is_length(step)}
    unset = (per_unit > 1 and across == 1) or (unit in _OF_PAPER and is_for_show(found))
    return found if "X" in without_placeholder(found) and not unset else {}
