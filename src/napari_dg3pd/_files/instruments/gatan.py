"""DigitalMicrograph's DM3 and DM4, through the tags that ncempy parses.

Its own list of images takes the first for a thumbnail whatever that is, and loses count if any
other tag is named like those of an image.
"""

from __future__ import annotations

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from ncempy.io import dm

from ..image import Entry, guarded, unsupported
from ..units import Step, is_length, steps
from .common import entry, evenly

_TYPES = {1: "i2", 2: "f4", 3: "c8", 6: "u1", 7: "i4", 9: "i1", 10: "u2", 11: "u4", 12: "f8"}
_TYPES |= {13: "c16", 14: "?"}
_COLOUR = (8, 23)  # four bytes a pixel, of which blue is the first
_SPECIAL = {"ev": ("E", "energy"), "kev": ("E", "energy")}  # by unit
_SPECIAL |= dict.fromkeys(["°", "deg", "degree", "degrees", "rad", "mrad"], ("A", "angle"))


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with path.open("rb") as stream:
        start = stream.read(16)
    order = start[8:12] if start[3] == 3 else start[12:]
    if order == bytes(4):
        raise unsupported("A big-endian DM file", "save it again with DigitalMicrograph")
    # It counts tags in 8 bits.
    with warnings.catch_warnings(action="ignore"), dm.fileDM(path, on_memory=False) as file:
        images: dict[str, dict[str, Any]] = defaultdict(dict)
        thumbnails = set()
        for name, value in file.allTags.items():
            if own := re.fullmatch(r"\.ImageList\.([^.]+)\.(?:ImageData\.(.+)|(Name))", name):
                images[own[1]][own[2] or own[3]] = value
            elif re.fullmatch(r"\.Thumbnails\.[^.]+\.ImageIndex", name):
                thumbnails.add(int(value))
    listed = [tags for k, tags in enumerate(images.values()) if k not in thumbnails]
    found = [guarded(partial(_entries, path, tags), tags.get("Name") or "")[0] for tags in listed]
    if not thumbnails and len(listed) > 1 and _starts_with_thumbnail(listed):
        found = [*found[1:], replace(found[0], aside=True)]
    yield found


def _shape(tags: dict[str, Any]) -> list[int]:
    return [int(size) for name, size in tags.items() if name.startswith("Dimensions.")]


def _starts_with_thumbnail(listed: list[dict[str, Any]]) -> bool:
    """For a file that does not say which image is one."""
    first, sizes = listed[0], [math.prod(_shape(tags)) for tags in listed]
    plain = len(_shape(first)) == 2 and not first.get("Calibrations.Dimension.1.Units")
    return plain and (first.get("DataType") in _COLOUR or 4 * sizes[0] <= max(sizes))


def _entries(path: Path, tags: dict[str, Any]) -> list[Entry]:
    kind, shape = int(tags["DataType"]), _shape(tags)
    if (kind not in _TYPES and kind not in _COLOUR) or len(shape) > 4:
        raise unsupported(f"DigitalMicrograph's data type {kind} with {len(shape)} axes")
    sizes: dict[str, int] = {}
    found: dict[str, Step] = {}
    labels, notes = {}, {}
    for k, count in enumerate(shape, 1):
        origin, scale, unit = _calibration(tags, f"Dimension.{k}")
        axis, word = ("XY"[k - 1], "") if k < 3 else _meaning(unit, "".join(sizes), found, shape)
        sizes[axis] = count
        found |= steps(**{axis: (abs(scale), unit)})
        if word:
            labels[axis] = evenly(word, -origin * scale, scale, count, unit)
        elif unit and axis in found and not found[axis].unit:  # reciprocal space, or energy
            notes["Columns" if k == 1 else "Rows"] = f"{scale:g} {unit} apart"
    origin, scale, unit = _calibration(tags, "Brightness")
    cautions = []
    if (origin, scale) != (0, 1):
        notes["Values"] = rule = f"(stored value - {origin:g}) x {scale:g} {unit}".strip()
        cautions.append(f"Its values have the calibration {rule}; the stored ones are restored.")
    dtype, samples = np.dtype("<" + _TYPES.get(kind, "u1")), 4 if kind in _COLOUR else 1

    def pixels() -> np.ndarray:
        data = np.fromfile(path, dtype, math.prod(shape) * samples, offset=tags["Data.arrayOffset"])
        return data.reshape(-1, 4)[:, 2::-1] if kind in _COLOUR else data

    sizes = dict(reversed(sizes.items())) | {"S": min(samples, 3)}
    facts = {"spacing": found, "labels": labels, "notes": notes, "cautions": tuple(cautions)}
    return [entry(sizes, dtype, pixels, tags.get("Name") or "", None, **facts)]


def _calibration(tags: dict[str, Any], part: str) -> tuple[float, float, str]:
    origin, scale, unit = (
        tags.get(f"Calibrations.{part}.{n}") for n in ("Origin", "Scale", "Units")
    )
    return float(origin or 0), float(f"{scale or 1:.7g}"), str(unit or "").strip()


def _meaning(unit: str, taken: str, found: dict[str, Any], shape: list[int]) -> tuple[str, str]:
    """The letter of an axis beyond the plane, and its word if it is a special one."""
    step, across = steps(X=(1, unit))["X"], found.get("X")
    if unit.lower() in _SPECIAL:
        options = [_SPECIAL[unit.lower()]]
    elif is_length(step):  # a pattern at each point of a scan has no depth
        volume = len(shape) == 3 and across and is_length(across)
        options = [("Z", "")] if volume else [("R", "scan column"), ("M", "scan row")]
    elif step.unit:
        options = [("T", "")]
    else:
        options = [] if unit else [("I", ""), ("Q", "")]
    return next(each for each in [*options, ("O", "other"), ("N", "other")] if each[0] not in taken)
