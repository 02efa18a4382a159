"""PNG, BMP and JPEG, through Pillow."""

from __future__ import annotations

import io
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import PIL.Image
from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin

from .._version import SOFTWARE
from .flat import Holds, check_flat, flat_values
from .formats import split_name
from .image import FileProblem, Image, check_claimed_size, parse_record, unsupported
from .units import Step, from_resolution, is_for_show

# Opened directly, because PIL.Image.open applies a process-wide size limit of its own.
_OPENERS: dict[bytes, Any] = {
    b"\x89P": PngImagePlugin.PngImageFile,
    b"BM": BmpImagePlugin.BmpImageFile,
    b"\xff\xd8": JpegImagePlugin.JpegImageFile,
}
_HOLDS: dict[str, Holds] = {
    "PNG": {"bool": (1,), "uint8": (1, 2, 3, 4), "uint16": (1, 2, 3, 4)},
    "BMP": {"bool": (1,), "uint8": (1, 3)},
    "JPEG": {"uint8": (1, 3)},
}
_ORIENTATION = 274
_RESOLUTION, _RESOLUTION_UNIT, _EXIF, _EXPOSURE = (282, 283), 296, 34665, 33434  # Exif's tags
_DEVICE = (271, 272, 305)  # maker, model and program
_text_limit = threading.Lock()
_PNG_DEPTH = 24  # where the bit depth is stored
_PNG_HEADER = 33  # the length of the signature and the first chunk
_MOST_DPI = {"PNG": 2**31 / 40, "BMP": 2**31 / 40, "JPEG": 2**16 - 1}


def read(path: Path) -> Image:
    with path.open("rb") as file:
        start = file.read(_PNG_HEADER)
    with _long_text(), _OPENERS[start[:2]](path) as picture:
        check_claimed_size((picture.height, picture.width), 8 * picture.height * picture.width)
        if getattr(picture, "n_frames", 1) > 1:
            raise unsupported("A PNG that is an animation", "export its frames as a TIFF stack")
        if picture.format == "PNG" and start[_PNG_DEPTH] == 16 and picture.mode != "I;16":
            data = imagecodecs.png_decode(path.read_bytes())  # Pillow would keep only 8 bits
        else:
            data = _pixels(picture)
        info: dict[Any, Any] = picture.info
        stated, exif = _spacing(picture), picture.getexif()
        device = [info.get("Software"), *map(exif.get, _DEVICE)]
        for_show = is_for_show(stated, " ".join(map(str, device)))
        return Image(
            data,
            "YXS"[: data.ndim],
            colour=data.ndim == 3,
            spacing={} if for_show else stated,
            shown_at=stated if for_show else {},
            orientation=exif.get(_ORIENTATION, 1),
            icc_profile=None if picture.mode == "CMYK" else info.get("icc_profile"),
            record=parse_record(info.get(SOFTWARE) or info.get("comment")),
            native=dict(picture.text) if isinstance(picture, PngImagePlugin.PngImageFile) else None,
        )


@contextmanager
def _long_text() -> Iterator[None]:
    """Let one text entry take what Pillow allows for all of them. It has no option for that."""
    with _text_limit:
        usual = PngImagePlugin.MAX_TEXT_CHUNK
        PngImagePlugin.MAX_TEXT_CHUNK = max(usual, PngImagePlugin.MAX_TEXT_MEMORY)
        try:
            yield
        finally:
            PngImagePlugin.MAX_TEXT_CHUNK = usual


def _spacing(picture: PIL.Image.Image) -> dict[str, Step]:
    """Of a JPEG's Exif, Pillow takes one resolution for both, and 72 if there is none."""
    exif, unit = picture.getexif(), "inch"
    across, down = picture.info.get("dpi", (0, 0))
    if picture.format == "JPEG" and picture.info.get("jfif_unit") not in (1, 2):
        units = {2: "inch", 3: "centimeter"}
        unit = units.get(exif.get(_RESOLUTION_UNIT, 2), "")
        across, down = (exif.get(tag, 0) if unit else 0 for tag in _RESOLUTION)
    return from_resolution(float(across), float(down), unit, _EXPOSURE in exif.get_ifd(_EXIF))


def _pixels(picture: PIL.Image.Image) -> np.ndarray:
    """Return grey or colour values, with alpha if any pixel is transparent."""
    transparent = "transparency" in picture.info
    if picture.mode == "P":
        data = np.asarray(picture.convert("RGBA" if transparent else "RGB"))
        if (data[..., 1:3] != data[..., :1]).any():
            return data
        return data[..., 2:] if transparent else data[..., 0]
    if transparent and picture.mode in ("L", "RGB"):
        return np.asarray(picture.convert(picture.mode + "A"))
    if picture.mode == "1":
        return np.asarray(picture.convert("L")) > 0
    return np.asarray(picture.convert("RGB") if picture.mode == "CMYK" else picture)


def _format_name(path: Path) -> str:
    found = split_name(path)[2]
    assert found is not None
    return found.name


def check(path: Path, image: Image) -> None:
    name = _format_name(path)
    check_flat(image, name, _HOLDS[name])
    if name == "JPEG" and max(image.data.shape) > 65500:
        raise FileProblem("JPEG cannot hold more than 65,500 pixels a side; write a .png file.")


def write(path: Path, image: Image) -> None:
    name = _format_name(path)
    values = flat_values(image, name)
    options = _options(name, image)
    if values.dtype != np.uint16 or values.ndim == 2:
        PIL.Image.fromarray(values).save(path, name, **options)
        return
    # Pillow cannot write 16-bit colour, and imagecodecs no metadata: each supplies its chunks.
    pixels = bytes(imagecodecs.png_encode(values))
    PIL.Image.new("L", (1, 1)).save(stub := io.BytesIO(), name, **options)
    metadata = stub.getvalue()[_PNG_HEADER : stub.getvalue().rindex(b"IDAT") - 4]
    path.write_bytes(pixels[:_PNG_HEADER] + metadata + pixels[_PNG_HEADER:])


def _options(name: str, image: Image) -> dict[str, Any]:
    options: dict[str, Any] = {"icc_profile": image.icc_profile}
    if image.dpi and max(image.dpi) <= _MOST_DPI[name]:
        options["dpi"] = image.dpi
    elif name == "BMP":
        options["dpi"] = (0, 0)  # unknown; Pillow would claim 96
    if image.orientation != 1:
        options["exif"] = PIL.Image.Exif()
        options["exif"][_ORIENTATION] = image.orientation
    record = json.dumps(image.record)
    if name == "JPEG":
        options.update(comment=record, quality=95, subsampling=0)
    elif name == "PNG":
        options["pnginfo"] = PngImagePlugin.PngInfo()
        notes = image.native if isinstance(image.native, dict) else {}
        for key, text in {**notes, SOFTWARE: record}.items():
            options["pnginfo"].add_text(key, text)
    return options
