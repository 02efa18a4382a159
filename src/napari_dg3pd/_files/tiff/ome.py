"""The OME-XML in a TIFF file."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any
from xml.dom import minidom
from xml.sax.saxutils import unescape

from ..._version import SOFTWARE
from ..axes import AxisLabel
from ..image import damaged, tint
from ..units import Step, even_step, stage_at, steps, without_placeholder

COMPANION = ".companion.ome"
STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
MODULO_TYPES = {
    "A": "angle",
    "P": "phase",
    "R": "tile",
    "M": "tile",
    "H": "lifetime",
    "E": "lambda",
}
_FLOAT_TYPES = {"float32": "float", "float64": "double"}
_FLOAT_TYPES |= {"complex64": "complex", "complex128": "double-complex"}
_NO_NAME = "Baseline"  # what tifffile calls a pyramid without one


def _find(node: minidom.Document | minidom.Element, name: str) -> list[minidom.Element]:
    return list(node.getElementsByTagNameNS("*", name))


def _remove(elements: list[minidom.Element]) -> None:
    for element in elements:
        assert element.parentNode is not None
        element.parentNode.removeChild(element)


def _named_file(xml: str, pattern: str) -> str:
    """Only a file in the same folder is followed."""
    found = re.search(pattern + r"""\s*=\s*(["'])(.*?)\1""", xml)
    return PureWindowsPath(unescape(found[2])).name if found else ""


def metadata_file(xml: str) -> str:
    """The name of the file that describes a set, if this XML only points to it."""
    return _named_file(xml, r"BinaryOnly[^>]*?MetadataFile")


def first_file(xml: str) -> str:
    if not (name := _named_file(xml, r"UUID[^>]*?FileName")):
        raise damaged("it names no TIFF file")
    return name


class OmeImages:
    """The XML of a file or a set, parsed once for all of its images."""

    def __init__(self, xml: str, names: list[str]) -> None:
        """`names` lists images in order, but not all."""
        self._shared = minidom.parseString(xml)
        images = _find(self._shared, "Image")
        stored = (each for each in images if _find(each, "TiffData"))
        self._images = [
            next(e for e in stored if name in (own := e.getAttribute("Name"), own or _NO_NAME))
            for name in names
        ]
        self._root = _find(self._shared, "OME")[0]
        self._next: Any = images[-1].nextSibling
        _remove(images)

    def single(self, number: int, taken: dict[str, float]) -> str:
        """The XML with one image. `taken` is the share of each axis that was acquired."""
        own: Any = self._images[number].cloneNode(deep=True)
        (pixels,) = _find(own, "Pixels")
        for axis in _spacing(pixels).keys() - without_placeholder(_spacing(pixels)).keys():
            pixels.removeAttribute(STEPS[axis])
        for axis, share in taken.items():
            size = round(share * int(pixels.getAttribute(f"Size{axis}")))
            pixels.setAttribute(f"Size{axis}", str(size))
            planes = _find(pixels, "Plane")
            _remove([each for each in planes if int(each.getAttribute(f"The{axis}") or 0) >= size])
        self._root.insertBefore(own, self._next)
        document: Any = self._shared.cloneNode(deep=True)
        _remove([own])
        links = _find(document, "ImageRef")
        _remove([each for each in links if each.getAttribute("ID") != own.getAttribute("ID")])
        return str(document.toxml())


def parse(xml: str, channel_count: int) -> tuple[dict[str, Any], int]:
    """Return what it says of its image, as fields of an Image, and the bits that are used."""
    document = minidom.parseString(xml)
    pixels = _find(document, "Pixels")[0]
    channels = _find(pixels, "Channel")
    channels = channels[:: max(len(channels) // channel_count, 1)]  # a further axis repeats them
    names = tuple(channel.getAttribute("Name") for channel in channels)
    colours = tuple(_colour(channel.getAttribute("Color")) for channel in channels)
    linked = {each.getAttribute("ID") for each in _find(document, "AnnotationRef")}
    maps, others = (
        [each for each in _find(document, name) if each.getAttribute("ID") in linked]
        for name in ("MapAnnotation", "XMLAnnotation")
    )
    ours = (each for each in maps if each.getAttribute("Namespace") == SOFTWARE)
    facts = {
        "spacing": _time_step(pixels) | _spacing(pixels),
        "stage": _stage(document),
        "channel_names": names if any(names) else (),
        "channel_colours": colours if any(colours) else (),
        "labels": {axis: label for each in others for axis, label in _labels(each).items()},
        "notes": {m.getAttribute("K"): _text(m) for each in ours for m in _find(each, "M")},
    }
    bits = pixels.getAttribute("SignificantBits")
    return facts, int(bits) if bits.isdecimal() else 0


def _text(element: minidom.Element) -> str:
    return "".join(getattr(node, "data", "") for node in element.childNodes)


def _colour(text: str) -> str:
    """It is red, green, blue and alpha in a signed integer."""
    return tint((int(text) % 2**32).to_bytes(4)) if re.fullmatch(r"-?\d+", text) else ""


def _stage(document: minidom.Document) -> dict[str, float]:
    """That of the first plane, or else of the image."""
    for name, prefix in ("Plane", "Position"), ("StageLabel", ""):
        for element in _find(document, name)[:1]:
            get = element.getAttribute
            given = {a: (get(prefix + a), get(f"{prefix}{a}Unit") or "µm") for a in "XYZ"}
            if found := stage_at(**given):
                return found
    return {}


def _time_step(pixels: minidom.Element) -> dict[str, Step]:
    """From the times of the planes, if those are evenly spaced."""
    planes = _find(pixels, "Plane")
    firsts = [
        each for each in planes if each.getAttribute("TheZ") == each.getAttribute("TheC") == "0"
    ]
    with suppress(ValueError, IndexError):
        times = sorted(float(each.getAttribute("DeltaT")) for each in firsts)
        return steps(T=(even_step(times), firsts[0].getAttribute("DeltaTUnit") or "s"))
    return {}


def _labels(annotation: minidom.Element) -> dict[str, AxisLabel]:
    """Of the axes in a Modulo annotation."""
    found = {}
    for along in (each for host in "ZTC" for each in _find(annotation, f"ModuloAlong{host}")):
        get = along.getAttribute
        axis = next((key for key, kind in MODULO_TYPES.items() if kind == get("Type")), "O")
        values: list[float] = []
        with suppress(ValueError, ZeroDivisionError):
            values = [float(_text(each)) for each in _find(along, "Label")]
            if get("Unit") and not values:
                start, step = float(get("Start")), float(get("Step") or 1)
                values = [
                    start + k * step for k in range(round((float(get("End")) - start) / step) + 1)
                ]
        word = get("TypeDescription") or {"lambda": "wavelength"}.get(get("Type"), get("Type"))
        found[axis] = AxisLabel(word or "other", tuple(values), get("Unit"))
    return found


def _spacing(pixels: minidom.Element) -> dict[str, Step]:
    found = {
        axis: (
            pixels.getAttribute(name),
            pixels.getAttribute(f"{name}Unit") or ("s" if axis == "T" else "µm"),
        )
        for axis, name in STEPS.items()
    }
    return steps(**found)


def relocate(xml: str, page_count: int, limited: bool) -> bytes:
    """Return the XML for a new file that holds all planes of its image, in order.

    Unless the values are `limited` to its significant bits, it no longer claims any.
    """
    document = minidom.parseString(xml)
    pixels = _find(document, "Pixels")[0]
    if not limited and pixels.hasAttribute("SignificantBits"):
        pixels.removeAttribute("SignificantBits")
    old = _find(pixels, "TiffData")
    new = document.createElement(pixels.tagName.replace("Pixels", "TiffData"))
    new.setAttribute("IFD", "0")
    new.setAttribute("PlaneCount", str(page_count))
    pixels.insertBefore(new, next(iter(_find(pixels, "Plane")), None))
    _remove(old)
    root = _find(document, "OME")[0]
    if root.hasAttribute("UUID"):  # it identifies the old file
        root.removeAttribute("UUID")
    return document.toxml("UTF-8")


def retype(xml: str, dtype: str) -> str:
    """Return the XML with its values as floats of this type."""
    document = minidom.parseString(xml)
    pixels = _find(document, "Pixels")[0]
    pixels.setAttribute(
        "PixelType" if pixels.hasAttribute("PixelType") else "Type", _FLOAT_TYPES[dtype]
    )
    return document.toxml()
