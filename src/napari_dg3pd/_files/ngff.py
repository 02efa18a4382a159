"""OME-Zarr's metadata (OME-NGFF): 0.1 to 0.5 are read, and 0.4 and 0.5 are written."""

from __future__ import annotations

from typing import Any

import numpy as np

from .image import Image
from .units import Step, steps

ORDER = "TCZYX"
_TYPES = {"T": "time", "C": "channel"}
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
        axes = "".join(_letter({"name": name or ""}) for name in names)
        return Image(data, axes)
    colour = data.ndim > 2 and data.shape[-1] in (3, 4)
    axes = ("YXS" if colour else "YX").rjust(data.ndim, "Q")[-data.ndim :]
    return Image(data, axes, colour=colour)


def _letter(axis: dict[str, Any]) -> str:
    name = axis["name"].upper()
    for letter, kind in _TYPES.items():
        if axis.get("type") == kind or name == kind.upper():
            return letter
    return name if name in set(ORDER) else "Q"


def image(data: Any, ome: dict[str, Any]) -> Image:
    """Describe the finest level of a multiscale image."""
    multiscale = ome["multiscales"][0]
    entries = [
        {"name": axis} if isinstance(axis, str) else axis
        for axis in multiscale.get("axes", ORDER[-data.ndim :])
    ]
    axes = "".join(map(_letter, entries))
    scale, shift = np.ones(data.ndim), np.zeros(data.ndim)
    for owner in (multiscale["datasets"][0], multiscale):
        for transform in owner.get("coordinateTransformations", ()):
            scale = scale * transform.get("scale", 1)
            shift = shift * transform.get("scale", 1) + transform.get("translation", 0)
    units = [entry.get("unit") for entry in entries]
    names = tuple(str(each.get("label", "")) for each in ome.get("omero", {}).get("channels", ()))
    colour = "C" in axes and names == _COLOURS.get(data.shape[axes.index("C")])
    return Image(
        data,
        axes.replace("C", "S") if colour else axes,
        colour=colour,
        spacing=steps(**dict(zip(axes, zip(scale, units, strict=True), strict=True))),
        origin=dict(zip(axes, shift.tolist(), strict=True)),
        channel_names=names if any(names) and not colour else (),
    )


def level_count(ome: dict[str, Any]) -> int:
    return len(ome["multiscales"][0]["datasets"]) if ome else 1


def attributes(image: Image, old: dict[str, Any], levels: int, zarr_format: int) -> dict[str, Any]:
    """Return a group's attributes for levels that each halve the plane of the one before."""
    spacing = [image.spacing.get(axis, Step(1.0, None)) for axis in image.axes]
    multiscale = {
        "name": old["multiscales"][0].get("name", "image") if old else "image",
        "axes": [
            {"name": axis.lower(), "type": _TYPES.get(axis, "space")}
            | ({"unit": step.unit} if step.unit else {})
            for axis, step in zip(image.axes, spacing, strict=True)
        ],
        "datasets": [_dataset(image, spacing, level) for level in range(levels)],
    }
    ome: dict[str, Any] = {"multiscales": [multiscale]}
    if omero := old.get("omero") or _omero(image):
        ome["omero"] = omero
    if zarr_format == 2:
        multiscale["version"] = "0.4"
        return ome
    return {"ome": {"version": "0.5", **ome}}


def _dataset(image: Image, spacing: list[Step], level: int) -> dict[str, Any]:
    finest = np.array([step.size for step in spacing])
    scale = finest * [2**level if axis in "YX" else 1 for axis in image.axes]
    shift = (scale - finest) / 2 + [image.origin.get(axis, 0) for axis in image.axes]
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
    channels = []
    for name, values in zip(names, sample.reshape(count, -1), strict=True):
        low, high = (sample.min(), sample.max()) if image.colour else (values.min(), values.max())
        window = {"min": low, "max": high, "start": low, "end": high}
        channels.append({"label": name, "color": _TINTS.get(name, "FFFFFF"), "window": window})
    return {"channels": channels}
