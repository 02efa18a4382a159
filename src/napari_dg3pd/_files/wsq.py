"""WSQ fingerprints, through the optional wsq package."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from wsq.WsqImagePlugin import WsqImageFile

from .image import Image, check_claimed_size, damaged
from .units import from_resolution

_END_MARKER = b"\xff\xa1"


def read(path: Path) -> Image:
    content = path.read_bytes()
    if not content.rstrip(b"\0").endswith(_END_MARKER):  # the decoder would read past the end
        raise damaged("its end marker is missing")
    with WsqImageFile(path) as picture:
        check_claimed_size((picture.height, picture.width), 16 * picture.height * picture.width)
        data = np.asarray(picture)
    comment = re.search(rb"\nPPI (\d+)\n", content)
    dpi = int(comment[1]) if comment else 0
    return Image(data, "YX", spacing=from_resolution(dpi, dpi, "inch"))
