"""Leica's LIF, through liffile."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import liffile

from ..image import Entry
from ..units import steps
from .common import entry

_AXES = {"1": "X", "2": "Y", "3": "Z", "4": "T"}


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with liffile.LifFile(path) as file:
        yield [_entry(image) for image in file.images if not image.is_flim]


def _entry(image: Any) -> Entry:
    found = {}
    for along in image.xml_element.iterfind("Data/Image/ImageDescription/Dimensions/*"):
        gaps = int(along.get("NumberOfElements")) - 1  # its length runs from centre to centre
        if gaps and (axis := _AXES.get(along.get("DimID"))):
            found[axis] = abs(float(along.get("Length"))) / gaps, along.get("Unit")
    sizes = dict(image.sizes)
    if "Y" not in sizes and {"Z", "X"} <= sizes.keys():  # a vertical section
        sizes = {"Y" if axis == "Z" else axis: size for axis, size in sizes.items()}
        found["Y"] = found.pop("Z")
    return entry(sizes, image.dtype, image.asarray, steps(**found), image.path)
