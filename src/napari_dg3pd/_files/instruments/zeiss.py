"""Zeiss's CZI, through czifile. Each scene is an image, with its tiles put in place."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np

from ..image import Entry, FileProblem
from ..units import steps
from .common import entry

_DECODED = (0, 1, 4)  # by czifile: raw, JPEG and JPEG XR
_ZSTD, _ZSTD_WITH_HEADER = 5, 6
_SPLIT_BYTES = b"\x03\x01\x01"  # the header that says that all low bytes come first


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with czifile.CziFile(str(path)) as file:
        notes = ElementTree.fromstring(file.metadata() or "<none/>")
        scenes = defaultdict(list)
        for block in sorted(file.subblock_directory, key=lambda each: each.mosaic_index or 0):
            if block.stored_shape == block.shape:  # else it is a level of a pyramid
                scenes[dict(zip(block.axes, block.start, strict=True)).get("S", 0)].append(block)
        yield [_scene(blocks, number, notes) for number, blocks in sorted(scenes.items())]


def _scene(blocks: list[Any], number: int, notes: ElementTree.Element) -> Entry:
    starts = np.array([block.start for block in blocks])
    starts -= starts.min(0)
    ends = starts + [block.shape for block in blocks]
    dtype = np.result_type(*{np.dtype(block.dtype).base for block in blocks})

    def pixels() -> np.ndarray:
        data = np.zeros(ends.max(0), dtype)
        for block, start, end in zip(blocks, starts, ends, strict=True):
            data[tuple(map(slice, start, end))] = _decoded(block)
        return data

    sizes = dict(zip(blocks[0].axes, ends.max(0), strict=True))
    sizes.pop("S", None)
    sizes["S"] = sizes.pop("0")
    found = {
        axis: (notes.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "XYZ"
    }
    dimensions = ".//Information/Image/Dimensions/"
    found["T"] = notes.findtext(dimensions + "T/Positions/Interval/Increment"), "s"
    names = [each.get("Name", "") for each in notes.findall(dimensions + "Channels/Channel")]
    scene = notes.find(dimensions + f"S/Scenes/Scene[@Index='{number}']")
    name = "" if scene is None else scene.get("Name", "")
    return entry(sizes, dtype, pixels, steps(**found), name, names)


def _decoded(block: Any) -> np.ndarray:
    if block.compression in _DECODED:
        return np.asarray(block.data_segment().data(resize=False))
    if block.compression not in (_ZSTD, _ZSTD_WITH_HEADER):
        raise FileProblem("This CZI's compression cannot be read; export it from ZEN as OME-TIFF.")
    packed = block.data_segment().data(raw=True)
    start = packed[0] if block.compression == _ZSTD_WITH_HEADER else 0
    raw = np.frombuffer(imagecodecs.zstd_decode(packed[start:]), np.uint8)
    if packed[:start] == _SPLIT_BYTES:
        raw = raw.reshape(2, -1).T.ravel()
    data = raw.view(np.dtype(block.dtype).base).reshape(block.shape)
    return data[..., [2, 1, 0, 3][: data.shape[-1]]] if data.shape[-1] > 2 else data
