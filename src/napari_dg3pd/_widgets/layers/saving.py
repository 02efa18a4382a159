"""Makes a file of result layers, with their scale or that of the file they came from."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.colormaps import ensure_colormap

from ..._files.axes import UNNAMED
from ..._files.filled import spatial_shape, stored_filled
from ..._files.formats import list_images, main_series, read_image, read_record
from ..._files.image import Image, parse_record, tint
from ..._files.units import Step, in_micrometres, is_length, steps, symbol
from ..._jobs.enhancing import as_enhanced
from ..._jobs.origins import identify
from ..._jobs.storing import store_result
from .axes import label_letters
from .history import SOURCE_KEY
from .opening import LayerData
from .outputs import METADATA_KEY


def record_of(layer: LayerData) -> dict[str, Any] | None:
    return parse_record(layer[1].get("metadata", {}).get(METADATA_KEY))


def save_layers(
    path: Path, layers: Sequence[LayerData], parts: Mapping[str, Any] | None = None
) -> list[Path]:
    """Write a result, or the results of an image's channels, as the command would.

    `parts` are arrays of the same shape that go into files beside it, by the end of their names.
    """
    records = list(map(record_of, layers))
    if (record := records[0]) is None or any(each != record for each in records):
        raise ValueError("Choose one result of DG3PD, or the channels of one, to save it.")
    sources = [layer[1]["metadata"].get(SOURCE_KEY, {}) for layer in layers]
    image, source = _described(layers, sources), sources[0]
    axes = image.axes
    filled = stored_filled(None, record, spatial_shape(image))
    arrays, inputs = {**(parts or {}), "image": image.data}, []
    if (original := original_of(source)) is not None:
        inputs = [Path(source["path"]), *original.files]
        if "input" not in record:
            record = record | {"input": identify(inputs[0], original.files)}
            record |= {"series": source.get("series"), "find": None}
        original = as_enhanced(original) if "enhancement" in record else original
        in_order = [each.get("channel", 0) for each in sources] == list(range(len(sources)))
        image = _with_channels_of(original, image, [each.get("channel") for each in sources])
        image = _with_file(image, original, in_order and source.get("whole", True))
    arrays = {name: _with_axes(np.asarray(data), axes, image) for name, data in arrays.items()}
    return store_result(path, image, arrays | {"filled": filled}, record, inputs)


def size_note(path: Path) -> str:
    """The pixel size that a saved result opens with."""
    step = read_image(path, 0).spacing.get("X")
    if not (step and step.unit):
        return "It has no pixel size."
    step = in_micrometres(step)
    return f"Its pixels are {step.size:.4g} {symbol(str(step.unit))} wide."


def marks_doubt(path: Path) -> str:
    """A warning if a saved result lacks its filled pixels."""
    marked = "filled" in (read_record(path) or {})
    return "" if marked else "It does not say which pixels were filled; keep the mask too."


def _described(layers: Sequence[LayerData], sources: list[dict[str, Any]]) -> Image:
    """By what the layers themselves say."""
    arrays = [np.asarray(data[0] if meta.get("multiscale") else data) for data, meta, _ in layers]
    meta = layers[0][1]
    rgb, count = bool(meta.get("rgb")), arrays[0].ndim - bool(meta.get("rgb")) - 2
    labels = label_letters(meta.get("axis_labels", ())[:count])
    units = meta.get("units") or [""] * (count + 2)
    given = _by_units(sources[0].get("axes", labels).rjust(count, "?"), units)
    named = [each != "?" and given.count(each) == 1 for each in given]
    axes = "".join(a if ok else b for a, b, ok in zip(given, UNNAMED, named, strict=False)) + "YX"
    sizes = zip(meta.get("scale", [1] * len(axes)), units, strict=True)
    spacing = steps(**dict(zip(axes, sizes, strict=True)))
    spacing = {axis: step for axis, step in spacing.items() if step != (1, None)}
    if len(layers) == 1:
        return Image(arrays[0], axes + "S" * rgb, rgb, spacing)
    if len({(each.shape, each.dtype) for each in arrays}) > 1 or rgb or "C" in axes:
        raise ValueError("These layers are not the channels of one image; save one at a time.")
    names = tuple(
        str(own.get("name", each[1]["name"])) for own, each in zip(sources, layers, strict=True)
    )
    tints = tuple(_tint_of(each[1].get("colormap")) for each in layers)
    facts: dict[str, Any] = {"channel_names": names, "channel_colours": tints * any(tints)}
    return Image(np.stack(arrays), "C" + axes, spacing=spacing, **facts)


def _tint_of(colormap: Any) -> str:
    """RRGGBB, if the colormap runs straight from black to that colour."""
    colours = ensure_colormap(colormap or "gray").map(np.linspace(0, 1, 5))[:, :3]
    straight = np.allclose(colours, np.linspace(0, colours[-1], 5), atol=0.02)
    return tint(np.rint(255 * colours[-1]).astype(np.uint8)) if straight else ""


def _with_channels_of(original: Image, image: Image, numbers: list[Any]) -> Image:
    """The file's names and colours for these of its channels. Layers are named after the file."""
    count = _channel_count(image)
    if len(numbers) != count or None in numbers:
        if count != _channel_count(original):
            return image
        numbers = list(range(count))
    names, colours = (
        tuple(each[k] for k in numbers) if max(numbers) < len(each) else ()
        for each in (original.channel_names, original.channel_colours)
    )
    return replace(image, channel_names=names, channel_colours=colours or image.channel_colours)


def _by_units(letters: str, units: Sequence[Any]) -> str:
    """An axis without a name is Z if it has a length for its unit, and T if it has a time."""
    for place in reversed(range(len(letters))):
        step = steps(X=(1, units[place]))["X"]
        letter = "Z" if is_length(step) else "T"
        if step.unit and letters[place] == "?" and letter not in letters:
            letters = letters[:place] + letter + letters[place + 1 :]
    return letters


def original_of(source: dict[str, Any]) -> Image | None:
    """The image in the file that a layer came from, if that can be read."""
    if not (path := source.get("path")):
        return None
    try:
        first = source.get("reader") == "napari" and len(main_series(list_images(path))) > 1
        return read_image(path, 0 if first else source.get("series"))
    except (OSError, ValueError):  # it has gone, or another plugin read it
        return None


def _with_file(image: Image, original: Image, whole: bool) -> Image:
    """The file's own description, if the result has all its pixels and the user's scale agrees."""
    given = {axis: step for axis, step in image.spacing.items() if step.unit}
    agrees = all(_same(step, original.spacing.get(axis)) for axis, step in given.items())
    same_channels = _channel_count(image) == _channel_count(original)
    same_planes = spatial_shape(image) == spatial_shape(original)
    if agrees and whole and same_channels and same_planes:
        return original
    if spatial_shape(image)[-2:] != spatial_shape(original)[-2:]:
        return image
    axes = image.axes
    for own, stored in zip(*(re.sub("[CS]", "", e.axes) for e in (image, original)), strict=False):
        if same_planes and own in UNNAMED and stored not in UNNAMED + "YX" and stored not in axes:
            axes = axes.replace(own, stored)
    spacing = image.spacing | original.spacing | ({} if agrees else given)
    image = replace(image, axes=axes, spacing=spacing, inverted=original.inverted)
    return replace(image, stage=original.stage, labels=original.labels) if same_planes else image


def _same(one: Step, other: Step | None) -> bool:
    one, other = in_micrometres(one), other and in_micrometres(other)
    return other is not None and one.unit == other.unit and math.isclose(one.size, other.size)


def _channel_count(image: Image) -> int:
    return 1 if image.channel_axis is None else int(image.data.shape[image.channel_axis])


def _with_axes(data: np.ndarray, axes: str, image: Image) -> np.ndarray:
    """Move the channels to where the image has them."""
    own = next((axes.index(axis) for axis in "SC" if axis in axes), None)
    if own is not None and image.channel_axis is not None:
        data = np.moveaxis(data, own, image.channel_axis)
    return data.reshape(image.data.shape)
