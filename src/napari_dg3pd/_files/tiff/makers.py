"""The pixel sizes that instruments put into tags of their own."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import tifffile

from ..units import Step, steps

Sizes = dict[str, Step]
_ZEISS_WIDTH = 1024  # its pixel size is that of an image this wide, whatever was stored


def makers_spacing(page: Any) -> Sizes | None:
    """None unless an instrument wrote the page. Empty if that had no calibration."""
    for code, read in _BY_TAG.items():
        if (value := page.tags.valueof(code)) is not None:
            try:
                return read(value, page)
            except (AttributeError, LookupError, TypeError, ValueError):
                return {}
    return _metaseries(page.description) if is_metaseries(page.description) else None


def is_metaseries(description: str) -> bool:
    return description.startswith("<MetaData>") and description.endswith("</MetaData>")


def _square(size: Any, unit: str) -> Sizes:
    return steps(X=(size, unit), Y=(size, unit))


def _zeiss_sem(notes: Any, page: Any) -> Sizes:
    if exact := notes.get("ap_image_pixel_size"):
        return _square(*exact[1:])
    size, unit = notes["ap_pixel_size"][1:] if "ap_pixel_size" in notes else (notes[""][3], "m")
    return _square(size * _ZEISS_WIDTH / page.imagewidth, unit)


def _zeiss_lsm(notes: Any, page: Any) -> Sizes:
    sizes = {axis: (notes[f"VoxelSize{axis}"], "m") for axis in "XYZ"}
    return steps(**sizes, T=(notes.get("TimeIntervall"), "s"))


def _fei(notes: Any, page: Any) -> Sizes:
    scan = notes["Scan"]
    return steps(X=(scan["PixelWidth"], "m"), Y=(scan.get("PixelHeight", scan["PixelWidth"]), "m"))


def _fei_xml(text: str, page: Any) -> Sizes | None:
    """Only the XML of scanning microscopes has it."""
    part = text.partition("<PixelSize>")[2].partition("</PixelSize>")[0]
    sizes = re.findall(r'<([XY]) unit="m"[^>]*>([^<]+)<', part)
    return steps(**{axis: (size, "m") for axis, size in sizes}) or None


def _tescan(notes: Any, page: Any) -> Sizes:
    text = notes.decode("latin-1") if isinstance(notes, bytes) else notes
    return steps(**{axis: (size, "m") for axis, size in re.findall(r"PixelSize([XY])=(\S+)", text)})


def _digital_micrograph(size: Any, page: Any) -> Sizes:
    tag = page.tags.valueof
    found = steps(X=(size, tag(65003)), Y=(tag(65010), tag(65004)), Z=(tag(65011), tag(65005)))
    return {axis: step for axis, step in found.items() if step.unit}


def _olympus_sis(notes: Any, page: Any) -> Sizes:
    found = steps(X=(notes["pixelsizex"], "m"), Y=(notes["pixelsizey"], "m"))
    return found if found["X"].size < 1 else {}


def _micro_manager(notes: Any, page: Any) -> Sizes:
    return _square(notes.get("PixelSizeUm", notes.get("PixelSize_um")), "µm")


def _metaseries(description: str) -> Sizes:
    try:
        plane = tifffile.tifffile.metaseries_description_metadata(description)["PlaneInfo"]
        on, unit = (plane[f"spatial-calibration-{name}"] for name in ("state", "units"))
        found = steps(**{a: (plane[f"spatial-calibration-{a.lower()}"], unit) for a in "XY"})
    except (LookupError, SyntaxError, ValueError):
        return {}
    return {axis: step for axis, step in found.items() if on and step.unit}


_BY_TAG: dict[int, Callable[[Any, Any], Sizes | None]] = {
    33560: _olympus_sis,
    34118: _zeiss_sem,
    34412: _zeiss_lsm,
    34682: _fei,
    34680: _fei,
    34683: _fei_xml,
    50431: _tescan,
    51123: _micro_manager,
    65009: _digital_micrograph,
}
