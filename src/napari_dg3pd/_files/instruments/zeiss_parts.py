"""What libCZI does not do with a CZI: follow it into further files, and give a block's bytes."""

from __future__ import annotations

import glob
import re
import struct
from pathlib import Path
from typing import NamedTuple

from ..image import damaged

_SEGMENT = 32  # bytes in front of the content of each segment
_HEADER = struct.Struct("<16x16s16xiq")  # the first file's GUID, the part's number, the directory
_ENTRY = struct.Struct("<6xqi10xi")  # a block's position, its part, and how many axes follow
_AXIS = 20  # bytes
_BLOCK = struct.Struct("<i4xq28xi")  # the sizes of its XML and its pixels, and how many axes follow


class CziPart(NamedTuple):
    path: Path
    identity: bytes
    number: int
    directory: int


def parts_of(path: Path) -> list[CziPart]:
    """The files of the same acquisition, in order: a.czi, a(1).czi and so on."""
    own = _part(path)
    stem = re.sub(r" ?\(\d+\)$", "", path.stem) if own.number else path.stem
    pattern = re.compile(re.escape(stem + "#" + path.suffix).replace(r"\#", r"( ?\(\d+\))?"))
    found = {own.number: own}
    for other in sorted(path.parent.glob(glob.escape(stem) + "*")):
        if pattern.fullmatch(other.name) and other != path:
            try:
                part = _part(other)
            except (OSError, struct.error):
                continue
            if part.identity == own.identity:
                found.setdefault(part.number, part)
    return [found[number] for number in sorted(found)]


def _part(path: Path) -> CziPart:
    with path.open("rb") as file:
        file.seek(_SEGMENT)
        return CziPart(path, *_HEADER.unpack(file.read(_HEADER.size)))


def block_places(part: CziPart) -> list[tuple[int, int]]:
    """The position and the part's number of each block in a file's directory."""
    found = []
    with part.path.open("rb") as file:
        file.seek(part.directory + _SEGMENT)
        (count,) = struct.unpack("<i124x", file.read(128))
        for _ in range(count):
            position, number, axes = _ENTRY.unpack(file.read(_ENTRY.size))
            found.append((position, number))
            file.seek(axes * _AXIS, 1)
    return found


def block_content(path: Path, position: int) -> bytes:
    """A block's pixels as they are stored."""
    with path.open("rb") as file:
        file.seek(position + _SEGMENT)
        notes, size, axes = _BLOCK.unpack(file.read(_BLOCK.size))
        if not 0 < size <= path.stat().st_size:
            raise damaged("it ends before its pixels do")
        file.seek(position + _SEGMENT + max(256, _BLOCK.size + axes * _AXIS) + notes)
        return file.read(size)
