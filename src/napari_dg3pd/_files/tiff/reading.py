"""Lists and reads the images of a TIFF file, or of the set of files that it belongs to."""

from __future__ import annotations

import logging
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..._version import SOFTWARE
from ..image import Entry, Image, check_claimed_size, damaged, parse_record
from . import imagej, lsm, ome
from .details import ORIENTATION_TAG, RECORD_TAG, details_of
from .makers import significant_bits
from .series import JPEG, Sheaf, is_preview, sheaves
from .spacing import scale_of

# tifffile only logs these, and returns fewer planes or zeros.
_LOSS = re.compile(
    r"invalid page offset|invalid offset to \w*\s?page|corrupted tag list|ImageJ series metadata"
    r" invalid|incorrect Strip\w+ count|expected \d+ segments"
    r"|TiffTag (270|320|5083[89]) @\d+> invalid value offset"  # descriptions and palettes
)

Listed = list[tuple[Sheaf, Entry]]
XmlOf = Callable[[Sheaf], str]  # gives the OME-XML of one image alone


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with ExitStack() as files:
        tiff, own, _ = _listed(path, files)
        if master := ome.metadata_file(tiff.ome_metadata or ""):
            with suppress(OSError, ValueError):  # it has been parted from its set
                own = _within_set(path, own, *_listed(path.with_name(master), files)[1:])
        yield [entry for _, entry in own]


def _listed(path: Path, files: ExitStack) -> tuple[Any, Listed, XmlOf]:
    with _losses() as losses:
        tiff = files.enter_context(_open(path))
        if not len(tiff.pages) or not tiff.series:
            raise damaged("it has no image")
        found = sheaves(tiff)
        if any(each.taken for each in found):  # that explains ImageJ's count of planes
            losses[:] = [each for each in losses if not each.startswith("ImageJ")]
        names = [each.name for each in tiff.series]
        images = cache(lambda: ome.OmeImages(tiff.ome_metadata or "", names))

        def xml_of(sheaf: Sheaf) -> str:
            return images().single(sheaf.number, sheaf.taken) if sheaf.series.kind == "ome" else ""

        return tiff, [(each, _entry(tiff, each, found, losses, xml_of)) for each in found], xml_of


def record(path: Path) -> dict[str, Any] | None:
    with _losses(), _open(path) as tiff:
        return parse_record(tiff.pages.first.tags.valueof(RECORD_TAG))


def _open(path: Path) -> tifffile.TiffFile:
    xml = None
    if path.name.lower().endswith(ome.COMPANION):
        xml = path.read_text(encoding="utf-8-sig")
        path = path.with_name(ome.first_file(xml))
    # Micro-Manager's own index is skipped in favour of its OME-XML, which can be carried over.
    # tifffile takes pages for uniform after looking at three of them.
    return tifffile.TiffFile(path, omexml=xml, is_mmstack=False, is_uniform=False)


def _within_set(path: Path, alone: Listed, whole: Listed, xml_of: XmlOf) -> Listed:
    """All images of the set, of which a member stands for those that it is a part of."""
    own = [sheaf for sheaf, entry in whole if any(map(path.samefile, entry.files))]
    if own and all(None not in sheaf.pages for sheaf in own):
        return [(sheaf, replace(entry, aside=sheaf not in own)) for sheaf, entry in whole]
    sizes = ome.parse(xml_of(own[0]), 1)[0]["spacing"] if own else {}

    def calibrated(entry: Entry) -> Image:
        image = entry.load()
        return replace(image, spacing=image.spacing | sizes)

    return [(sheaf, replace(entry, load=partial(calibrated, entry))) for sheaf, entry in alone]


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
        with np.errstate(all="ignore"):
            yield losses
    finally:
        logger.removeFilter(intercept)


def _entry(tiff: Any, sheaf: Sheaf, among: list[Sheaf], losses: list[str], xml_of: XmlOf) -> Entry:
    """`losses` are those of the whole file."""

    def load() -> Image:
        check_claimed_size((sheaf.page.imagelength, sheaf.page.imagewidth), sheaf.size)
        with _losses() as own:
            data = None if losses else sheaf.pixels()
            image = None if data is None else _describe(tiff, sheaf, data, xml_of(sheaf))
        if image is None or own:
            raise damaged("some of its planes or their description are missing")
        return image

    preview, reduced = is_preview(sheaf, among), bool(sheaf.page.is_reduced)
    return Entry(load, sheaf.axes, sheaf.shape, sheaf.series.name, preview, sheaf.files, reduced)


def _describe(tiff: Any, sheaf: Sheaf, data: np.ndarray, xml: str) -> Image:
    page, kind, axes = sheaf.page, sheaf.series.kind, sheaf.axes
    if data.ndim != len(axes):  # the pages do not fit their description
        data, axes = data.reshape(-1, *page.shape), "I" + page.axes
    notes = (tiff.imagej_metadata or {}) if kind == "imagej" else {}
    axes = axes.replace("I", "Z") if notes and "Z" not in axes else axes
    axes = axes.replace("Q", "O", 1).replace("Q", "N") if xml else axes  # Modulo's "other"
    axes = axes.replace("R", "M", axes.count("R") == 2)  # it has one word for both
    sizes = dict(zip(axes, data.shape, strict=True))
    # ImageJ opens three 16-bit samples as three channels, whatever the photometric tag says.
    composite = "C" not in axes and notes.get("channels", 1) > 1
    samples = sizes.get("S", 0) * composite
    facts: dict[str, Any] = imagej.channels(notes, sizes.get("C", samples))
    used = 0
    if xml:
        facts, used = ome.parse(xml, sizes.get("C", 1))
    scale = scale_of(page, notes, facts.get("spacing", {}))
    bits = page.bitspersample
    packed = data.dtype.kind == "u" and isinstance(bits, int) and bits < 8 * data.itemsize
    # Wider packed values are widened, because tifffile garbles them in big-endian files.
    details = details_of(sheaf.series, xml, bits if packed and bits < 8 else None)
    if notes and sheaf.taken:
        description = imagej.resized(details.description, sizes, len(sheaf.pages))
        details = replace(details, description=description)
    declared = kind == "ome" or "axes" in details.notes
    image = Image(
        data,
        axes,
        colour="S" in axes and _is_colour(page, data, axes, declared) and not composite,
        inverted=page.photometric == PHOTOMETRIC.MINISWHITE,
        maximum=2**bits - 1 if packed else None,
        orientation=int(page.tags.valueof(ORIENTATION_TAG, 1)),
        icc_profile=page.iccprofile,
        lossy=page.compression in JPEG,
        levels=sheaf.levels,
        record=parse_record(page.tags.valueof(RECORD_TAG)),
        native=details,
        **facts | scale | {"cautions": sheaf.cautions + scale["cautions"]},
    )
    if kind == "lsm":
        return lsm.completed(image, tiff.lsm_metadata, sheaf.place)
    image = imagej.calibrated(_with_palette(image, details.storage["colormap"]), notes)
    return image if packed else image.with_bits(used or significant_bits(page))


def _is_colour(page: Any, data: np.ndarray, axes: str, declared: bool) -> bool:
    colours = 3 if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) else 1
    alpha = len(page.extrasamples) == 1 and page.extrasamples[0] != 0
    # tifffile stores any four planes or channels as RGBA, unless it is told otherwise.
    guessed = not declared and page.software.startswith(("tifffile", SOFTWARE))
    usual = data.dtype == np.uint8 and axes.endswith("S")
    if alpha and colours == 3 and guessed and not usual:
        return _is_alpha(data.take(-1, axes.index("S")))
    return bool(page.samplesperpixel == colours + alpha)


def _is_alpha(values: np.ndarray) -> bool:
    """Opacity is mostly full or nil, and a tenth of it or more is full."""
    full, nil = np.mean(values == values.max()), np.mean(values == 0)
    return bool(full > 0.1 and full + nil > 0.5)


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
    data, axes = colours.T[image.data.astype(np.uint16)], image.axes + "S"
    return replace(image, data=data, axes=axes, colour=True, maximum=None, native=details.as_rgb())
