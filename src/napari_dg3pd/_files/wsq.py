"""WSQ fingerprints, through the optional wsq package."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from .image import FileProblem, Image, check_claimed_size, damaged
from .units import from_resolution

_END_MARKER = b"\xff\xa1"


def read(path: Path) -> Image:
    try:
        from wsq.WsqImagePlugin import WsqImageFile
    except ImportError:
        raise FileProblem("Reading WSQ needs the wsq package; run: pip install wsq") from None
    content = path.read_bytes()
    if not content.rstrip(b"\0").endswith(_END_MARKER):  # the decoder would read past the end
        raise damaged("its end marker is missing")
    with WsqImageFile(path) as picture:
        check_claimed_size((picture.height, picture.width), 16 * picture.height * picture.width)
        data = np.asarray(picture)
    comment = re.search(rb"\nPPI (\d+)\n", content)
    dpi = int(comment[1]) if comment else 0
    return Image(data, "YX", spacing=from_resolution(dpi, dpi, "inch"))


def check(path: Path, image: Image) -> None:
    raise FileProblem("WSQ is read but not written, because it is lossy; write a .png file.")


def write(path: Path, image: Image) -> None:
    check(path, image)
