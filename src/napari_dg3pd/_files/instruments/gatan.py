"""DigitalMicrograph's DM3 and DM4, through ncempy. The thumbnail is not listed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ncempy.io import dm

from ..image import Entry, FileProblem
from ..units import is_length, steps
from .common import entry

_COLOUR = (8, 23)  # data types


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with dm.fileDM(path, on_memory=False) as file:
        skipped = int(file.numObjects > 1)
        if any(kind in _COLOUR for kind in file.dataType[skipped:]):
            raise FileProblem("Colour images of DigitalMicrograph cannot be read; export a TIFF.")
        yield [_entry(file, index) for index in range(file.numObjects - skipped)]


def _entry(file: Any, index: int) -> Entry:
    stored = index + (file.numObjects > 1)
    count, first = file.dataShape[stored], sum(file.dataShape[:stored])
    shape = [each[stored] for each in (file.xSize, file.ySize, file.zSize, file.zSize2)][:count]
    scales = zip(file.scale[first:], file.scaleUnit[first:], strict=False)
    spacing, axes = steps(**dict(zip("XYZI", scales, strict=False))), "XYZI"[:count]
    if "Z" in spacing and not is_length(spacing["Z"]):  # time, energy or angle
        spacing["T"] = spacing.pop("Z")
        axes = axes.replace("Z", "T" if spacing["T"].unit else "Q")
    sizes = dict(zip(axes[::-1], shape[::-1], strict=True))
    dtype = file._DM2NPDataType(file.dataType[stored])
    return entry(sizes, dtype, lambda: file.getDataset(index)["data"], spacing)
