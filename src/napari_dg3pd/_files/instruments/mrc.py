"""MRC, the format of electron microscopy. mrcfile reads the headers.

The pixels follow them as a plain array. mrcfile lacks the modes 16 and 101, and takes all bytes
for signed, which they are only since MRC2014.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from ..axes import AxisLabel
from ..image import Entry, damaged, unsupported
from ..units import Step, steps
from .common import entry

_RGB, _NIBBLES = 16, 101
_TYPES = {0: "i1", 1: "i2", 2: "f4", 6: "u2", 12: "f2", _RGB: "u1", _NIBBLES: "u1"}
_COMPLEX = (3, 4)
_IMOD = slice(152, 160)  # in the header: its stamp, and flags of which 1 says that bytes are signed
_SECTIONS = slice(128, 132)  # two numbers that describe the extended header's entry for a section


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    # Few programs keep to the standard.
    with (
        warnings.catch_warnings(action="ignore"),
        mrcfile.open(path, permissive=True, header_only=True) as file,
    ):
        header, tilts = file.header, _tilts(file)
    mode, (count, rows, columns) = int(header.mode), map(int, (header.nz, header.ny, header.nx))
    if mode in _COMPLEX:
        raise unsupported("An MRC file of complex values", "export a picture of it as TIFF")
    if mode not in _TYPES or min(count, rows, columns) < 1:
        raise damaged("its header is not valid")
    dtype = np.dtype(_TYPES[mode]).newbyteorder(header.mode.dtype.byteorder)
    row = {_RGB: 3 * columns, _NIBBLES: math.ceil(columns / 2)}.get(mode, columns)
    start = header.nbytes + int(header.nsymbt)
    if start + count * rows * row * dtype.itemsize > path.stat().st_size:
        raise damaged("its header does not fit its size")

    def pixels() -> np.ndarray:
        data = np.fromfile(path, dtype, count * rows * row, offset=start).reshape(-1, row)
        if mode == _NIBBLES:  # the lower half of a byte comes first
            return np.stack([data & 15, data >> 4], -1).reshape(len(data), -1)[:, :columns]
        return data

    stack, labels = _stack(header, path.suffix.lower(), tilts)
    sizes = stack | {"Y": rows, "X": columns, "S": 3 if mode == _RGB else 1}
    cautions: tuple[str, ...] = ()
    if dtype.kind == "i":
        first = np.fromfile(path, dtype, min(rows * row, 2**22), offset=start)
        unsigned, cautions = _is_unsigned(header, first)
        dtype = np.dtype(dtype.str.replace("i", "u")) if unsigned else dtype
    facts = {"spacing": _spacing(header), "labels": labels, "cautions": cautions}
    yield [entry(sizes, dtype, pixels, "", 4 if mode == _NIBBLES else None, **facts)]


def _is_unsigned(header: Any, sample: np.ndarray) -> tuple[bool, tuple[str, ...]]:
    """By IMOD's flag, the stated range, the version, or else the values: then with a caution."""
    stamp, flags = np.frombuffer(header.tobytes()[_IMOD], header.nx.dtype)
    if sample.itemsize == 1 and stamp == int.from_bytes(b"IMOD", "little"):
        return not flags & 1, ()
    top = np.iinfo(sample.dtype).max
    if 0 <= header.dmin <= header.dmax and top < header.dmax <= 2 * top + 1:
        return True, ()
    stated = header.dmin < header.dmax and (header.dmin < 0 or sample.min() >= 0)
    if stated or sample.itemsize > 1 or 20140 <= header.nversion < 30000:
        return False, ()
    signed, unsigned = (np.abs(np.diff(e.astype(int))).sum() for e in (sample, sample.view("u1")))
    word = "unsigned" if unsigned <= signed else "signed"
    caution = f"It does not say whether its bytes have a sign; they look {word}, and are read so."
    return bool(unsigned <= signed), (caution,) * bool(sample.min() < 0)


def _stack(header: Any, suffix: str, tilts: np.ndarray) -> tuple[dict[str, int], dict[str, Any]]:
    """The axes in front of the plane, and their labels. Tilt series often claim to be volumes."""
    count, depth = int(header.nz), int(header.mz)
    if len(tilts) == count and np.isfinite(tilts).all() and np.ptp(tilts) > 1:
        return {"A": count}, {"A": AxisLabel("tilt", tuple(tilts.round(3).tolist()), "degree")}
    if suffix in (".st", ".ali"):
        return {"A": count}, {"A": AxisLabel("tilt")}
    if 401 <= header.ispg <= 630 and depth > 0 and count % depth == 0:
        return {"O": count // depth, "Z": depth}, {"O": AxisLabel("volume")}
    if suffix == ".mrcs":
        return {"O": count}, {"O": AxisLabel("image")}
    return {"Z" if header.ispg or suffix == ".rec" else "I": count}, {}


def _tilts(file: Any) -> np.ndarray:
    """The angle of each section, from the extended header of Thermo Fisher, SerialEM or Agard."""
    header, extended = file.header, file.extended_header
    if extended is None or header.exttyp in (b"CCP4", b"MRCO"):
        return np.zeros(0)
    if header.exttyp in (b"FEI1", b"FEI2"):
        indexed = file.indexed_extended_header
        return np.zeros(0) if indexed is None else np.array(indexed["Alpha tilt"], float)
    order = header.nx.dtype.byteorder
    first, second = np.frombuffer(header.tobytes()[_SECTIONS], order + "i2").tolist()
    # SerialEM gives the bytes of an entry, and a flag for each item in it. The tilt is the first.
    if first > 0 and first == sum(n for k, n in enumerate((2, 6, 4, 2, 2, 4)) if second >> k & 1):
        kind, offset, stride, unit = "i2", 0, first, 0.01 * (second & 1)
    else:  # so many integers, and then so many floats
        kind, offset, stride, unit = "f4", 4 * first, 4 * (first + second), 1
    if first < 0 or second < 1 or not 0 < int(header.nz) * stride <= extended.nbytes:
        return np.zeros(0)
    angles = np.ndarray(int(header.nz), order + kind, extended.tobytes(), offset, [stride])
    return unit * angles.astype(float)


def _spacing(header: Any) -> dict[str, Step]:
    """A file without calibration claims 0 or exactly 1 Å."""
    cell = zip(header.cella.item(), (header.mx, header.my, header.mz), strict=True)
    sizes = [length / int(count) if count else 0 for length, count in cell]
    order = [int(each) - 1 for each in (header.mapc, header.mapr, header.maps)]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    if sizes[order[0]] == sizes[order[1]] == 1:
        return {}
    return steps(**{axis: (sizes[k], "angstrom") for axis, k in zip("XYZ", order, strict=True)})
