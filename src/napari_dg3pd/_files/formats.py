"""The table of file formats. Files are read by their content and written by their suffix."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from .image import FileProblem, Image, damaged, parse_record


class Codec(Protocol):
    """What the module of a format provides."""

    def read(self, path: Path) -> Image: ...

    def check(self, path: Path, image: Image) -> None:
        """Raise FileProblem if `write` could not hold the image. Its pixels are not read."""

    def write(self, path: Path, image: Image) -> None: ...


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    lossy: bool = False
    holds_floats: bool = False
    holds_record: bool = True  # else it goes into a file beside the image
    room: int = 2**28  # characters of the record, for the filled pixels

    @property
    def codec(self) -> Codec:
        return cast(Codec, import_module(f".{self.module}", __package__))


ZARR = Format("OME-Zarr", "zarr", (".ome.zarr", ".zarr"), holds_floats=True, room=2**18)
FORMATS = (
    Format(
        "TIFF",
        "tiff",
        (".ome.tiff", ".ome.tif", ".tiff", ".tif", ".btf"),
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        holds_floats=True,
    ),
    ZARR,
    Format("PNG", "pictures", (".png",), (b"\x89PNG",), room=2**19),
    Format("BMP", "pictures", (".bmp",), (b"BM",), holds_record=False),
    Format("JPEG", "pictures", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), lossy=True, room=50_000),
    Format(
        "PGM",
        "netpbm",
        (".pgm", ".ppm", ".pbm", ".pnm"),
        tuple(b"P%d" % kind for kind in range(1, 7)),
        holds_record=False,
    ),
    Format("WSQ", "wsq", (".wsq",), (b"\xff\xa0",), lossy=True),
)
NAMES = ", ".join(each.name for each in FORMATS[:-1]) + f" or {FORMATS[-1].name}"


def split_name(path: Path) -> tuple[str, str, Format | None]:
    """Return a path's stem, its image suffix as it is spelt, and the format for that."""
    for each in FORMATS:
        for suffix in each.suffixes:
            if path.name.lower().endswith(suffix):
                return path.name[: -len(suffix)], path.name[-len(suffix) :], each
    return path.name, "", None


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def sidecar(path: Path) -> Path:
    """Where the record of an image goes if its format has no room for it."""
    return path.with_name(path.name + ".json")


def beside(path: Path, part: str) -> Path:
    """Where a part of a result goes."""
    stem, suffix, found = split_name(path)
    return path.with_name(f"{stem}_{part}{suffix if found is ZARR else '.tif'}")


def read_image(path: str | os.PathLike[str]) -> Image:
    """Read an image of any supported format. A Zarr image's pixels are read on demand.

    Raises ValueError if the file is not a sound image, and OSError if it cannot be opened.
    """
    path = Path(path)
    found = _identify(path)
    try:
        image = found.codec.read(path)
    except FileProblem:
        raise
    except Exception as error:  # each decoder has its own ways to fail on a broken file
        raise damaged(error) from error
    if not found.holds_record and sidecar(path).is_file():
        return replace(image, record=parse_record(sidecar(path).read_bytes()))
    return replace(image, lossy=found.lossy)


def read_axes(path: str | os.PathLike[str], shape: tuple[int, ...]) -> str:
    """The axes of a TIFF or Zarr image, without its pixels. Empty unless it has this shape."""
    try:
        found = _identify(Path(path))
        if found is ZARR:
            image = read_image(path)
            return image.axes if tuple(image.data.shape) == shape else ""
        from .tiff.reading import axes

        return axes(Path(path), shape)
    except (OSError, ValueError):
        return ""


def read_record(path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """The record of the run that wrote a file, if one did. A TIFF's pixels are not read."""
    try:
        if _identify(Path(path)).module != "tiff":
            return read_image(path).record
        from .tiff.reading import record

        return record(Path(path))
    except (OSError, ValueError):
        return None


def read_mask(path: str | os.PathLike[str]) -> np.ndarray:
    """Return a bool array that is true where the image in a file marks pixels as missing."""
    return np.asarray(marks(read_image(path))) != 0


def marks(mask: Image) -> Any:
    """Return an array that is non-zero at the marked pixels. A plain Zarr mask is not loaded.

    In a colour image with transparent pixels, all others are marked. In any other, all that are
    not black. JPEG leaves faint echoes around each mark, which do not count.
    """
    if not (mask.colour or mask.lossy):
        return mask.data
    values = np.asarray(mask.data)
    if mask.channel_axis is not None:
        values = np.moveaxis(values, mask.channel_axis, 0)
        if len(values) in (2, 4):
            if not values[-1].all():
                return values[-1]
            values = values[:-1]
        values = values.max(axis=0)
    return values > values.max() // 2 if mask.lossy else values


def _identify(path: Path) -> Format:
    if path.is_dir():
        if not is_zarr(path):
            raise FileProblem("This folder is not a Zarr image, because it has no Zarr metadata.")
        return ZARR
    with path.open("rb") as file:
        start = file.read(4)
    for each in FORMATS:
        if start.startswith(each.signatures):
            return each
    if not start:
        raise damaged("it is empty")
    raise FileProblem(f"This is not a {NAMES} image; export it as one of these.")
