"""PGM, PPM and PBM, through netpbmfile. Pillow would rescale a 12-bit file to 16 bits."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import netpbmfile
import numpy as np

from .flat import Holds, check_flat, flat_values
from .image import Entry, Image, check_claimed_size, damaged

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|%b)++\d++" % _COMMENT
_HEADER = re.compile(rb"\s*+P(?:[14]|[2356]%b)(?:%b){2}(?:%b)?\s" % (_NUMBER, _NUMBER, _COMMENT))
_NEXT_TEXT = re.compile(rb"^P[1-6]\s", re.MULTILINE)
_HOLDS: dict[str, Holds] = {
    ".pbm": {"bool": (1,)},
    ".pgm": {"uint8": (1,), "uint16": (1,)},
    ".ppm": {"uint8": (3,), "uint16": (3,)},
    ".pnm": {"bool": (1,), "uint8": (1, 3), "uint16": (1, 3)},
}


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    """netpbmfile knows only one image in a file, and only tidy comments."""
    content, found, start = path.read_bytes(), [], 0
    while header := _HEADER.match(content, start):
        kind, *numbers = re.sub(_COMMENT, b" ", header[0]).split()
        width, height, maximum = map(int, [*numbers, b"1"][:3])
        depth = 3 if kind in (b"P3", b"P6") else 1
        row = math.ceil(width / 8) if kind == b"P4" else width * depth * (1 + (maximum > 255))
        check_claimed_size((height, width), height * width * depth * 2)
        if kind < b"P4":  # text
            after = _NEXT_TEXT.search(content, header.end())
        else:
            after = _HEADER.match(content, header.end() + height * row)
        start = after.start() if after else len(content)
        tidy = b" ".join([kind, *numbers]) + b"\n" + content[header.end() : start]
        shape = (height, width, 3)[: 2 + (depth > 1)]
        found.append(Entry(partial(_decode, tidy), "YXS"[: len(shape)], shape))
    if not found:
        raise damaged("its header is not valid")
    yield found


def _decode(content: bytes) -> Image:
    with netpbmfile.NetpbmFile(io.BytesIO(content)) as file:
        data = file.asarray()
    if data.dtype == bool:
        return Image(~data, file.axes)  # PBM stores ink, not light
    data = data.astype(data.dtype.newbyteorder("="))
    maximum = file.maxval if file.maxval < np.iinfo(data.dtype).max else None
    return Image(data, file.axes, colour=file.depth > 1, maximum=maximum)


def check(path: Path, image: Image) -> None:
    check_flat(image, path.suffix[1:].upper(), _HOLDS[path.suffix.lower()])


def write(path: Path, image: Image) -> None:
    values = flat_values(image, "PGM")
    if values.dtype == bool:
        netpbmfile.imwrite(path, ~values, magicnumber="P4", maxval=1)
    else:
        maximum = image.maximum or np.iinfo(values.dtype).max
        netpbmfile.imwrite(
            path, values, magicnumber="P5" if values.ndim == 2 else "P6", maxval=maximum
        )
