"""MRC, the format of electron microscopy, through mrcfile."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from ..image import Entry, damaged
from ..units import Step, steps
from .common import entry

_IMOD = slice(152, 160)  # in the header: its stamp, and flags of which 1 says that bytes are signed


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with warnings.catch_warnings(action="ignore"):  # few programs keep to the standard
        file = mrcfile.mmap(path, permissive=True)
    with file:
        if (data := file.data) is None:
            raise damaged("its header does not fit its size")
        stamp, flags = np.frombuffer(file.header.tobytes()[_IMOD], file.header.nx.dtype)
        if data.dtype == np.int8 and stamp == int.from_bytes(b"IMOD", "little") and not flags & 1:
            data = data.view(np.uint8)
        axes = ("IYX" if file.is_image_stack() else "IZYX")[-data.ndim :]
        sizes = dict(zip(axes, data.shape, strict=True))
        yield [entry(sizes, data.dtype, lambda: np.array(data), _spacing(file.header))]


def _spacing(header: Any) -> dict[str, Step]:
    """A file without calibration claims 0 or exactly 1 Å."""
    cell = zip(header.cella.item(), (header.mx, header.my, header.mz), strict=True)
    sizes = [length / int(count) if count else 0 for length, count in cell]
    order = [int(each) - 1 for each in (header.mapc, header.mapr, header.maps)]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    if sizes[order[0]] == sizes[order[1]] == 1:
        return {}
    return steps(**{axis: (sizes[k], "angstrom") for axis, k in zip("XYZ", order, strict=True)})
