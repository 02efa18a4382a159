"""Makes layers of a file, and a file of result layers, with the scale going both ways."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..._files.filled import spatial_shape, stored_filled
from ..._files.formats import list_images, main_series, read_image, split_name
from ..._files.image import Image, parse_record
from ..._files.units import Step, in_micrometres, is_length, steps
from ..._jobs.origins import identify
from ..._jobs.storing import store_result
from .outputs import METADATA_KEY, label_look

LayerData = tuple[Any, dict[str, Any], str]

SOURCE_KEY = "dg3pd source"  # in a layer's metadata: its file, series and channel, and its axes
_TINTS = ("magenta", "green", "blue", "yellow", "cyan", "red")
_FINEST_MICROMETRES = 0.01  # finer pixels are given in nanometres


def provenance(layer: Layer) -> dict[str, Any]:
    """Where a layer's pixels came from, as far as that is known."""
    return {"path": layer.source.path, "name": layer.name} | layer.metadata.get(SOURCE_KEY, {})


def layers_in(path: Path) -> list[LayerData]:
    """A layer for each channel of each image, and one for what an earlier run filled."""
    numbers, stem, layers = main_series(entries := list_images(path)), split_name(path)[0], []
    for number in numbers:
        name = stem if len(numbers) == 1 else f"{stem} {entries[number].name or 'series'} {number}"
        source = {"path": str(path), "series": number if len(entries) > 1 else None}
        layers += _layers(read_image(path, number), name, source)
    return layers


def _layers(image: Image, name: str, source: dict[str, Any]) -> list[LayerData]:
    import dask.array as da

    data, axis = image.data, image.channel_axis
    if not isinstance(data, np.ndarray):
        chunks = [1024 if each in "YX" else 1 for each in image.axes]
        data = da.from_array(data, chunks, name=False, fancy=False)
    axes = "".join(each for k, each in enumerate(image.axes) if k != axis)
    common = _placement(image, axes)
    record = {METADATA_KEY: image.record} if image.record else {}
    look: dict[str, Any]
    if axis is not None and image.colour and data.shape[axis] > 2:
        parts = [(np.moveaxis(data, axis, -1), {"name": name, "rgb": True})]
    elif axis is None or data.shape[axis] == 1 or image.colour:
        grey = data if axis is None else np.moveaxis(data, axis, 0)[0]
        parts = [(grey, {"name": name, "colormap": "gray_r" if image.inverted else "gray"})]
    else:
        parts = []
        for k, channel in enumerate(np.moveaxis(data, axis, 0)):
            own = image.channel_names[k] if k < len(image.channel_names) else ""
            look = {"name": f"{name} {own or f'channel {k}'}", "colormap": _TINTS[k % len(_TINTS)]}
            parts.append(
                (channel, look | {"blending": "additive" if k else "translucent_no_depth"})
            )
    layers: list[LayerData] = []
    for k, (pixels, look) in enumerate(parts):
        metadata = record | {SOURCE_KEY: source | {"channel": k}}
        layers.append((pixels, {"rgb": False, "metadata": metadata} | common | look, "image"))
    if image.record and image.record.get("filled", {}).get("pixels"):
        filled = stored_filled(Path(source["path"]), image.record, spatial_shape(image))
        if isinstance(filled, np.ndarray):
            look = {"name": f"{name} filled pixels", "visible": False, **label_look("filled")}
            look |= {"opacity": 0.4, "metadata": {METADATA_KEY: {}}}
            layers.append(((filled != 0).view(np.uint8), common | look, "labels"))
    return layers


def stacked(files: list[list[LayerData]]) -> list[LayerData]:
    """The images of several files as planes along a new axis, if they are alike."""
    images = [[layer for layer in own if layer[2] == "image"] for own in files]
    if len({tuple((data.shape, data.dtype) for data, _, _ in own) for own in images}) > 1:
        return [layer for own in files for layer in own]
    fronts = {"scale": 1, "translate": 0, "units": "pixel", "axis_labels": "file"}
    layers = []
    for same in zip(*images, strict=True):
        meta = same[0][1] | {name: [first, *same[0][1][name]] for name, first in fronts.items()}
        layers.append((np.stack([each[0] for each in same]), meta | {"metadata": {}}, "image"))
    return layers


def _placement(image: Image, axes: str) -> dict[str, Any]:
    own = [in_micrometres(image.spacing.get(axis, Step(1, None))) for axis in axes]
    if is_length(own[-1]) and own[-1].size < _FINEST_MICROMETRES:
        own = [Step(1000 * each.size, "nanometer") if is_length(each) else each for each in own]
    starts = [image.origin.get(a, 0) / image.spacing.get(a, Step(1, None)).size for a in axes]
    return {
        "scale": [each.size for each in own],
        "translate": [start * each.size for start, each in zip(starts, own, strict=True)],
        "units": [each.unit or "pixel" for each in own],
        "axis_labels": [
            a.lower() if a in "TZCYX" else str(k - len(axes)) for k, a in enumerate(axes)
        ],
    }


def record_of(layer: LayerData) -> dict[str, Any] | None:
    return parse_record(layer[1].get("metadata", {}).get(METADATA_KEY))


def save_layers(path: Path, layers: Sequence[LayerData], uncertainty: Any = None) -> list[Path]:
    """Write a result, or the results of an image's channels, as the command would."""
    records = list(map(record_of, layers))
    if (record := records[0]) is None or any(each != record for each in records):
        raise ValueError("Choose one result of DG3PD, or the channels of one, to save it.")
    sources = [layer[1]["metadata"].get(SOURCE_KEY, {}) for layer in layers]
    image, source = _described(layers, sources), sources[0]
    axes = image.axes
    filled = stored_filled(None, record, spatial_shape(image))
    arrays, inputs = {"uncertainty": uncertainty, "image": image.data}, []
    if (original := _original(source)) is not None:
        inputs = [Path(source["path"]), *original.files]
        if "input" not in record:
            record = record | {"input": identify(inputs[0], original.files)}
            record |= {"series": source.get("series"), "find": None}
        in_order = [each.get("channel", 0) for each in sources] == list(range(len(sources)))
        image = _with_file(image, original, in_order and source.get("whole", True))
    arrays = {
        name: _with_axes(np.asarray(data), axes, image)
        for name, data in arrays.items()
        if data is not None
    }
    return store_result(path, image, arrays | {"filled": filled}, record, inputs)


def _described(layers: Sequence[LayerData], sources: list[dict[str, Any]]) -> Image:
    """By what the layers themselves say."""
    arrays = [np.asarray(data[0] if meta.get("multiscale") else data) for data, meta, _ in layers]
    meta = layers[0][1]
    rgb, count = bool(meta.get("rgb")), arrays[0].ndim - bool(meta.get("rgb")) - 2
    labels = "".join(str(each).upper()[:1] or "?" for each in meta.get("axis_labels", ())[:count])
    given = sources[0].get("axes", labels).rjust(count, "?")
    named = [each in "TZC" and given.count(each) == 1 for each in given]
    axes = (
        "".join(a if ok else b for a, b, ok in zip(given, "QRUVWABD", named, strict=False)) + "YX"
    )
    sizes = zip(
        meta.get("scale", [1] * len(axes)), meta.get("units") or [""] * len(axes), strict=True
    )
    spacing = steps(**dict(zip(axes, sizes, strict=True)))
    spacing = {axis: step for axis, step in spacing.items() if step != (1, None)}
    if len(layers) == 1:
        return Image(arrays[0], axes + "S" * rgb, rgb, spacing)
    if len({(each.shape, each.dtype) for each in arrays}) > 1 or rgb or "C" in axes:
        raise ValueError("These layers are not the channels of one image; save one at a time.")
    names = tuple(
        str(own.get("name", each[1]["name"])) for own, each in zip(sources, layers, strict=True)
    )
    return Image(np.stack(arrays), "C" + axes, spacing=spacing, channel_names=names)


def _original(source: dict[str, Any]) -> Image | None:
    try:
        return read_image(source["path"], source.get("series")) if source.get("path") else None
    except (OSError, ValueError):  # it has gone, or another plugin read it
        return None


def _with_file(image: Image, original: Image, whole: bool) -> Image:
    """The file's own description, if the result has all its pixels and the user's scale agrees."""
    given = {axis: step for axis, step in image.spacing.items() if step.unit}
    if not all(_same(step, original.spacing.get(axis)) for axis, step in given.items()):
        return image
    same_channels = _channel_count(image) == _channel_count(original)
    if whole and same_channels and spatial_shape(image) == spatial_shape(original):
        return original
    if spatial_shape(image)[-2:] != spatial_shape(original)[-2:]:
        return image
    return replace(image, spacing=image.spacing | original.spacing, inverted=original.inverted)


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
