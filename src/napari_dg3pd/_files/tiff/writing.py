"""Writes a TIFF file in the flavour that it was read in, or else in the plainest that fits."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from ..._version import SOFTWARE, __version__
from ..axes import UNNAMED
from ..image import FileProblem, Image
from ..pyramids import level_shape, shrink
from . import imagej, olympus, ome, ome_writing
from .details import FOREIGN, IMAGEJ_TAGS, ORIENTATION_TAG, RECORD_TAG, TiffDetails

_OME_TYPES = {"bool", "int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64"}
_OME_TYPES |= {"complex64", "complex128"}
# Offsets in a classic TIFF end at 4 GiB. Compression may gain nothing, and tags need room too.
_LARGEST_CLASSIC = 2**32 - 2**26
_BYTES_PER_PAGE = 512
_TILE = (256, 256)  # of a pyramid
_OF_LEVELS = ("photometric", "planarconfig", "extrasamples", "colormap", "tile", "compression")
_PLAIN_UNITS = (None, "inch", "centimeter")


def check(path: Path, image: Image) -> None:
    _arrange(path, image)


def write(path: Path, image: Image) -> None:
    image, layout = _arrange(path, image)
    options = _storage(image) | layout
    record = json.dumps(image.record)
    pages = math.prod(image.data.shape[:-2])
    details = image.native if isinstance(image.native, TiffDetails) else None
    as_imagej = details is not None and details.kind == "imagej"
    data = np.asarray(image.data)
    if details and as_imagej and details.offset:
        data = imagej.unsigned(data, details.offset)
    levels = [data] if as_imagej else _pyramid(data, image)
    size = sum(each.nbytes for each in levels) + len(record) + len(options.get("description") or "")
    big = (
        path.suffix.lower() == ".btf"
        or size + pages * len(levels) * _BYTES_PER_PAGE > _LARGEST_CLASSIC
    )
    tags: list[Any] = [(RECORD_TAG, "s", 0, record, True)]
    if image.orientation != 1:
        tags.append((ORIENTATION_TAG, "H", 1, image.orientation, True))
    sis = None
    if details:
        sis = None if big else details.sis
        tags += [olympus.STAND_IN] if sis else []
        tags += [tag for tag in details.tags if as_imagej or tag[0] not in IMAGEJ_TAGS]
    if len(levels) > 1:
        options |= {"subifds": len(levels) - 1, "tile": _TILE, "compression": "zlib"}
        options["bitspersample"] = None
    order = options.pop("byteorder", None)
    with tifffile.TiffWriter(path, bigtiff=big, byteorder=order, ome=False) as tiff:
        tiff.write(data, iccprofile=image.icc_profile, extratags=tags, **options)
        shared = {name: value for name, value in options.items() if name in _OF_LEVELS}
        for level in levels[1:]:
            tiff.write(level, subfiletype=1, metadata=None, **shared)
    if sis:
        olympus.append(path, sis)


def _pyramid(data: np.ndarray, image: Image) -> list[np.ndarray]:
    """The image and its coarser levels. In TIFF, only the plane can shrink."""
    found = [data]
    for level in image.levels:
        if plane := {axis: level[axis] for axis in "YX" if axis in level}:
            found.append(np.empty(level_shape(image.axes, found[-1].shape, plane), data.dtype))
            shrink(found[-2], found[-1], image.axes, plane)
    return found


def _arrange(path: Path, image: Image) -> tuple[Image, dict[str, Any]]:
    """Return the image as it will be stored, and the options that describe its axes."""
    details = image.native if isinstance(image.native, TiffDetails) else None
    as_ome = path.name.lower().endswith((".ome.tif", ".ome.tiff", ".ome.btf"))
    as_ome = as_ome or (details is not None and details.kind in FOREIGN)
    if details and details.offset and image.data.dtype == np.uint16:  # as napari reads them
        image = replace(image, data=imagej.signed(image.data, details.offset))
    if details and details.dtype != image.data.dtype.name:
        if details.kind == "ome" or not as_ome:
            _check_holds_floats(image, details)
        details = _for_floats(details, image.data.dtype.name)
        image = replace(image, native=details)
    if details and details.kind == "ome":
        pages = math.prod(
            n for n, a in zip(image.data.shape, image.axes, strict=True) if a not in "YXS"
        )
        xml = ome.relocate(details.description, pages, image.maximum is not None)
        return image, {"metadata": None, "description": xml}
    if as_ome:
        return _as_ome(image)
    if details:
        described = {"description": details.description.encode() or None}
        if details.kind == "imagej" or (image.axes in ("YX", "YXS", "SYX") and not details.notes):
            return image, {"metadata": None} | described
        return image, {"metadata": details.notes | {"axes": image.axes}} | described
    if image.colour and not image.axes.endswith(("YXS", "SYX")):
        data = np.moveaxis(np.asarray(image.data), image.axes.index("S"), -1)
        image = replace(image, data=data, axes=image.axes.replace("S", "") + "S")
    units = (step.unit for axis, step in image.spacing.items() if axis in image.axes)
    facts = image.channel_names, image.channel_colours, image.stage, image.labels, image.notes
    needs_ome = any(facts) or any(unit not in _PLAIN_UNITS for unit in units)
    if needs_ome and not set(image.axes) & set(UNNAMED):
        with suppress(FileProblem):
            return _as_ome(image)
    return image, {"metadata": {"axes": image.axes}}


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
    elif details.offset:
        description = imagej.without_offset(description)
    storage = details.storage | {"bitspersample": None, "colormap": None}
    return replace(details, dtype=dtype, description=description, storage=storage, offset=0)


def _as_ome(image: Image) -> tuple[Image, dict[str, Any]]:
    if image.data.dtype.name not in _OME_TYPES:
        raise FileProblem(
            f"OME-TIFF cannot hold values of type {image.data.dtype.name}; write a .tif file."
        )
    image, groups = ome_writing.arranged(image)
    text = ""
    if isinstance(details := image.native, TiffDetails):
        text = "" if details.kind == "imagej" else details.description
        image = replace(image, native=replace(details, kind="ome"))
    xml = ome_writing.description(image, groups, text)
    options: dict[str, Any] = {"metadata": None, "description": xml}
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
        inches = (image.shown_at | image.spacing)["X"].unit == "inch"
        resolution = [dpi if inches else dpi / 2.54 for dpi in image.dpi]
        if max(resolution) < 2**32 and min(resolution) > 2**-32:
            options |= {"resolution": resolution, "resolutionunit": 2 if inches else 3}
    if isinstance(image.native, TiffDetails):
        options |= image.native.storage | ({} if image.maximum else {"bitspersample": None})
    return options
