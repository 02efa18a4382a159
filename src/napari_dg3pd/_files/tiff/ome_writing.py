"""New OME-XML for an image that had none. Further axes go into OME's Modulo annotation."""

from __future__ import annotations

import math
import re
from typing import Any
from xml.dom import minidom

import tifffile

from ..._version import SOFTWARE
from ..axes import special
from ..image import FileProblem, Image
from ..units import in_micrometres, is_length, symbol
from .ome import MODULO_TYPES, STEPS

_MODULO = "openmicroscopy.org/omero/dimension/modulo"
_ADDITIONS = "http://www.openmicroscopy.org/Schemas/Additions/2011-09"
_USUAL_HOSTS = {"E": "C", "A": "Z"}  # as Bio-Formats has them; all others go with T


def arranged(image: Image) -> tuple[Image, dict[str, str]]:
    """The image in the order of its pages, and for each of T, Z and C the axes that it counts.

    Only the channels move, so that the filled pixels in the record keep their order.
    """
    image = image.with_standard_axes("OME-TIFF", samples=True)
    stack = [axis for axis in image.axes if axis not in "YXS"]
    guests: dict[str, str] = {}
    for axis in special(image.axes):
        place = stack.index(axis)
        fitting = [h for h in "TZ" if h not in stack or stack[place - 1 : place] == [h]] + ["C"]
        free = [h for h in _USUAL_HOSTS.get(axis, "T") + "TZC" if h in fitting and h not in guests]
        if not free:
            raise FileProblem(f"OME-TIFF cannot hold the axes {image.axes}; write a .tif file.")
        guests[free[0]] = axis
    hosts = {axis: host for host, axis in guests.items()}
    groups = {}
    for axis in (each for each in stack if each not in guests):
        host = hosts.get(axis, axis)
        groups[host] = host * (host in stack) + guests.get(host, "")
    return image.transposed("".join(groups.values()) + "YXS"), groups


def description(image: Image, groups: dict[str, str], text: str) -> bytes:
    """For what `arranged` returned. `text` is what the image's maker wrote about it."""
    sizes = dict(zip(image.axes, image.data.shape, strict=True))
    counts = {host: math.prod(map(sizes.__getitem__, axes)) for host, axes in groups.items()}
    plane = {axis: sizes[axis] for axis in "YXS" if axis in sizes}
    pages = math.prod(counts.values())
    entries = _pixel_entries(image)
    if text:
        entries["Description"] = _as_text(text)
    if image.notes:
        notes = {_as_text(key): _as_text(value) for key, value in image.notes.items()}
        entries["MapAnnotation"] = {"Namespace": SOFTWARE, "Value": notes}
    if image.stage:
        at = {f"Position{axis}": place for axis, place in image.stage.items()}
        entries["Plane"] = [at | {f"{name}Unit": "µm" for name in at}] * pages
    repeats = counts.get("C", 1) // sizes.get("C", 1)
    entries["Channel"] = [
        own for own in _channels(image, sizes.get("C", 1)) for _ in range(repeats)
    ]
    xml = tifffile.OmeXml()
    stored = pages, 1, 1, plane["Y"], plane["X"], plane.get("S", 1)
    both = counts | plane
    xml.addimage(image.data.dtype, [*both.values()], stored, axes="".join(both), **entries)
    document = minidom.parseString(xml.tostring())
    guests = {host: axes[-1] for host, axes in groups.items() if axes[-1] != host}
    if guests:
        _add_modulo(document, image, guests)
    return document.toxml("UTF-8")


def _pixel_entries(image: Image) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for axis, name in STEPS.items():
        if (step := image.spacing.get(axis)) and step.unit and is_length(step) == (axis != "T"):
            # Many readers take every size for micrometres. OME-Zarr's units were chosen by people.
            step = step if image.stored_axes else in_micrometres(step)
            entries |= {name: step.size, f"{name}Unit": symbol(str(step.unit))}
    if image.maximum:
        entries["SignificantBits"] = image.maximum.bit_length()
    return entries


def _channels(image: Image, count: int) -> list[dict[str, Any]]:
    channels: list[dict[str, Any]] = [{} for _ in range(count)]
    if len(image.channel_names) == count:
        for channel, name in zip(channels, image.channel_names, strict=True):
            channel["Name"] = _as_text(name)
    if len(image.channel_colours) == count:
        for channel, colour in zip(channels, image.channel_colours, strict=True):
            if colour:
                channel["Color"] = int.from_bytes(bytes.fromhex(colour + "FF"), signed=True)
    return channels


def _add_modulo(document: minidom.Document, image: Image, guests: dict[str, str]) -> None:
    def add(parent: Any, name: str, before: Any = None, **attributes: str) -> minidom.Element:
        element = document.createElement(name)
        for key, value in attributes.items():
            if value:
                element.setAttribute(key, _as_text(value))
        parent.insertBefore(element, before)
        return element

    (own,), key = document.getElementsByTagName("Image"), "Annotation:Modulo"
    # tifffile looks only at an image's first annotation.
    add(own, "AnnotationRef", next(iter(own.getElementsByTagName("AnnotationRef")), None), ID=key)
    every = document.getElementsByTagName("StructuredAnnotations")
    parent = every[0] if every else add(document.documentElement, "StructuredAnnotations")
    value = add(add(parent, "XMLAnnotation", ID=key, Namespace=_MODULO), "Value")
    modulo = add(value, "Modulo", namespace=_ADDITIONS)
    for host in sorted(guests, key="ZTC".index):
        label, count = image.label(axis := guests[host]), image.data.shape[image.axes.index(axis)]
        facts = {"Type": MODULO_TYPES.get(axis, "other"), "TypeDescription": label.word}
        if len(label.values) != count:
            add(modulo, f"ModuloAlong{host}", None, **facts, Start="0", End=str(count - 1))
            continue
        along = add(modulo, f"ModuloAlong{host}", None, **facts, Unit=label.unit)
        for each in label.values:
            add(along, "Label").appendChild(document.createTextNode(f"{each:.10g}"))


def _as_text(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
