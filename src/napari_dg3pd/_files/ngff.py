"""OME-Zarr's metadata (OME-NGFF): 0.1 to 0.6 are read, and 0.4 and 0.5 are written."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .axes import OTHER, UNNAMED, AxisLabel, letter_for, special, word_for
from .image import Image, Unsupported, tint, unsupported
from .pyramids import PyramidLevel, Shrink, levels_of
from .units import Step, even_step, in_micrometres, is_length, stage_at, steps, without_placeholder

ORDER = "TCZYX"
_TYPES = {"T": "time", "C": "channel"}
_NO_NAME = re.compile(r"(none|dim|axis|phony_dim)?[ _-]*\d*", re.IGNORECASE)
_UNIT_NAMES = {"nm": "nanometer", "°": "degree", "deg": "degree"}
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
        stored = dict(zip(axes, entries, strict=True))
        labels = {axis: AxisLabel(str(stored[axis]["name"])) for axis in special(axes)}
        return Image(data, axes, labels=labels, stored_axes=stored)
    colour = data.ndim > 2 and data.shape[-1] in (3, 4)
    axes = ("YXS" if colour else "YX").rjust(data.ndim, "Q")[-data.ndim :]
    return Image(data, axes, colour=colour)


def _letters(entries: list[dict[str, Any]]) -> str:
    """By type and name. Spatial axes with other names take what is left of Z, Y and X."""
    letters = ["" for _ in entries]
    for place, entry in enumerate(entries):
        by_type, by_name = (letter_for(entry.get(key)) for key in ("type", "name"))
        in_a_word = len(str(entry["name"])) > 1
        fitting = (by_type, by_name if by_name in ORDER or in_a_word else "")
        letters[place] = next((key for key in fitting if key and key not in letters), "")
    spatial = [key for key in "XYZ" if key not in letters]
    in_space = [entry.get("type") == "space" for entry in entries]
    for place in sorted(range(len(entries)), key=in_space.__getitem__)[::-1]:
        if not letters[place]:
            needed = spatial and (spatial[0] != "Z" or in_space[place])
            spare = UNNAMED if _NO_NAME.fullmatch(str(entries[place]["name"])) else OTHER + UNNAMED
            letters[place] = (
                spatial.pop(0) if needed else next(k for k in spare if k not in letters)
            )
    return "".join(letters)


def _axes_and_transforms(ome: dict[str, Any], ndim: int, level: int) -> tuple[list[Any], list[Any]]:
    multiscale = ome["multiscales"][0]
    version = str(ome.get("version") or multiscale.get("version") or "0.4")
    if not re.match(r"0\.[1-6](?!\d)", version):
        raise Unsupported(f"OME-Zarr {version} is too new; update napari-dg3pd, or convert to 0.5.")
    own = multiscale["datasets"][level].get("coordinateTransformations", [])
    if "coordinateSystems" not in multiscale:
        shared = multiscale.get("coordinateTransformations", [])
        return list(multiscale.get("axes", ORDER[-ndim:].lower())), [*own, *shared]
    # Since 0.6, a level's one transformation leads to the image's own system of coordinates.
    output = own[0]["output"]
    name = output["name"] if isinstance(output, dict) else output
    system = next(each for each in multiscale["coordinateSystems"] if each["name"] == name)
    return system["axes"], own[0].get("transformations", own)


def _placement(ome: dict[str, Any], ndim: int, level: int) -> tuple[np.ndarray, np.ndarray]:
    """A level's scale and translation."""
    scale, shift = np.ones(ndim), np.zeros(ndim)
    for transform in _axes_and_transforms(ome, ndim, level)[1]:
        if transform["type"] != "identity" and not transform.keys() & {"scale", "translation"}:
            raise unsupported(
                f"Its {transform['type']} transformation",
                "convert it to OME-Zarr 0.5 with a plain scale and translation",
            )
        scale = scale * transform.get("scale", 1)
        shift = shift * transform.get("scale", 1) + transform.get("translation", 0)
    return scale, shift


def image(arrays: list[Any], ome: dict[str, Any]) -> Image:
    """Describe a multiscale image, from its levels with the finest first."""
    data = arrays[0]
    given = _axes_and_transforms(ome, data.ndim, 0)[0]
    entries: list[dict[str, Any]] = [
        {"name": axis} if isinstance(axis, str) else axis for axis in given
    ]
    axes = _letters(entries)
    stored, sizes = dict(zip(axes, entries, strict=True)), dict(zip(axes, data.shape, strict=True))
    scale, shift = (dict(zip(axes, e.tolist(), strict=True)) for e in _placement(ome, data.ndim, 0))
    scales = [np.abs(_placement(ome, data.ndim, level)[0]) for level in range(len(arrays))]
    levels = levels_of(axes, [each.shape for each in arrays], scales if np.all(scales) else ())
    channels = ome.get("omero", {}).get("channels", ())
    names = tuple(str(each.get("label", "")) for each in channels)
    tints = tuple(tint(str(each.get("color", ""))) for each in channels)
    colour = "C" in axes and names == _COLOURS.get(sizes["C"])
    units = {axis: entry.get("unit") for axis, entry in stored.items()}
    labels = {}
    for axis in special(axes):
        values = shift[axis] + scale[axis] * np.arange(sizes[axis] if units[axis] else 0)
        labels[axis] = AxisLabel(
            str(stored[axis]["name"]), tuple(values.tolist()), units[axis] or ""
        )
    placed = {axis: (shift[axis], units[axis]) for axis in "XYZ" if axis in axes}
    return Image(
        data,
        axes.replace("C", "S") if colour else axes,
        colour=colour,
        spacing=without_placeholder(steps(**{a: (abs(scale[a]), units[a]) for a in axes})),
        origin=shift,
        stage=stage_at(**placed) if any(at for at, _ in placed.values()) else {},
        labels=labels,
        channel_names=names if any(names) and not colour else (),
        channel_colours=tints if any(tints) and not colour else (),
        levels=_shrinking(levels, sizes),
        coarser=tuple(array for array, level in zip(arrays[1:], levels, strict=True) if level),
        stored_axes=stored,
    )


def _shrinking(levels: tuple[PyramidLevel, ...], sizes: dict[str, int]) -> tuple[PyramidLevel, ...]:
    """If no level is smaller than the first, each is to halve the plane."""
    if any(levels):
        return levels
    plane = {axis: sizes[axis] for axis in "YX" if axis in sizes}
    depths = (k for k in range(1, len(levels) + 1) if min(plane.values()) >> k)
    return tuple({axis: Shrink(2, n >> k) for axis, n in plane.items()} for k in depths)


def stored_order(image: Image) -> str:
    """Time and channels come first. The other axes keep the order that they were read in."""
    as_read = set(image.axes) <= image.stored_axes.keys()
    rest = image.stored_axes if as_read else [*special(image.axes), *ORDER]
    return "".join(axis for axis in dict.fromkeys(["T", "C", *rest]) if axis in image.axes)


def axis_entries(image: Image) -> list[dict[str, Any]]:
    """In the stored order, and with the names that they were read with."""
    entries = []
    for axis in stored_order(image):
        own = {"name": axis.lower(), "type": _TYPES.get(axis, "space")}
        if (step := image.spacing.get(axis)) and step.unit:
            own["unit"] = step.unit
        if axis not in ORDER:
            label = image.label(axis)
            own = {"name": label.word, "type": word_for(axis)}
            if label.unit and even_step(label.values, 1e-3):
                own["unit"] = _UNIT_NAMES.get(label.unit, label.unit)
        read = image.stored_axes.get(axis, {})
        kept = ("name", "type", "unit") if step else ("name", "type")
        entries.append(own | {key: read[key] for key in kept if read.get(key)})
    return entries


def attributes(image: Image, old: dict[str, Any], zarr_format: int) -> dict[str, Any]:
    """Return the attributes of a group that holds the image's levels as 0, 1 and so on."""
    multiscale = {
        "name": old["multiscales"][0].get("name", "image") if old else "image",
        "axes": axis_entries(image),
        "datasets": [_dataset(image, level) for level in range(len(image.levels) + 1)],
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
    finest, origin = np.transpose([_step_and_origin(image, axis) for axis in order])
    scale = finest.copy()
    for each in image.levels[:level]:
        scale *= [each[axis].ratio if axis in each else 1 for axis in order]
    shift = (scale - finest) / 2 + origin
    return {
        "path": str(level),
        "coordinateTransformations": [
            {"type": "scale", "scale": scale.tolist()},
            {"type": "translation", "translation": shift.tolist()},
        ],
    }


def _step_and_origin(image: Image, axis: str) -> tuple[float, float]:
    """Without an origin of its own, the image begins where the stage was."""
    step, values = image.spacing.get(axis, Step(1.0, None)), image.label(axis).values
    if axis in image.origin:
        return step.size, image.origin[axis]
    if image.label(axis).unit and (even := even_step(values, 1e-3)):
        return even, values[0]
    per_unit = in_micrometres(Step(1, step.unit)).size
    return step.size, image.stage.get(axis, 0) / per_unit if is_length(step) else 0


def _omero(image: Image) -> dict[str, Any] | None:
    count = image.data.shape[image.axes.index("C")] if "C" in image.axes else 1
    names = _COLOURS[count] if image.colour else image.channel_names
    tints = tuple(_TINTS.get(name, "") for name in names) if image.colour else image.channel_colours
    if count not in (len(names), len(tints)):
        return None
    names, tints = (each if len(each) == count else ("",) * count for each in (names, tints))
    # The format demands a display range. One from the middle of the image will do.
    middle = [
        slice(None) if axis == "C" else slice(max(n // 2 - half, 0), n // 2 + half + 1)
        for axis, n in zip(image.axes, image.data.shape, strict=True)
        for half in [256 if axis in "YX" else 0]
    ]
    sample = np.asarray(image.data[tuple(middle)])
    sample = np.nan_to_num((np.abs(sample) if sample.dtype.kind == "c" else sample).astype(float))
    channels, first = [], np.moveaxis(sample, max(image.axes.find("C"), 0), 0)
    for name, own, values in zip(names, tints, first.reshape(count, -1), strict=True):
        low, high = (sample.min(), sample.max()) if image.colour else (values.min(), values.max())
        window = {"min": low, "max": high, "start": low, "end": high}
        channels.append({"label": name, "color": own or "FFFFFF", "window": window})
    return {"channels": channels}
