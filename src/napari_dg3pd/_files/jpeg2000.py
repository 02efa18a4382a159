"""JPEG 2000, in which prints of 1000 dpi are exchanged. Pillow would rescale 12-bit values."""

from __future__ import annotations

from pathlib import Path

import imagecodecs
from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

from .image import Image, check_claimed_size
from .units import from_resolution

_CODESTREAM, _DEPTH = b"\xff\x4f\xff\x51", 42  # its start, and where the bits less one follow


def read(path: Path) -> Image:
    with Jpeg2KImageFile(path) as picture:
        check_claimed_size((picture.height, picture.width), 16 * picture.height * picture.width)
        across, down = picture.info.get("dpi", (0, 0))
    data = imagecodecs.jpeg2k_decode(content := path.read_bytes())
    bits = content[content.index(_CODESTREAM) + _DEPTH] % 128 + 1
    colour = data.ndim == 3 and data.shape[-1] <= 4
    image = Image(data, "YXS"[: data.ndim], colour, from_resolution(across, down, "inch"))
    return image.with_bits(bits)
