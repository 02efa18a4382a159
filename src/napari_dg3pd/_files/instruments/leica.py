"""Leica's LIF, through liffile. Each tile or position is an image.

liffile's own list keeps one image of each name, and its arrays are read whole and of one type. So
it gives the description and the place of each image's bytes, and NumPy follows their strides.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import liffile
import numpy as np

from ..image import Entry, FileProblem, damaged, guarded, unsupported
from ..stopped import stopped_early, taken_shape
from ..units import stage_at, steps
from .common import entry, evenly, places

_DESCRIPTION = "Data/Image/ImageDescription/"
_AXES = {"1": "X", "2": "Y", "3": "Z", "4": "T"}
_SPECIAL = {"5": ("E", "wavelength"), "9": ("E", "excitation"), "6": ("A", "angle")}
_APART = {"7": "slice", "8": "slice", "10": "tile", "11": "loop"}
_TILES = "10"
_TINTS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "cyan": "00FFFF"}
_TINTS |= {"magenta": "FF00FF", "yellow": "FFFF00", "gray": "FFFFFF", "grey": "FFFFFF"}


class _Dimension(NamedTuple):
    size: int
    stride: int  # bytes
    origin: float
    step: float
    unit: str


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with liffile.LifFile(path) as file:
        content, found = np.memmap(path, np.uint8, "r"), []
        for full_name, element in _elements(file.xml_element, ""):
            name = full_name.split("/", 1)[-1]
            if element.find("Data/SingleMoleculeDetection") is None:  # lifetime data
                image = liffile.LifImage(file, element, name)
                found += guarded(partial(_entries, image, content), name)
        yield found


def _elements(parent: Element, folder: str) -> Iterator[tuple[str, Element]]:
    for element in parent.findall("Children/Element") or parent.findall("Element"):
        name = folder + element.get("Name", "")
        if element.find("Data/Image") is not None:
            yield name, element
        yield from _elements(element, name + "/")


def _entries(image: Any, content: np.ndarray) -> list[Entry]:
    element, block = image.xml_element, image.memory_block
    if block.offset + block.size > content.size:
        raise damaged("it ends before its pixels do")
    stored = content[block.offset : block.offset + block.size]
    dimensions = _dimensions(element)
    letters = {key: _AXES[key] for key in dimensions if key in _AXES}
    labels = {}
    if key := next((key for key in dimensions if key in _SPECIAL), None):
        (letters[key], word), along = _SPECIAL[key], dimensions[key]
        factor, unit = (1e9, "nm") if along.unit == "m" else (1, along.unit)
        labels[letters[key]] = evenly(
            word, along.origin * factor, along.step * factor, along.size, unit
        )
    own = {letters[key]: along for key, along in dimensions.items() if key in letters}
    spacing = steps(**{axis: (abs(along.step), along.unit) for axis, along in own.items()})
    apart = {key: along.size for key, along in dimensions.items() if key not in letters}
    groups, tiles = _channel_groups(element), element.findall("Data/Image/Attachment/Tile")
    found = []
    for place in places(apart):
        start = sum(index * dimensions[key].stride for key, index in place.items())
        words = [
            f"{_APART.get(key) or _SPECIAL.get(key, ('', 'part'))[1]} {k}"
            for key, k in place.items()
        ]
        name = " ".join([image.path, *words])
        stage = _stage(element, tiles[place.get(_TILES, 0) :][:1])
        for channels in groups:
            facts = {"spacing": spacing, "labels": labels, "stage": stage}
            describe = partial(_entry, stored[start:], own, channels, name, facts)
            found += guarded(describe, name)
    return found


def _dimensions(element: Element) -> dict[str, _Dimension]:
    """By their number, the slowest first. A length runs from centre to centre."""
    found = {}
    for along in element.iterfind(_DESCRIPTION + "Dimensions/*"):
        key, size = along.attrib["DimID"], int(along.attrib["NumberOfElements"])
        if size > 1 or key in ("1", "2"):
            if key in found:
                raise unsupported("A LIF image with two axes of one kind")
            step = float(along.attrib["Length"]) / (size - 1) if size > 1 else 0
            origin, stride = float(along.get("Origin", 0)), int(along.attrib["BytesInc"])
            found[key] = _Dimension(size, stride, origin, step, along.get("Unit", ""))
    return dict(sorted(found.items(), key=lambda each: -each[1].stride))


def _channel_groups(element: Element) -> list[list[list[Element]]]:
    """Channels of one type make an image. Each has one sample, or red, green and blue."""
    waiting = element.findall(_DESCRIPTION + "Channels/*")
    waiting.sort(key=lambda each: int(each.attrib["BytesInc"]))
    groups = defaultdict(list)
    while waiting:
        samples = sorted(waiting[:3], key=lambda each: each.get("ChannelTag", ""))
        if [each.get("ChannelTag") for each in samples] != ["1", "2", "3"]:
            samples = waiting[:1]
        groups[_dtype(samples[0]), len(samples)].append(samples)
        del waiting[: len(samples)]
    return list(groups.values())


def _dtype(channel: Element) -> np.dtype:
    size = next(n for n in (1, 2, 4, 8) if 8 * n >= int(channel.attrib["Resolution"]))
    return np.dtype(f"<{'f' if channel.get('DataType') == '1' else 'u'}{size}")


def _entry(
    stored: np.ndarray,
    own: dict[str, _Dimension],
    channels: list[list[Element]],
    name: str,
    facts: dict[str, Any],
) -> list[Entry]:
    dtype, firsts = _dtype(channels[0][0]), [samples[0] for samples in channels]
    offsets = np.array([[int(each.attrib["BytesInc"]) for each in samples] for samples in channels])
    stack = {axis: along for axis, along in own.items() if axis not in "YX"}
    plane = sum((own[axis].size - 1) * own[axis].stride for axis in "YX" if axis in own)
    starts = sum(np.ix_(*(np.arange(along.size) * along.stride for along in stack.values())))
    present = np.asarray(starts + offsets.max() + plane + dtype.itemsize <= stored.size)
    if not present.any():
        raise FileProblem("This image was planned but never taken; choose another with --series.")
    shape = taken_shape(present, "".join(stack))
    sizes = {axis: along.size for axis, along in own.items()} | dict(zip(stack, shape, strict=True))
    # Channels take their place among the other axes as they are stored.
    gap = offsets[1, 0] - offsets[0, 0] if len(offsets) > 1 else 0
    at = sum(along.stride > gap for along in own.values())

    def pixels() -> np.ndarray:
        strides, counts = [along.stride for along in own.values()], tuple(sizes.values())
        views = [[np.ndarray(counts, dtype, stored, k, strides) for k in each] for each in offsets]
        return np.moveaxis(np.array(views), (0, 1), (at, -1))

    ordered = list(sizes.items())
    ordered.insert(at, ("C", len(channels)))
    return [
        entry(
            dict(ordered) | {"S": len(channels[0])},
            dtype,
            pixels,
            name,
            max(int(each.attrib["Resolution"]) for each in firsts),
            channel_names=tuple(map(_channel_name, firsts)),
            channel_colours=tuple(_TINTS.get(e.get("LUTName", "").lower(), "") for e in firsts),
            cautions=stopped_early(present, shape),
            **facts,
        )
    ]


def _channel_name(channel: Element) -> str:
    dye = channel.findtext("ChannelProperty[Key='DyeName']/Value")
    return (dye or "").removeprefix("Leica/") or channel.get("NameOfMeasuredQuantity", "")


def _stage(element: Element, tile: list[Element]) -> dict[str, float]:
    if tile:
        return stage_at(**{axis: (tile[0].get(f"Pos{axis}"), "m") for axis in "XYZ"})
    setting = element.find("Data/Image/Attachment/*[@StagePosX]")
    given = {} if setting is None else setting.attrib
    return stage_at(**{axis: (given.get(f"StagePos{axis}"), "m") for axis in "XY"})
