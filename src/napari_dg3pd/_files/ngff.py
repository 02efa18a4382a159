"""OME-Zarr's metadata (OME-NGFF): 0.1 to 0.6 are read, and 0.4 and 0.5 are written."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .image import FileProblem, Image
from .units import Step, steps, without_placeholder

ORDER = "TCZYX"
_TYPES = {"T": "time", "C": "channel"}
_NAMES = {
    "T": ("t", "time", "frame", "frames"),
    "C": ("c", "channel", "channels", "ch"),
    "Z": ("z", "depth", "plane", "planes", "slice", "slices", "section"),
    "Y": ("y", "row", "rows", "height"),
    "X": ("x", "col", "cols", "column", "columns", "width"),
}
# OME-Zarr has no flag for colour, so channels with exactly these labels are taken for it.
_COLOURS = {
    2: ("grey", "alpha"),
    3: ("red", "green", "blue"),
    4: ("red", "green", "blue", "alpha"),
}
_TINTS = {"red": "FF0000", "green": "00FF00", "blue": "0000FF"}


def take(attributes: dict[str, Any]) -> dict[str, Any]:
    """Remove OME's entries from a group's attributes and return them."""
    older = {name: attributes.pop(name) for name in ("multiscales", "omero") if name in attributes}
    return dict(attributes.pop("ome", older))


def plain_image(data: Any, names: Any) -> Image:
    """Describe an array that has at most the names of its dimensions."""
    if names:
        entries = [{"name": name} for name in names]
        axes = _letters(entries)
        return Image(data, axes, stored_axes=dict(zip(axes, entries, strict=True)))
    colour = data.ndim > 2 and data.shape[-1] in (3, 4)
    axes = ("YXS" if colour else "YX").rjust(data.ndim, "Q")[-data.ndim :]
    return Image(data, axes, colour=colour)


def _letters(entries: list[dict[str, Any]]) -> str:
    """By type and name. Spatial axes with other names take what is left of Z, Y and X."""
    letters = ["" for _ in entries]
    for place, entry in enumerate(entries):
        words = [entry.get("type"), str(entry["name"]).strip().lower()]
        fitting = (key for word in words for key, names in _NAMES.items() if word in names)
        letters[place] = next((key for key in fitting if key not in letters), "")
    spatial = [key for key in "XYZ" if key not in letters]
    others = iter("QRUVWABDEFGHJKLMNOP")
    in_space = [entry.get("type") == "space" for entry in entries]
    for place in sorted(range(len(entries)), key=in_space.__getitem__)[::-1]:
        if not letters[place]:
            needed = spatial and (spatial[0] != "Z" or in_space[place])
            letters[place] = spatial.pop(0) if needed else next(others)
    return "".join(letters)


def _axes_and_transforms(ome: dict[str, Any], ndim: int) -> tuple[list[Any], list[Any]]:
    multiscale = ome["multiscales"][0]
    version = str(ome.get("version") or multiscale.get("version") or "0.4")
    if not re.match(r"0\.[1-6](?!\d)", version):
        raise FileProblem(f"OME-Zarr {version} is too new; update napari-dg3pd, or convert to 0.5.")
    own = multiscale["datasets"][0].get("coordinateTransformations", [])
    if "coordinateSystems" not in multiscale:
        shared = multiscale.get("coordinateTransformations", [])
        return list(multiscale.get("axes", ORDER[-ndim:].lower())), [*own, *shared]
    # Since 0.6, a level's one transformation leads to the image's own system of coordinates.
    output = own[0]["output"]
    name = output["name"] if isinstance(output, dict) else output
    system = next(each for each in multiscale["coordinateSystems"] if each["name"] == name)
    return system["axes"], own[0].get("transformations", own)


def image(data: Any, ome: dict[str, Any]) -> Image:
    """Describe the finest level of a multiscale image."""
    given, transforms = _axes_and_transforms(ome, data.ndim)
    entries = [{"name": axis} if isinstance(axis, str) else axis for axis in given]
    axes = _letters(entries)
    scale, shift = np.ones(data.ndim), np.zeros(data.ndim)
    for transform in transforms:
        if transform["type"] != "identity" and not transform.keys() & {"scale", "translation"}:
            raise FileProblem(
                f"Its {transform['type']} transformation is not a plain scale or translation; "
                "convert it to OME-Zarr 0.5 with those alone."
            )
        scale = scale * transform.get("scale", 1)
        shift = shift * transform.get("scale", 1) + transform.get("translation", 0)
    sizes = zip(np.abs(scale), [entry.get("unit") for entry in entries], strict=True)
    names = tuple(str(each.get("label", "")) for each in ome.get("omero", {}).get("channels", ()))
    colour = "C" in axes and names == _COLOURS.get(data.shape[axes.index("C")])
    return Image(
        data,
        axes.replace("C", "S") if colour else axes,
        colour=colour,
        spacing=without_placeholder(steps(**dict(zip(axes, sizes, strict=True)))),
        origin=dict(zip(axes, shift.tolist(), strict=True)),
        channel_names=names if any(names) and not colour else (),
        stored_axes=dict(zip(axes, entries, strict=True)),
    )


def stored_order(image: Image) -> str:
    """Time and channels come first. The other axes keep the order that they were read in."""
    rest = image.stored_axes if set(image.axes) <= image.stored_axes.keys() else ORDER
    return "".join(axis for axis in dict.fromkeys(["T", "C", *rest]) if axis in image.axes)


def axis_entries(image: Image) -> list[dict[str, Any]]:
    """In the stored order, and with the names that they were read with."""
    entries = []
    for axis in stored_order(image):
        own = {"name": axis.lower()} | (
            {"type": _TYPES.get(axis, "space")} if axis in ORDER else {}
        )
        if (step := image.spacing.get(axis)) and step.unit:
            own["unit"] = step.unit
        read = image.stored_axes.get(axis, {})
        kept = ("name", "type", "unit") if step else ("name", "type")
        entries.append(own | {key: read[key] for key in kept if read.get(key)})
    return entries


def level_count(ome: dict[str, Any]) -> int:
    return len(ome["multiscales"][0]["datasets"]) if ome else 1


def attributes(image: Image, old: dict[str, Any], levels: int, zarr_format: int) -> dict[str, Any]:
    """Return a group's attributes for levels that each halve the plane of the one before."""
    multiscale = {
        "name": old["multiscales"][0].get("name", "image") if old else "image",
        "axes": axis_entries(image),
        "datasets": [_dataset(image, level) for level in range(levels)],
    }
    ome: dict[str, Any] = {"multiscales": [multiscale]}
    if omero := old.get("omero") or _omero(image):
        ome["omero"] = omero
    if zarr_format == 2:
        multiscale["version"] = "0.4"
        return ome
    return {"ome": {"version": "0.5", **ome}}


def _dataset(image: Image, level: int) -> dict[str, Any]:
    order = stored_order(image)
    finest = np.array([image.spacing.get(axis, Step(1.0, None)).size for axis in order])
    scale = finest * [2**level if axis in "YX" else 1 for axis in order]
    shift = (scale - finest) / 2 + [image.origin.get(axis, 0) for axis in order]
    return {
        "path": str(level),
        "coordinateTransformations": [
            {"type": "scale", "scale": scale.tolist()},
            {"type": "translation", "translation": shift.tolist()},
        ],
    }


def _omero(image: Image) -> dict[str, Any] | None:
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1
    names = _COLOURS[count] if image.colour else image.channel_names
    if len(names) != count:
        return None
    # The format demands a display range. One from the middle of the image will do.
    middle = [
        slice(None) if axis == "C" else slice(max(n // 2 - half, 0), n // 2 + half + 1)
        for axis, n in zip(image.axes, image.data.shape, strict=True)
        for half in [256 if axis in "YX" else 0]
    ]
    sample = np.nan_to_num(np.asarray(image.data[tuple(middle)], float))
    channels, first = [], np.moveaxis(sample, max(image.axes.find("C"), 0), 0)
    for name, values in zip(names, first.reshape(count, -1), strict=True):
        low, high = (sample.min(), sample.max()) if image.colour else (values.min(), values.max())
        window = {"min": low, "max": high, "start": low, "end": high}
        channels.append({"label": name, "color": _TINTS.get(name, "FFFFFF"), "window": window})
    return {"channels": channels}
