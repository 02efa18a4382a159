"""What is carried from one TIFF file to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

RECORD_TAG = 37395  # ImageHistory
ORIENTATION_TAG = 274
IMAGEJ_TAGS = (50838, 50839)  # slice labels, lookup tables, display ranges, overlays
# These describe the subject, not the storage, and point to nothing else in the file.
KEPT_TAGS = (
    *(269, 271, 272, 286, 287, 306, 315, 700, 33432),  # names, position, date, XMP, copyright
    *(34118, 34680, 34682, 34683, 50431),  # Zeiss, FEI and Tescan electron microscopes
)


@dataclass(frozen=True)
class TiffDetails:
    kind: str  # tifffile's name for the flavour: "imagej", "ome", "shaped", ...
    dtype: str  # the name of the type that the rest describes
    description: str
    notes: dict[str, Any]  # the user's entries in tifffile's own JSON description
    tags: list[Any]
    storage: dict[str, Any]  # arguments of tifffile.imwrite
