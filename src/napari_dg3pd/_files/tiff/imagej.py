"""What ImageJ's description says of a file's channels and values."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..image import Image, tint

# ImageJ gives them to the channels of a file that names none.
_COLOURS = ("FF0000", "00FF00", "0000FF", "FFFFFF", "00FFFF", "FF00FF", "FFFF00")
_STRAIGHT = 0  # the calibration function c0 + c1 x


def channels(notes: dict[str, Any], count: int) -> dict[str, tuple[str, ...]]:
    """As fields of an Image. ImageJ labels planes, with channels varying fastest."""
    labels, tables = (
        each if isinstance(each := notes.get(n), list) else [] for n in ("Labels", "LUTs")
    )
    colours = tuple(tint(t[:, -1]) for t in tables) if len(tables) == count else ()
    if not tables and notes.get("mode") in ("composite", "color") and count <= len(_COLOURS):
        colours = _COLOURS[:count]
    return {
        "channel_names": tuple(labels[:count]) if len(labels) >= count else (),
        "channel_colours": colours,
    }


def calibrated(image: Image, notes: dict[str, Any]) -> Image:
    """ImageJ has no signed type: it stores such values with an offset, which is taken off.

    Any other calibration would change the type or the noise, so it is passed on in words.
    """
    terms = [notes[name] for k in range(10) if (name := f"c{k}") in notes]
    if "cf" not in notes or image.data.dtype.kind != "u" or not terms:
        return image
    rule = f"ImageJ's function {notes['cf']} with the coefficients {', '.join(map(str, terms))}"
    if notes["cf"] == _STRAIGHT and len(terms) == 2:
        if terms == [0, 1]:
            return image
        offset, rule = terms[0], f"{terms[0]} + {terms[1]} x stored value"
        whole = terms[1] == 1 and offset < 0 and offset == int(offset) and image.data.itemsize == 2
        if (
            whole
            and -(2**15) <= int(image.data.min()) + offset <= int(image.data.max()) + offset < 2**15
        ):
            native = replace(image.native, dtype="int16", offset=int(offset))
            return replace(image, data=signed(image.data, int(offset)), native=native)
    rule += f", in {notes['vunit']}" if notes.get("vunit") else ""
    caution = (
        f"Its values have the calibration {rule}. The stored ones are restored, and only an "
        "ImageJ TIFF of the same type applies it again."
    )
    return replace(image, notes=image.notes | {"Values": rule}, cautions=(*image.cautions, caution))


def signed(stored: np.ndarray, offset: int) -> np.ndarray:
    return (stored.astype(np.int32) + offset).clip(-(2**15), 2**15 - 1).astype(np.int16)


def unsigned(values: np.ndarray, offset: int) -> np.ndarray:
    return (values.astype(np.int32) - offset).clip(0, 2**16 - 1).astype(np.uint16)


def without_offset(description: str) -> str:
    """The display range is in stored values, and goes too."""
    return re.sub(r"(?m)^(cf|c\d|vunit|min|max)=.*\n?", "", description)


def resized(description: str, sizes: dict[str, int], pages: int) -> str:
    counts = {"images": pages, "slices": sizes.get("Z", 1), "frames": sizes.get("T", 1)}
    return re.sub(
        r"(?m)^(images|slices|frames)=\d+", lambda m: f"{m[1]}={counts[m[1]]}", description
    )
