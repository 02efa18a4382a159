"""The table of file formats. Files are read by their content and written by their suffix."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

from .image import (
    Entry,
    FileProblem,
    Image,
    Unsupported,
    damaged,
    parse_record,
    problem_from,
    unsupported,
)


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
            raise Unsupported(
                f"Reading {self.name} needs the {self.library} package; run: pip install "
                f"{self.library}"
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
MRC = _makers("MRC", "instruments.mrc", (".mrc", ".mrcs", ".rec", ".st", ".ali"), library="mrcfile")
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
    _makers("TIFF", "tiff", (".lsm", ".stk", ".svs", ".ndpi", ".scn", ".qptiff", ".bif", ".ptif",
                             ".ptiff", ".tf2", ".tf8", ".gel", ".pcoraw"), TIFF.signatures),
    _makers("OME companion", "tiff", (".companion.ome",)),
    _makers("ND2", "instruments.nikon", (".nd2",), (b"\xda\xce\xbe\x0a", _JP2), library="nd2"),
    _makers("CZI", "instruments.zeiss", (".czi",), (b"ZISRAW",), library="pylibCZIrw"),
    _makers("LIF", "instruments.leica", (".lif",), (b"p\0\0\0",), library="liffile"),
    MRC,
    _makers("DM3/DM4", "instruments.gatan", (".dm3", ".dm4"), (b"\0\0\0\3", b"\0\0\0\4"),
            library="ncempy"),
)
# fmt: on
NAMES = " or ".join(", ".join(dict.fromkeys(each.name for each in FORMATS)).rsplit(", ", 1))
_MOST_LISTED = 12
_MRC_STAMP = slice(208, 212)
# These begin as TIFF or JPEG files do, but all that leads to is a preview.
_RAW = "3fr arw cr2 dcr dng erf fff iiq kdc mef mos nef nrw pef sr2 srf srw"
_PREVIEWS = {".vsi": "Olympus's VSI format", ".mrxs": "3DHISTECH's MRXS format"}
_PREVIEWS |= {f".{suffix}": "A camera's raw format" for suffix in _RAW.split()}


def split_name(path: Path) -> tuple[str, str, Format | None]:
    """Return a path's stem, its image suffix as it is spelt, and the format for that."""
    for each in FORMATS:
        for suffix in each.suffixes:
            if path.name.lower().endswith(suffix):
                return path.name[: -len(suffix)], path.name[-len(suffix) :], each
    return path.name, "", None


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def is_image(path: Path) -> bool:
    """Whether its suffix or its content says so."""
    if path.is_dir():
        return is_zarr(path)
    if split_name(path)[2] or path.suffix.lower() in _PREVIEWS:
        return True
    try:
        if path.is_file() and _identify(path) is not TIFF:
            with ImageFile(path) as file:  # other files may well begin with the same two letters
                file.read(0)
    except (OSError, ValueError):
        return False
    return path.is_file()


def sidecar(path: Path) -> Path:
    """Where the record of an image goes if its format has no room for it."""
    return path.with_name(path.name + ".json")


def beside(path: Path, part: str) -> Path:
    """Where a part of a result goes."""
    stem, suffix, found = split_name(path)
    return path.with_name(f"{stem}_{part}{suffix if found is ZARR else '.tif'}")


class ImageFile(ExitStack):
    """An open file, from which any number of its images can be read.

    Raises ValueError if the file is not a sound image, and OSError if it cannot be opened.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__()
        self.path = Path(path)
        self.format = _identify(self.path)
        codec = self.format.codec
        with _explained():
            if hasattr(codec, "entries"):
                self.entries = self.enter_context(codec.entries(self.path))
            else:
                self.entries = [Entry(partial(codec.read, self.path))]
        if not self.entries:
            self.close()
            raise Unsupported("This file holds no image that is supported; export one as TIFF.")

    def read(self, series: int | None = None) -> Image:
        """A Zarr image's pixels are read on demand, also after the file is closed."""
        entry = self.entries[chosen_series(self.entries, series)]
        with _explained():
            image = entry.load()
        files = entry.files * (len(entry.files) > 1)
        image = replace(image, lossy=image.lossy or self.format.lossy, files=files)
        if not self.format.holds_record and sidecar(self.path).is_file():
            return replace(image, record=parse_record(sidecar(self.path).read_bytes()))
        return image


def list_images(path: str | os.PathLike[str]) -> list[Entry]:
    """What a file holds, without reading pixels. They cannot be loaded."""
    with ImageFile(path) as file:
        return file.entries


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
    """Read one image from a file of any supported format."""
    with ImageFile(path) as file:
        return file.read(series)


def read_axes(path: str | os.PathLike[str], shape: tuple[int, ...]) -> str:
    """The axes of a file's image of this shape, without its pixels. Empty if it has none."""
    try:
        return next((entry.axes for entry in list_images(path) if entry.shape == shape), "")
    except (OSError, ValueError):
        return ""


def read_record(path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """The record of the run that wrote a file, if one did. A TIFF's pixels are not read."""
    try:
        if (found := _identify(Path(path))).module != TIFF.module:
            return read_image(path, 0).record if found.written else None
        from .tiff.reading import record

        return record(Path(path))
    except (OSError, ValueError):
        return None


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (FileProblem, MemoryError):
        raise
    except Exception as error:
        raise problem_from(error) from error


def _identify(path: Path) -> Format:
    if path.is_dir():
        if not is_zarr(path):
            raise Unsupported("This folder is not a Zarr image, because it has no Zarr metadata.")
        return ZARR
    with path.open("rb") as file:
        start = file.read(_MRC_STAMP.stop)
    if not start:
        raise damaged("it is empty")
    if what := _PREVIEWS.get(path.suffix.lower()):
        raise unsupported(
            f"{what}, of which only a preview could be read,",
            "export it as TIFF or OME-TIFF with the maker's program or with Fiji",
        )
    named = split_name(path)[2]
    # Some formats have no signature, and old ND2 files have that of JPEG 2000.
    if named and named is not ZARR and start.startswith(named.signatures or b""):
        return named
    if start[_MRC_STAMP] == b"MAP ":
        return MRC
    for each in FORMATS:
        if start.startswith(each.signatures):
            return each
    raise Unsupported(f"This is not a {NAMES} image, and no other is supported; export it as one.")
