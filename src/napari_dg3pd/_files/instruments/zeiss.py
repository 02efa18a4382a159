"""Zeiss's CZI, through Zeiss's pylibCZIrw. Each scene is an image, with its tiles put in place."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import imagecodecs
import numpy as np
from pylibCZIrw import czi

from ..image import Entry, FileProblem, guarded, tint, unsupported
from ..pyramids import levels_of
from ..stopped import stopped_early, taken_shape
from ..units import stage_at, steps
from .common import entry
from .zeiss_parts import block_content, block_places, parts_of

_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4"}
_TYPES |= {"Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}
_PLAIN, _JPEG = 0, 1
_COMPRESSIONS = (_PLAIN, _JPEG, 4, 5, 6)  # the others are JPEG XR and two kinds of zstd
_STACK = "HTCZ"  # H is for the phases of structured illumination
_APART = {"B": "block", "V": "view", "I": "illumination", "R": "rotation"}  # as scenes are
_DIMENSIONS = "Metadata/Information/Image/Dimensions/"
_REMEDY = "export it from ZEN as OME-TIFF"


@dataclass(frozen=True)
class _CziBlock:
    """A rectangle of one plane."""

    path: Path
    reader: Any
    position: int
    plane: dict[str, int]
    tile: int
    box: tuple[int, int, int, int]  # left, top, right, bottom
    stored: tuple[int, int]  # rows and columns
    kind: str
    compression: int

    @property
    def zoom(self) -> float:
        """Stored pixels for each of the image's."""
        left, top, right, bottom = self.box
        return math.prod(self.stored) / max((right - left) * (bottom - top), 1)

    @property
    def is_beyond_library(self) -> bool:
        """libCZI lacks plain JPEG, and leaves zeros for what is stored at another size."""
        return self.compression == _JPEG or self.zoom != 1


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    parts = parts_of(path)
    with ExitStack() as files:
        readers = [files.enter_context(czi.open_czi(str(part.path))) for part in parts]
        blocks, needed = [], {0}
        for part, reader in zip(parts, readers, strict=True):
            places = block_places(part)
            needed |= {number for _, number in places}
            blocks += _blocks(part.path, reader, places, part.number)
        if missing := needed - {part.number for part in parts}:
            raise FileProblem(
                f"This CZI lies in several files, and {len(missing)} of them are missing; put them "
                "all in one folder, with the names that ZEN gave them."
            )
        notes = _notes(readers[0])
        scenes = {e.get("Index"): e for e in notes.iterfind(_DIMENSIONS + "S/Scenes/Scene")}
        facts, found = _facts(notes), []
        for place, own, coarse in _images(blocks):
            scene = scenes.get(str(place.get("S", 0)), ElementTree.Element("Scene"))
            words = [f"{word} {place[axis]}" for axis, word in _APART.items() if axis in place]
            name = " ".join([scene.get("Name", ""), *words]).strip()
            found += guarded(partial(_entry, own, coarse, name, scene, facts), name)
        yield [replace(each, files=tuple(part.path for part in parts)) for each in found]


def _blocks(path: Path, reader: Any, places: list[tuple[int, int]], number: int) -> list[_CziBlock]:
    """Those that lie in this file. libCZI would look for the others in it too."""
    found = []

    def add(index: int, info: Any) -> bool:
        (position, part), box, size = places[index], info.logicalRect, info.physicalSize
        if part == number:
            block = _CziBlock(
                path,
                reader,
                position,
                info.coordinate.to_dict(),
                info.mIndex if info.is_mindex_valid() else 0,
                (box.x, box.y, box.x + box.w, box.y + box.h),
                (size.h, size.w),
                info.pixelType.name,
                info.compressionModeRaw,
            )
            found.append(block)
        return True

    reader.enumerate_subblocks(add)
    return found


def _notes(reader: Any) -> ElementTree.Element:
    with suppress(RuntimeError):  # it has no metadata
        return ElementTree.fromstring(reader.raw_metadata)
    return ElementTree.Element("ImageDocument")


def _images(blocks: list[_CziBlock]) -> Iterator[tuple[dict[str, int], list[_CziBlock], set[int]]]:
    """For each image its place, its blocks, and the factors of the levels of its pyramid.

    Grey channels, colour channels and those that cannot be read each make their own.
    """
    apart = [axis for axis in ["S", *_APART] if len({b.plane.get(axis, 0) for b in blocks}) > 1]
    channels = defaultdict(list)
    for block in blocks:
        channels[tuple(block.plane.get(axis, 0) for axis in [*apart, "C"])].append(block)
    images: dict[tuple[Any, ...], list[_CziBlock]] = defaultdict(list)
    factors: dict[tuple[Any, ...], set[int]] = defaultdict(set)
    for (*indices, _), own in sorted(channels.items()):
        finest = max(block.zoom for block in own)
        level = [b for b in own if b.zoom == 1] or [b for b in own if b.zoom > 0.6 * finest]
        key: tuple[Any, ...] = *indices, level[0].kind.startswith("Bgr"), _obstacle(level)
        images[key] += level
        factors[key] |= {round(b.zoom**-0.5) for b in own if 0 < b.zoom < 0.3 * level[0].zoom}
    for key, own in images.items():
        place = {"S": own[0].plane.get("S", 0)} | dict(zip(apart, key, strict=False))
        yield place, sorted(own, key=lambda block: block.tile), factors[key]


def _obstacle(blocks: list[_CziBlock]) -> str:
    """What keeps these blocks from being read, if anything."""
    if any(block.kind not in _TYPES for block in blocks):
        return "A CZI channel of complex values, of 32-bit integers or with alpha"
    if any(block.compression not in _COMPRESSIONS for block in blocks):
        return "This CZI's compression"
    if any(b.zoom > 1 or (b.zoom < 1 and b.compression not in (_PLAIN, _JPEG)) for b in blocks):
        return "A CZI channel that is stored at another size than its image"
    return ""


def _entry(
    blocks: list[_CziBlock],
    factors: set[int],
    name: str,
    scene: ElementTree.Element,
    facts: dict[str, Any],
) -> list[Entry]:
    if obstacle := _obstacle(blocks):
        raise unsupported(obstacle, _REMEDY)
    planes = defaultdict(list)
    along = _indices(blocks)
    for block in blocks:
        planes[tuple(along[axis][block.plane.get(axis, 0)] for axis in _STACK)].append(block)
    present = np.zeros([len(along[axis]) for axis in _STACK], bool)
    present[tuple(np.transpose(list(planes)))] = True
    try:
        shape = taken_shape(present, _STACK)
        cautions = stopped_early(present, shape)
    except FileProblem:
        shape = present.shape
        cautions = (
            f"{np.sum(~present)} of its {present.size} planes were not taken, and are zero.",
        )
    if any(block.zoom < 1 for block in blocks):
        cautions += ("One channel is stored smaller than the image, so its pixels are repeated.",)
    left, top, right, bottom = _around(blocks)
    samples = 3 if blocks[0].kind.startswith("Bgr") else 1
    sizes = dict(zip("PTCZ", shape, strict=True)) | {"Y": bottom - top, "X": right - left}
    dtype = np.result_type(*{_TYPES[block.kind] for block in blocks})

    def pixels() -> np.ndarray:
        data = np.zeros([*sizes.values(), samples], dtype)
        for index in planes.keys() & np.ndindex(shape):
            for (x, y, *_), values in _pieces(planes[index]):
                data[index][y - top :, x - left :][: len(values), : values.shape[1]] = values
        return data

    def chosen(by_channel: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(by_channel[k] for k in along["C"] if 0 <= k < len(by_channel))

    own = {key: chosen(facts[key]) for key in ("channel_names", "channel_colours")}
    bits = chosen(facts["bits"])
    shapes = [(sizes["Y"] // f, sizes["X"] // f) for f in _steps(factors)]
    return [
        entry(
            sizes | {"S": samples},
            dtype,
            pixels,
            name,
            max(bits) if bits and all(bits) else None,
            spacing=facts["spacing"],
            stage=_stage(scene),
            levels=levels_of("YX", [each for each in shapes if min(each)]),
            cautions=cautions,
            **own,
        )
    ]


def _indices(blocks: list[_CziBlock]) -> dict[str, dict[int, int]]:
    """By axis, the place in the image for each of the file's indices. Z and T keep their gaps."""
    found = {}
    for axis in _STACK:
        used = sorted({block.plane.get(axis, 0) for block in blocks})
        if axis in "TZ" and used[-1] - used[0] < 2**16:
            used = list(range(used[0], used[-1] + 1))
        found[axis] = {index: k for k, index in enumerate(used)}
    return found


def _steps(factors: set[int]) -> list[int]:
    """The levels' factors from 1 up. Blocks at the edge are a little off theirs."""
    base = min(factors, default=2)
    return [base**k for k in range(round(math.log(max(factors, default=1), base)) + 1)]


def _around(blocks: list[_CziBlock]) -> tuple[int, int, int, int]:
    lefts, tops, rights, bottoms = zip(*(block.box for block in blocks), strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def _pieces(blocks: list[_CziBlock]) -> Iterator[tuple[tuple[int, ...], np.ndarray]]:
    """The boxes and pixels of a plane. libCZI composes it, if it can read all of its blocks."""
    whole = all(each.path == blocks[0].path and not each.is_beyond_library for each in blocks)
    for group in [blocks] if whole else [[each] for each in blocks]:
        first, (left, top, right, bottom) = group[0], _around(group)
        if first.is_beyond_library:
            yield first.box, _decoded(first)
            continue
        region = left, top, right - left, bottom - top
        values = first.reader.read(region, first.plane, first.plane.get("S"), pixel_type=first.kind)
        yield (left, top), values[..., ::-1]  # blue is first


def _decoded(block: _CziBlock) -> np.ndarray:
    """At its size in the image. JPEG has red first, whatever the type of the pixels says."""
    content, (left, top, right, bottom) = block_content(block.path, block.position), block.box
    if block.compression == _JPEG:
        values = np.atleast_3d(imagecodecs.jpeg_decode(content))
    else:
        values = np.frombuffer(content, "<" + _TYPES[block.kind])
        values = values.reshape(*block.stored, -1)[..., ::-1]
    sides = zip(block.stored, (bottom - top, right - left), strict=True)
    return values[np.ix_(*(np.arange(size) * stored // size for stored, size in sides))]


def _facts(notes: ElementTree.Element) -> dict[str, Any]:
    found = {
        axis: (notes.findtext(f"Metadata/Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "XYZ"
    }
    found["T"] = notes.findtext(_DIMENSIONS + "T/Positions/Interval/Increment"), "s"
    channels = notes.findall(_DIMENSIONS + "Channels/Channel")
    shown = notes.findall("Metadata/DisplaySetting/Channels/Channel")
    count, spare = max(len(channels), len(shown), 1), ElementTree.Element("Channel")
    pairs = list(
        zip(*((each + [spare] * count)[:count] for each in (channels, shown)), strict=True)
    )
    bits = notes.findtext("Metadata/Information/Image/ComponentBitCount")
    depths = (own.findtext("ComponentBitCount") or bits or "" for own, _ in pairs)
    colours = (look.findtext("Color") or own.findtext("Color") or "" for own, look in pairs)
    return {
        "spacing": steps(**found),
        "channel_names": tuple(own.get("Name") or look.get("Name", "") for own, look in pairs),
        "channel_colours": tuple(tint(each.strip()[-6:]) for each in colours),  # of #AARRGGBB
        "bits": tuple(int(each) if each.strip().isdecimal() else 0 for each in depths),
    }


def _stage(scene: ElementTree.Element) -> dict[str, float]:
    centre = (scene.findtext("CenterPosition") or "").split(",")
    position = scene.find("Positions/Position")
    given = dict(zip("XY", centre, strict=False)) if position is None else position.attrib
    return stage_at(**{axis: (given.get(axis), "µm") for axis in "XYZ"})
