"""The pixel sizes that instruments put into tags of their own."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import tifffile

from ..._version import SOFTWARE
from ..units import Step, is_length, steps

Sizes = dict[str, Step]
_ZEISS_WIDTH = 1024  # its pixel size is that of an image this wide, whatever was stored
_TVIPS = 37706
_MAKERS = re.compile(
    r"\b(jeol|hitachi|tvips|gatan|fei|thermo|zeiss|leica|nikon|olympus|evident|tescan|phenom"
    r"|keyence|emsis|amt)\b",
    re.IGNORECASE,
)
_ODD = (ArithmeticError, AttributeError, LookupError, SyntaxError, TypeError, ValueError)


def makers_spacing(page: Any) -> Sizes | None:
    """None unless an instrument wrote the page. Empty if that had no calibration."""
    for code, read in _BY_TAG.items():
        if (value := page.tags.valueof(code)) is not None:
            try:
                return read(value, page)
            except _ODD:
                return {}
    try:
        return _by_description(page)
    except _ODD:
        return {}


def is_of_a_microscope(page: Any) -> bool:
    """Whether a maker wrote it whose tags may be beyond us."""
    return _TVIPS in page.tags or bool(_MAKERS.search(device_of(page)))


def device_of(page: Any) -> str:
    return " ".join(str(page.tags.valueof(name, "")) for name in ("Make", "Model", "Software"))


def significant_bits(page: Any) -> int:
    """By Micro-Manager's tag, or by a largest value that is all ones. Else 0."""
    notes, top = page.tags.valueof(51123), page.tags.valueof("MaxSampleValue")
    if isinstance(notes, dict) and str(notes.get("BitDepth")).isdecimal():
        return int(notes["BitDepth"])
    return top.bit_length() if isinstance(top, int) and top > 255 and not top & (top + 1) else 0


def _by_description(page: Any) -> Sizes | None:
    text = page.description
    if is_metaseries(text):
        return _metaseries(text)
    if text.startswith("Aperio "):
        return _aperio(text, page)
    if "<TemReporter" in text[:200]:
        return _jeol(text, page)
    return _metamorph(page.parent.stk_metadata) if page.is_stk else None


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
    plane = tifffile.tifffile.metaseries_description_metadata(description)["PlaneInfo"]
    on, unit = (plane[f"spatial-calibration-{name}"] for name in ("state", "units"))
    found = steps(**{a: (plane[f"spatial-calibration-{a.lower()}"], unit) for a in "XY"})
    return {axis: step for axis, step in found.items() if on and step.unit}


def _metamorph(notes: Any) -> Sizes:
    if not notes["SpatialCalibration"]:
        return {}
    sizes = {"X": notes["XCalibration"], "Y": notes["YCalibration"]}
    if len(depths := notes.get("ZDistance", ())):
        sizes["Z"] = abs(depths[0])
    found = steps(**{axis: (size, notes["CalibrationUnits"]) for axis, size in sizes.items()})
    return {axis: step for axis, step in found.items() if is_length(step)}


def _fluoview(notes: Any, page: Any) -> Sizes:
    along = {name.upper()[:1]: (size, unit) for name, _, _, size, unit in notes["Dimensions"][::-1]}
    found = steps(**{axis: along[axis] for axis in "XYZT" if axis in along})
    return {a: step for a, step in found.items() if step.unit and is_length(step) == (a != "T")}


def _nis_elements(size: Any, page: Any) -> Sizes:
    return _square(size, "µm")


def _aperio(description: str, page: Any) -> Sizes:
    """The thumbnail repeats the size of the slide's pixels, and has an arrow to its own shape."""
    header, *_ = description.partition("|")
    size = tifffile.tifffile.svs_description_metadata(description)["MPP"]
    return {} if "->" in header.partition(";")[0] and page.index else _square(size, "µm")


def _jeol(xml: str, page: Any) -> Sizes:
    """Its resolution is that of the detector. A diffraction pattern has no magnification."""
    report = ElementTree.fromstring(xml.rstrip("\0"))
    lens = report.find("ImageFormingSystem")
    if lens is None or "MAG" not in lens.findtext("ModeString", "").upper():
        return {}
    times = float(lens.findtext("SelectorValue", ""))
    detector = report.find(".//ImageDataInformation/PixelsPerMeter")
    if detector is not None:
        per_metre = [float(detector.findtext(name, "")) for name in ("Horizontal", "Vertical")]
    else:
        unit = {2: 0.0254, 3: 0.01}[page.resolutionunit]
        per_metre = [each / unit for each in page.resolution]
        times = 1 if page.software.startswith(SOFTWARE) else times  # we write the specimen's
    return steps(**{a: (1 / (n * times), "m") for a, n in zip("XY", per_metre, strict=True)})


_BY_TAG: dict[int, Callable[[Any, Any], Sizes | None]] = {
    33560: _olympus_sis,
    34118: _zeiss_sem,
    34361: _fluoview,
    34412: _zeiss_lsm,
    34682: _fei,
    34680: _fei,
    34683: _fei_xml,
    50431: _tescan,
    51123: _micro_manager,
    65009: _digital_micrograph,
    65326: _nis_elements,
}
