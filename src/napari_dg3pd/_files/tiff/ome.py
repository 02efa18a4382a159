"""The OME-XML in a TIFF file."""

from __future__ import annotations

import re
from pathlib import PureWindowsPath
from typing import Any
from xml.dom import minidom
from xml.sax.saxutils import unescape

from ..image import Image, damaged
from ..units import Step, in_micrometres, steps, symbol, without_placeholder

COMPANION = ".companion.ome"
_STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_FLOAT_TYPES = {"float32": "float", "float64": "double"}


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


def single(xml: str, names: list[str]) -> str:
    """The XML with one image: the last of `names`, which lists images in order but not all."""
    document = minidom.parseString(xml)
    images = _find(document, "Image")
    stored = (each for each in images if _find(each, "TiffData"))
    for name in names:
        own = next(each for each in stored if each.getAttribute("Name") == name)
    _remove([each for each in images if each is not own])
    links = _find(document, "ImageRef")
    _remove([each for each in links if each.getAttribute("ID") != own.getAttribute("ID")])
    (pixels,) = _find(own, "Pixels")
    for axis in _spacing(pixels).keys() - without_placeholder(_spacing(pixels)).keys():
        pixels.removeAttribute(_STEPS[axis])
    return document.toxml()


def parse(xml: str) -> tuple[dict[str, Step], tuple[str, ...]]:
    """Return the spacing and the channel names of its image."""
    pixels = _find(minidom.parseString(xml), "Pixels")[0]
    names = tuple(channel.getAttribute("Name") for channel in _find(pixels, "Channel"))
    return _spacing(pixels), names if any(names) else ()


def _spacing(pixels: minidom.Element) -> dict[str, Step]:
    found = {
        axis: (
            pixels.getAttribute(name),
            pixels.getAttribute(f"{name}Unit") or ("s" if axis == "T" else "µm"),
        )
        for axis, name in _STEPS.items()
    }
    return steps(**found)


def relocate(xml: str, page_count: int) -> bytes:
    """Return the XML for a new file that holds all planes of its image, in order."""
    document = minidom.parseString(xml)
    pixels = _find(document, "Pixels")[0]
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
    if pixels.hasAttribute("SignificantBits"):
        pixels.removeAttribute("SignificantBits")
    return document.toxml()


def metadata(image: Image, description: str) -> dict[str, Any]:
    """Return what tifffile needs to write new XML."""
    entries: dict[str, Any] = {"axes": image.axes}
    if description:
        entries["Description"] = _as_text(description)
    for axis, name in _STEPS.items():
        if (step := image.spacing.get(axis)) and step.unit:
            # Many readers take every size for micrometres. OME-Zarr's units were chosen by people.
            step = step if image.stored_axes else in_micrometres(step)
            entries |= {name: step.size, f"{name}Unit": symbol(str(step.unit))}
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1
    if len(image.channel_names) == count:
        entries["Channel"] = {"Name": list(map(_as_text, image.channel_names))}
    return entries


def _as_text(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", text)
