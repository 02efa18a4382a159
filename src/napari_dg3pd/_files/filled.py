"""Keeps a result's filled pixels in its record, or names the file beside it that has them."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .formats import beside, read_image
from .image import Image

_ROWS = 256  # a multiple of 8, so that only a plane's last byte is padded


def _strips(filled: Any) -> Iterator[np.ndarray]:
    for plane in np.ndindex(filled.shape[:-2]):
        for top in range(0, filled.shape[-2], _ROWS):
            yield np.asarray(filled[*plane, top : top + _ROWS]) != 0


def filled_entry(filled: Any, room: int) -> dict[str, Any]:
    """The record's entry. It lacks `bits` if they would take more than `room` characters."""
    packer, packed, count = zlib.compressobj(), bytearray(), 0
    for strip in _strips(filled):
        count += int(np.count_nonzero(strip))
        if len(packed) <= room:
            packed += packer.compress(np.packbits(strip).tobytes())
    bits = base64.b64encode(packed + packer.flush()).decode()
    return {"pixels": count} | ({"bits": bits} if count and len(bits) <= room else {})


def stored_filled(path: Path | None, record: dict[str, Any], shape: tuple[int, ...]) -> Any:
    """The filled pixels of a result, whose shape without channels is given. None if unknown."""
    entry = record.get("filled")
    entry = entry if isinstance(entry, dict) else {}
    if entry.get("pixels") == 0:
        return np.broadcast_to(False, shape)
    try:
        if "bits" in entry:
            return _unpacked(entry["bits"], shape)
        return None if path is None else _beside(path, record, shape)
    except (OSError, ValueError, TypeError, zlib.error):
        return None


def spatial_shape(image: Image) -> tuple[int, ...]:
    return tuple(n for axis, n in enumerate(image.data.shape) if axis != image.channel_axis)


def _unpacked(bits: str, shape: tuple[int, ...]) -> np.ndarray:
    planes, pixels = math.prod(shape[:-2]), math.prod(shape[-2:])
    size = planes * math.ceil(pixels / 8)
    packed = zlib.decompressobj().decompress(base64.b64decode(bits), size + 1)
    rows = np.frombuffer(packed, np.uint8).reshape(planes, size // planes)
    return np.unpackbits(rows, axis=1, count=pixels).view(bool).reshape(shape)


def _beside(path: Path, record: dict[str, Any], shape: tuple[int, ...]) -> Any:
    image = read_image(beside(path, "filled"))
    same_run = all((image.record or {}).get(key) == record.get(key) for key in ("input", "mask"))
    return image.data if same_run and tuple(image.data.shape) == shape else None
