"""The table of file formats. Files are read by their content and written by their suffix."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from .image import Entry, FileProblem, Image, damaged, parse_record


class Codec(Protocol):
    """What the module of a format provides: `read` or `entries`, and the rest if it is written."""

    def read(self, path: Path) -> Image: ...

    def entries(self, path: Path) -> AbstractContextManager[list[Entry]]: ...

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
    becomes: str = ""  # the suffix of its results, unless that is its own
    written: bool = True
    library: str = ""  # that the base install lacks

    @property
    def codec(self) -> Codec:
        try:
            return cast(Codec, import_module(f".{self.module}", __package__))
        except ImportError:
            if not self.library:
                raise
            name, bound, _ = self.library.partition("<")
            command = f'pip install "{self.library}"' if bound else f"pip install {name}"
            raise FileProblem(
                f"Reading {self.name} needs the {name} package; run: {command}"
            ) from None


_makers = partial(Format, becomes=".ome.tif", written=False)
_JP2 = b"\0\0\0\x0cjP  "
ZARR = Format("OME-Zarr", "zarr", (".ome.zarr", ".zarr"), holds_floats=True, room=2**18)
TIFF = Format(
    "TIFF",
    "tiff",
    (".ome.tiff", ".ome.tif", ".ome.btf", ".tiff", ".tif", ".btf"),
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    holds_floats=True,
)
# fmt: off
FORMATS = (
    TIFF,
    ZARR,
    Format("PNG", "pictures", (".png",), (b"\x89PNG",), room=2**19),
    Format("BMP", "pictures", (".bmp",), (b"BM",), holds_record=False),
    Format("JPEG", "pictures", (".jpg", ".jpeg"), (b"\xff\xd8\xff",), lossy=True, room=50_000,
           becomes=".png"),
    Format("PGM", "netpbm", (".pgm", ".ppm", ".pbm", ".pnm"),
           tuple(b"P%d" % kind for kind in range(1, 7)), holds_record=False),
    Format("WSQ", "wsq", (".wsq",), (b"\xff\xa0",), lossy=True, becomes=".png", written=False,
           library="wsq"),
    _makers("JPEG 2000", "jpeg2000", (".jp2", ".j2k"), (_JP2, b"\xff\x4f\xff\x51")),
    _makers("OME companion", "tiff", (".companion.ome",)),
    _makers("ND2", "instruments.nikon", (".nd2",), (b"\xda\xce\xbe\x0a", _JP2), library="nd2"),
    _makers("CZI", "instruments.zeiss", (".czi",), (b"ZISRAW",), library="czifile<2020"),
    _makers("LIF", "instruments.leica", (".lif",), (b"p\0\0\0",), library="liffile"),
    _makers("MRC", "instruments.mrc", (".mrc", ".mrcs", ".rec", ".st"), library="mrcfile"),
    _makers("DM3/DM4", "instruments.gatan", (".dm3", ".dm4"), (b"\0\0\0\3", b"\0\0\0\4"),
            library="ncempy"),
)
# fmt: on
NAMES = ", ".join(each.name for each in FORMATS[:-1]) + f" or {FORMATS[-1].name}"
_MOST_LISTED = 12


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


def list_images(path: str | os.PathLike[str]) -> list[Entry]:
    """What a file holds, without reading pixels. They cannot be loaded."""
    with _opened(Path(path)) as (_, entries):
        return entries


def main_series(entries: list[Entry]) -> list[int]:
    """The numbers of the images that a file stands for."""
    return [k for k, entry in enumerate(entries) if not entry.aside] or [*range(len(entries))]


def chosen_series(entries: list[Entry], series: int | None) -> int:
    """Raise FileProblem unless `series` names an image, or the file has just one."""
    if series is None and len(main := main_series(entries)) == 1:
        return main[0]
    if series is not None and 0 <= series < len(entries):
        return series
    numbers = main_series(entries) if series is None else range(len(entries))
    listed = [f"{k}: {entries[k]}" if entries[k].shape else str(k) for k in numbers]
    listing = ", ".join(listed[:_MOST_LISTED]) + ", ..." * (len(listed) > _MOST_LISTED)
    if series is not None:
        raise FileProblem(f"This file has no series {series}; choose one of {listing}.")
    raise FileProblem(
        f"This file holds {len(listed)} different images, {listing}; choose one with --series, or "
        "give a folder as the output to restore them all."
    )


def read_image(path: str | os.PathLike[str], series: int | None = None) -> Image:
    """Read an image of any supported format. A Zarr image's pixels are read on demand.

    Raises ValueError if the file is not a sound image, and OSError if it cannot be opened.
    """
    path = Path(path)
    with _opened(path) as (found, entries):
        entry = entries[chosen_series(entries, series)]
        image = replace(entry.load(), lossy=found.lossy, files=entry.files * (len(entry.files) > 1))
    if not found.holds_record and sidecar(path).is_file():
        return replace(image, record=parse_record(sidecar(path).read_bytes()))
    return image


def read_axes(path: str | os.PathLike[str], shape: tuple[int, ...]) -> str:
    """The axes of a file's image of this shape, without its pixels. Empty if it has none."""
    try:
        return next((entry.axes for entry in list_images(path) if entry.shape == shape), "")
    except (OSError, ValueError):
        return ""


def read_record(path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """The record of the run that wrote a file, if one did. A TIFF's pixels are not read."""
    try:
        if (found := _identify(Path(path))) is not TIFF:
            return read_image(path).record if found.written else None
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


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Format, list[Entry]]]:
    found = _identify(path)
    codec = found.codec
    try:
        if hasattr(codec, "entries"):
            with codec.entries(path) as entries:
                if not entries:
                    raise FileProblem("This file holds no image; export one as TIFF.")
                yield found, entries
        else:
            yield found, [Entry(partial(codec.read, path))]
    except FileProblem:
        raise
    except Exception as error:  # each decoder has its own ways to fail on a broken file
        raise damaged(error) from error


def _identify(path: Path) -> Format:
    if path.is_dir():
        if not is_zarr(path):
            raise FileProblem("This folder is not a Zarr image, because it has no Zarr metadata.")
        return ZARR
    with path.open("rb") as file:
        start = file.read(len(_JP2))
    if not start:
        raise damaged("it is empty")
    named = split_name(path)[2]
    # Some formats have no signature, and old ND2 files have that of JPEG 2000.
    if named and named is not ZARR and start.startswith(named.signatures or b""):
        return named
    for each in FORMATS:
        if start.startswith(each.signatures):
            return each
    raise FileProblem(f"This is not a {NAMES} image; export it as one of these.")
