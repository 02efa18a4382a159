"""What is carried from one TIFF file to the next."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

from tifffile import PHOTOMETRIC

from . import olympus
from .makers import is_metaseries

RECORD_TAG = 37395  # ImageHistory
ORIENTATION_TAG = 274
# The makers' flavours that are not written, and become OME-TIFF.
FOREIGN = ("lsm", "svs", "ndpi", "scn", "qpi", "bif", "philips", "fluoview", "stk")
IMAGEJ_TAGS = (50838, 50839)  # slice labels, lookup tables, display ranges, overlays
# These describe the subject, not the storage, and point to nothing else in the file.
_KEPT_TAGS = (
    *(269, 271, 272, 286, 287, 306, 315, 700, 33432),  # names, position, date, XMP, copyright
    *(34118, 34119, 34680, 34682, 34683, 50431, 51023),  # Zeiss, FEI, Tescan and Fibics
    51123,  # Micro-Manager
    *range(65003, 65028),  # DigitalMicrograph
    65326,  # NIS-Elements's pixel size
)


@dataclass(frozen=True)
class TiffDetails:
    kind: str  # tifffile's name for the flavour: "imagej", "ome", "shaped", ...
    dtype: str  # the name of the type that the rest describes
    description: str
    notes: dict[str, Any]  # the user's entries in tifffile's own JSON description
    tags: list[Any]
    storage: dict[str, Any]  # arguments of tifffile.imwrite
    sis: olympus.Sis | None
    offset: int = 0  # that ImageJ adds to the stored values

    def as_rgb(self) -> TiffDetails:
        """For the colours that a palette's indices stand for."""
        storage = {"photometric": PHOTOMETRIC.RGB, "colormap": None, "bitspersample": None}
        return replace(self, kind="generic", dtype="uint8", storage=self.storage | storage)


def details_of(series: Any, xml: str, bits: int | None) -> TiffDetails:
    page = series.keyframe
    decoded = page.photometric == PHOTOMETRIC.YCBCR and page.compression in (6, 7)  # by JPEG
    storage = {
        "byteorder": page.parent.byteorder,
        "photometric": PHOTOMETRIC.RGB if decoded else page.photometric,
        "extrasamples": [kind if kind in (0, 1) else 2 for kind in page.extrasamples] or None,
        "colormap": page.colormap,
        "bitspersample": bits,
        "compression": None if page.compression == 1 or bits else "zlib",
    }
    # LSM claims a palette of 8 bits for 16, and RGB for two channels.
    odd_palette = page.colormap is not None and page.colormap.shape[-1] != 2**page.bitspersample
    if odd_palette and page.photometric != PHOTOMETRIC.PALETTE:
        storage["colormap"] = None
    elif odd_palette or series.kind == "lsm":
        storage |= {"photometric": PHOTOMETRIC.MINISBLACK, "colormap": None, "extrasamples": None}
    resolution = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    # These are no pixel size by themselves. All others are written anew, or not at all.
    relative = series.kind == "imagej" or (page.resolutionunit == 1 and resolution[0] != (1, 1))
    if relative and all(isinstance(each, tuple) and all(each) for each in resolution):
        storage |= {"resolution": resolution, "resolutionunit": page.resolutionunit}
    codes = _KEPT_TAGS + (IMAGEJ_TAGS if series.kind == "imagej" else ())
    notes = json.loads(text) if (text := page.shaped_description or "").startswith("{") else {}
    description = xml or page.description
    if series.kind not in ("ome", "imagej") and page.flags & {"shaped", "ome", "imagej"}:
        description = ""  # it describes a layout, and another one will be written
    if is_metaseries(description):
        storage["software"] = page.software  # by which other programs know the description
    return TiffDetails(
        "generic" if series.kind == "stk" and is_metaseries(description) else series.kind,
        series.dtype.name,
        description,
        {name: value for name, value in notes.items() if name not in ("shape", "truncated")},
        _kept_tags(page, codes),
        storage,
        olympus.read(page),
    )


def _kept_tags(page: Any, codes: tuple[int, ...]) -> list[Any]:
    """Their bytes are read from the file, which tifffile closes if it is one of a set."""
    handle = page.parent.filehandle
    closed = handle.closed
    handle.open()
    try:
        return [tag.astuple() for tag in page.tags if tag.code in codes]
    finally:
        if closed:
            handle.close()
