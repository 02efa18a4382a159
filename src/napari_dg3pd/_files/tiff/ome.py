"""The OME-XML in a TIFF file."""

from __future__ import annotations

from typing import Any
from xml.dom import minidom

from ..image import Image
from ..units import Step, steps, symbol

_STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_FLOAT_TYPES = {"float32": "float", "float64": "double"}


def _find(node: minidom.Document | minidom.Element, name: str) -> list[minidom.Element]:
    return list(node.getElementsByTagNameNS("*", name))


def parse(xml: str) -> tuple[dict[str, Step], tuple[str, ...]]:
    """Return the spacing and the channel names of the first image."""
    pixels = _find(minidom.parseString(xml), "Pixels")[0]
    found = {
        axis: (
            pixels.getAttribute(name),
            pixels.getAttribute(f"{name}Unit") or ("s" if axis == "T" else "µm"),
        )
        for axis, name in _STEPS.items()
    }
    names = tuple(channel.getAttribute("Name") for channel in _find(pixels, "Channel"))
    return steps(**found), names if any(names) else ()


def relocate(xml: str, page_count: int) -> bytes:
    """Return the XML for a new file that holds all planes of the first image, in order."""
    document = minidom.parseString(xml)
    first, *previews = _find(document, "Image")
    pixels = _find(first, "Pixels")[0]
    old = _find(pixels, "TiffData")
    new = document.createElement(pixels.tagName.replace("Pixels", "TiffData"))
    new.setAttribute("IFD", "0")
    new.setAttribute("PlaneCount", str(page_count))
    pixels.insertBefore(new, next(iter(_find(pixels, "Plane")), None))
    for element in old + previews:
        assert element.parentNode is not None
        element.parentNode.removeChild(element)
    root = _find(document, "OME")[0]
    if root.hasAttribute("UUID"):  # it identifies the old file
        root.removeAttribute("UUID")
    return document.toxml("UTF-8")


def retype(xml: str, dtype: str) -> str:
    """Return the XML for the first image with its values as floats of this type."""
    document = minidom.parseString(xml)
    pixels = _find(document, "Pixels")[0]
    pixels.setAttribute(
        "PixelType" if pixels.hasAttribute("PixelType") else "Type", _FLOAT_TYPES[dtype]
    )
    if pixels.hasAttribute("SignificantBits"):
        pixels.removeAttribute("SignificantBits")
    return document.toxml()


def metadata(image: Image) -> dict[str, Any]:
    """Return what tifffile needs to write new XML."""
    entries: dict[str, Any] = {"axes": image.axes}
    for axis, name in _STEPS.items():
        if (step := image.spacing.get(axis)) and step.unit:
            entries |= {name: step.size, f"{name}Unit": symbol(step.unit)}
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1
    if len(image.channel_names) == count:
        entries["Channel"] = {"Name": list(image.channel_names)}
    return entries
