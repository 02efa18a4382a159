"""Nikon's ND2, through nd2. Each stage position is an image."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import nd2

from ..image import Entry
from ..units import Step, steps
from .common import entry


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with nd2.ND2File(path) as file:
        sizes = dict(file.sizes)
        positions = range(sizes.pop("P")) if "P" in sizes else [None]
        channels = getattr(file.metadata, "channels", None) or []
        names, spacing = [each.channel.name for each in channels], _spacing(file, channels)
        yield [
            entry(sizes, file.dtype, partial(file.asarray, position), spacing, "", names)
            for position in positions
        ]


def _spacing(file: Any, channels: list[Any]) -> dict[str, Step]:
    """An axis without calibration claims 1 µm."""
    found = {}
    for volume in [each.volume for each in channels[:1]]:
        along = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
        found = {axis: (size, "µm") for axis, size, calibrated in along if calibrated}
    for loop in file.experiment:
        if loop.type == "TimeLoop":
            found["T"] = loop.parameters.periodDiff.avg or loop.parameters.periodMs, "ms"
    return steps(**found)
