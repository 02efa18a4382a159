"""Writes a TIFF file in the flavour that it was read in, or else in the plainest that fits."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..._version import SOFTWARE, __version__
from ..image import FileProblem, Image
from . import olympus, ome
from .details import IMAGEJ_TAGS, ORIENTATION_TAG, RECORD_TAG, TiffDetails

_OME_TYPES = ("bool", "int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64")
# Offsets in a classic TIFF end at 4 GiB. Compression may gain nothing, and tags need room too.
_LARGEST_CLASSIC = 2**32 - 2**26
_BYTES_PER_PAGE = 512
_PLAIN_UNITS = (None, "inch", "centimeter")


def check(path: Path, image: Image) -> None:
    _arrange(path, image)


def write(path: Path, image: Image) -> None:
    image, layout = _arrange(path, image)
    options = _storage(image) | layout
    record = json.dumps(image.record)
    pages = math.prod(image.data.shape[:-2])
    size = math.prod(image.data.shape) * image.data.dtype.itemsize + len(record)
    big = path.suffix.lower() == ".btf" or size + pages * _BYTES_PER_PAGE > _LARGEST_CLASSIC
    tags: list[Any] = [(RECORD_TAG, "s", 0, record, True)]
    if image.orientation != 1:
        tags.append((ORIENTATION_TAG, "H", 1, image.orientation, True))
    sis = None
    if isinstance(image.native, TiffDetails):
        sis = None if big else image.native.sis
        tags += [olympus.STAND_IN] if sis else []
        tags += [t for t in image.native.tags if not (options["ome"] and t[0] in IMAGEJ_TAGS)]
    tifffile.imwrite(
        path,
        np.asarray(image.data),
        bigtiff=big,
        iccprofile=image.icc_profile,
        extratags=tags,
        **options,
    )
    if sis:
        olympus.append(path, sis)


def _arrange(path: Path, image: Image) -> tuple[Image, dict[str, Any]]:
    """Return the image as it will be stored, and the options that describe its axes."""
    details = image.native if isinstance(image.native, TiffDetails) else None
    named_ome = path.name.lower().endswith((".ome.tif", ".ome.tiff", ".ome.btf"))
    if details and details.dtype != image.data.dtype.name:
        if details.kind == "ome" or not named_ome:
            _check_holds_floats(image, details)
        details = _for_floats(details, image.data.dtype.name)
        image = replace(image, native=details)
    as_before = {"ome": False, "metadata": None}
    if details and details.kind == "ome":
        pages = math.prod(
            n for n, a in zip(image.data.shape, image.axes, strict=True) if a not in "YXS"
        )
        return image, as_before | {"description": ome.relocate(details.description, pages)}
    if named_ome:
        return _as_ome(image)
    if details:
        described = {"description": details.description.encode() or None}
        if details.kind == "imagej" or (image.axes in ("YX", "YXS", "SYX") and not details.notes):
            return image, as_before | described
        return image, {"ome": False, "metadata": details.notes | {"axes": image.axes}} | described
    if image.colour and not image.axes.endswith(("YXS", "SYX")):
        data = np.moveaxis(np.asarray(image.data), image.axes.index("S"), -1)
        image = replace(image, data=data, axes=image.axes.replace("S", "") + "S")
    units = (step.unit for axis, step in image.spacing.items() if axis in image.axes)
    if image.channel_names or any(unit not in _PLAIN_UNITS for unit in units):
        try:
            arranged, options = _as_ome(image)
        except FileProblem:
            pass
        else:
            if arranged.axes == image.axes:
                return arranged, options
    return image, {"ome": False, "metadata": {"axes": image.axes}}


def _check_holds_floats(image: Image, details: TiffDetails) -> None:
    """Refuse floats in a flavour that was read with another type, and cannot take them."""
    dtype, photometric = image.data.dtype.name, details.storage["photometric"]
    remedy = f"write an {'.ome.zarr' if details.kind == 'ome' else '.ome.tif'} file"
    if photometric == PHOTOMETRIC.PALETTE:
        flavour = "A TIFF with a palette"
    elif photometric not in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB):
        flavour = "A TIFF that is neither grey nor RGB"
    elif details.kind == "imagej" and "S" in image.axes:
        flavour = "ImageJ's RGB TIFF"
    elif details.kind == "imagej" and dtype != "float32":
        flavour, remedy = "ImageJ's TIFF", f"choose the dtype float32, or {remedy}"
    else:
        return
    raise FileProblem(f"{flavour} cannot hold values of type {dtype}; {remedy}.")


def _for_floats(details: TiffDetails, dtype: str) -> TiffDetails:
    """Drop or correct what describes the type that was read."""
    description = details.description
    if details.kind == "ome":
        description = ome.retype(description, dtype)
    storage = details.storage | {"bitspersample": None, "colormap": None}
    return replace(details, dtype=dtype, description=description, storage=storage)


def _as_ome(image: Image) -> tuple[Image, dict[str, Any]]:
    if image.data.dtype.name not in _OME_TYPES:
        raise FileProblem(
            f"OME-TIFF cannot hold values of type {image.data.dtype.name}; write a .tif file."
        )
    image = image.with_standard_axes("TZCYXS", "OME-TIFF")
    image = image.transposed("".join(axis for axis in image.axes if axis in "TZC") + "YXS")
    makers = isinstance(image.native, TiffDetails) and image.native.kind != "imagej"
    description = image.native.description if makers else ""
    options = {"ome": True, "metadata": ome.metadata(image, description)}
    if not image.colour:  # samples have become planes
        options |= {"photometric": _grey(image), "extrasamples": None, "colormap": None}
    return image, options


def _grey(image: Image) -> str:
    return "miniswhite" if image.inverted else "minisblack"


def _storage(image: Image) -> dict[str, Any]:
    options: dict[str, Any] = {"photometric": _grey(image), "software": f"{SOFTWARE} {__version__}"}
    if image.axes.endswith(("YXS", "SYX")):
        count = image.data.shape[image.axes.index("S")]
        colours = 3 if image.colour and count > 2 else 1
        options["planarconfig"] = "contig" if image.axes.endswith("S") else "separate"
        options["extrasamples"] = ["unassalpha" if image.colour else "unspecified"] * (
            count - colours
        )
        if colours == 3:
            options["photometric"] = "rgb"
    if image.dpi:
        inches = image.spacing["X"].unit == "inch"
        resolution = [dpi if inches else dpi / 2.54 for dpi in image.dpi]
        if max(resolution) < 2**32 and min(resolution) > 2**-32:
            options |= {"resolution": resolution, "resolutionunit": 2 if inches else 3}
    if isinstance(image.native, TiffDetails):
        options |= image.native.storage
    return options
