"""Carries over Olympus's SIS tag, which points to a header that points to further blocks."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tifffile

TAG = 33560
STAND_IN = (TAG, "I", 1, 8, True)  # as tifffile takes it, pointing to anywhere in the file
_HEADER, _POINTER = struct.Struct("<58sH"), struct.Struct("<hhI")
_CALIBRATION, _CALIBRATION_SIZE = 1, 220  # the one block whose length is known


@dataclass(frozen=True)
class Sis:
    header: bytes
    calibration: bytes


def read(page: Any) -> Sis | None:
    if (tag := page.tags.get(TAG)) is None:
        return None
    with open(page.parent.filehandle.path, "rb") as file:
        file.seek(tag.valueoffset)
        header, count = _HEADER.unpack(file.read(_HEADER.size))
        for kind, _, offset in _POINTER.iter_unpack(file.read(count * _POINTER.size)):
            if kind == _CALIBRATION:
                file.seek(offset)
                return Sis(header, file.read(_CALIBRATION_SIZE))
    return None


def append(path: Path, sis: Sis) -> None:
    """Complete a classic TIFF that was written with the stand-in."""
    with path.open("r+b") as file:
        with tifffile.TiffFile(path) as tiff:
            order, entry = tiff.byteorder, tiff.pages.first.offset
        file.seek(entry)
        (count,) = struct.unpack(order + "H", file.read(2))
        codes = [code for (code,) in struct.iter_unpack(order + "H10x", file.read(12 * count))]
        end = file.seek(0, 2)
        start = end + end % 2
        block = _POINTER.pack(_CALIBRATION, 1, start + _HEADER.size + _POINTER.size)
        file.write(bytes(end % 2) + _HEADER.pack(sis.header, 1) + block + sis.calibration)
        file.seek(entry + 2 + 12 * codes.index(TAG) + 8)
        file.write(struct.pack(order + "I", start))
