"""Reads a TIFF file, and refuses one that is incomplete."""

from __future__ import annotations

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..image import FileProblem, Image, check_claimed_size, damaged, parse_record
from ..units import Step, from_resolution, steps
from . import ome
from .details import IMAGEJ_TAGS, KEPT_TAGS, ORIENTATION_TAG, RECORD_TAG, TiffDetails

# tifffile only logs these, and returns fewer planes or zeros.
_LOSS = re.compile(
    r"invalid page offset|invalid offset to \w*\s?page|corrupted tag list|ImageJ series metadata"
    r" invalid|Missing data are zeroed|incorrect Strip\w+ count|expected \d+ segments"
    r"|TiffTag (270|320|5083[89]) @\d+> invalid value offset"  # descriptions and palettes
)
_RESOLUTION_UNITS = {2: "inch", 3: "centimeter", 4: "millimeter", 5: "micrometer"}


def read(path: Path) -> Image:
    # Micro-Manager's own index is skipped in favour of its OME-XML, which can be carried over.
    with _losses() as losses, tifffile.TiffFile(path, is_mmstack=False) as tiff:
        if not len(tiff.pages) or not tiff.series:
            raise damaged("it has no image")
        series = _main_series(tiff)
        page = series[0].keyframe
        check_claimed_size((page.imagelength, page.imagewidth), sum(s.nbytes for s in series))
        if not losses:
            _check_complete(series)
            data = (
                series[0].asarray() if len(series) == 1 else np.stack([s.asarray() for s in series])
            )
        if losses:
            raise damaged("some of its planes or their description are missing")
        axes = series[0].axes if len(series) == 1 else "I" + series[0].axes
        return _with_palette(_describe(tiff, series[0], data, axes), page.colormap)


def axes(path: Path, shape: tuple[int, ...]) -> str:
    """Those of the image of this shape, if the file has one."""
    with _losses(), tifffile.TiffFile(path, is_mmstack=False) as tiff:
        return next((series.axes for series in tiff.series if series.shape == shape), "")


def record(path: Path) -> dict[str, Any] | None:
    with _losses(), tifffile.TiffFile(path, is_mmstack=False) as tiff:
        return parse_record(tiff.pages.first.tags.valueof(RECORD_TAG))


@contextmanager
def _losses() -> Iterator[list[str]]:
    """Keep this thread's tifffile messages off the terminal, and list those of lost pixels."""
    losses: list[str] = []
    thread = threading.get_ident()

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread == thread and (loss := _LOSS.search(record.getMessage())):
            losses.append(loss[0])
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(intercept)
    try:
        yield losses
    finally:
        logger.removeFilter(intercept)


def _main_series(tiff: Any) -> list[Any]:
    """Return the image, or the planes of one that was saved a plane at a time. No previews."""

    def area(series: Any) -> int:
        return int(series.keyframe.imagelength * series.keyframe.imagewidth)

    first, *others = tiff.series
    others = [each for each in others if not each.keyframe.is_reduced]
    if first.kind != "ome":
        others = [each for each in others if 4 * area(each) > area(first)]
    alike = all((each.shape, each.dtype) == (first.shape, first.dtype) for each in others)
    if others and (first.kind == "ome" or not alike):
        raise FileProblem(
            f"This file holds {len(others) + 1} different images; save each to a file of its own."
        )
    return [first, *others]


def _check_complete(series: list[Any]) -> None:
    for page in (page for each in series for page in each.pages):
        if page is None:
            raise damaged("planes are missing")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > page.parent.filehandle.size:
            raise damaged("it ends before its pixels do")


def _describe(tiff: Any, series: Any, data: np.ndarray, axes: str) -> Image:
    page = series.keyframe
    imagej = (tiff.imagej_metadata or {}) if series.kind == "imagej" else {}
    spacing = _spacing(tiff, page, imagej)
    names = _imagej_names(imagej, axes, data.shape)
    if series.kind == "ome":
        physical, names = ome.parse(tiff.ome_metadata)
        spacing |= physical
    bits = page.bitspersample
    packed = data.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * data.itemsize
    # ImageJ opens three 16-bit samples as three channels, whatever the photometric tag says.
    composite = "C" not in axes and imagej.get("channels", 1) > 1
    return Image(
        data,
        axes,
        colour="S" in axes and _is_colour(page) and not composite,
        spacing=spacing,
        channel_names=names,
        inverted=page.photometric == PHOTOMETRIC.MINISWHITE,
        maximum=2**bits - 1 if packed else None,
        orientation=int(page.tags.valueof(ORIENTATION_TAG, 1)),
        icc_profile=page.iccprofile,
        record=parse_record(page.tags.valueof(RECORD_TAG)),
        # Wider packed values are widened, because tifffile garbles them in big-endian files.
        native=_details(tiff, series, bits if packed and bits < 8 else None),
    )


def _is_colour(page: Any) -> bool:
    colours = 3 if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) else 1
    alpha = len(page.extrasamples) == 1 and page.extrasamples[0] != 0
    return bool(page.samplesperpixel == colours + alpha)


def _spacing(tiff: Any, page: Any, imagej: dict[str, Any]) -> dict[str, Step]:
    if tiff.is_fei and (scan := tiff.fei_metadata.get("Scan")):
        return steps(X=(scan.get("PixelWidth"), "m"), Y=(scan.get("PixelHeight"), "m"))
    unit = imagej.get("unit") or _RESOLUTION_UNITS.get(page.resolutionunit)
    spacing = steps(
        Z=(imagej.get("spacing"), imagej.get("zunit", unit)),
        T=(imagej.get("finterval"), imagej.get("tunit", "s")),
    )
    if unit and "XResolution" in page.tags:
        across, down = page.resolution
        spacing |= from_resolution(across, down, unit)
    return spacing


def _imagej_names(imagej: dict[str, Any], axes: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    """ImageJ labels planes, with channels varying fastest."""
    labels = imagej.get("Labels")
    count = shape[axes.index("C")] if "C" in axes else 0
    return tuple(labels[:count]) if isinstance(labels, list) and len(labels) >= count else ()


def _details(tiff: Any, series: Any, bits: int | None) -> TiffDetails:
    page = series.keyframe
    decoded = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (6, 7)  # by JPEG
    storage = {
        "byteorder": tiff.byteorder,
        "photometric": PHOTOMETRIC.RGB if decoded else page.photometric,
        "extrasamples": [kind if kind in (0, 1) else 2 for kind in page.extrasamples] or None,
        "colormap": page.colormap,
        "bitspersample": bits,
        "compression": None if page.compression == 1 or bits else "zlib",
    }
    resolution = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if all(isinstance(each, tuple) and all(each) for each in resolution):
        storage |= {"resolution": resolution, "resolutionunit": page.resolutionunit}
    codes = KEPT_TAGS + (IMAGEJ_TAGS if series.kind == "imagej" else ())
    notes = dict(tiff.shaped_metadata[0]) if series.kind == "shaped" else {}
    description = tiff.ome_metadata if series.kind == "ome" else page.description
    if series.kind not in ("ome", "imagej") and page.flags & {"shaped", "ome", "imagej"}:
        description = ""  # it describes a layout, and another one will be written
    return TiffDetails(
        series.kind,
        series.dtype.name,
        description,
        {name: value for name, value in notes.items() if name not in ("shape", "truncated")},
        [tag.astuple() for tag in page.tags if tag.code in codes],
        storage,
    )


def _with_palette(image: Image, palette: np.ndarray | None) -> Image:
    """Replace indices by their colours, unless they are intensities with a lookup table."""
    details = image.native
    if palette is None or details.storage["photometric"] != PHOTOMETRIC.PALETTE:
        return image
    slopes = np.diff(palette.astype(int))
    rises, falls = (slopes >= 0).all(), (slopes <= 0).all()
    if (rises or falls or details.kind in ("imagej", "ome")) and image.data.dtype != bool:
        return replace(image, inverted=bool(falls and not rises))
    colours = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    data = colours.T[image.data.astype(np.uint16)]
    return replace(image, data=data, axes=image.axes + "S", colour=True, maximum=None, native=None)
