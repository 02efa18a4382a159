"""Makes layers of a file, with its scale and its filled pixels."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..._files.filled import spatial_shape, stored_filled
from ..._files.formats import list_images, main_series, read_image, split_name
from ..._files.image import Image
from ..._files.units import Step, in_micrometres, is_length
from .history import SOURCE_KEY
from .outputs import METADATA_KEY, label_look

LayerData = tuple[Any, dict[str, Any], str]

_TINTS = ("magenta", "green", "blue", "yellow", "cyan", "red")
_FINEST_MICROMETRES = 0.01  # finer pixels are given in nanometres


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
