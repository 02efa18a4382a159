"""Makes layers of a file, with its scale and its filled pixels."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._files.axes import UNNAMED, word_for
from ..._files.filled import spatial_shape, stored_filled
from ..._files.formats import ImageFile, main_series, split_name
from ..._files.image import FileProblem, Image
from ..._files.pyramids import thinned
from ..._files.units import Step, in_micrometres, is_length
from .history import SOURCE_KEY
from .outputs import METADATA_KEY
from .reopened import filled_look

LayerData = tuple[Any, dict[str, Any], str]

_TINTS = ("magenta", "green", "blue", "yellow", "cyan", "red")
_COLORMAPS = {"FFFFFF": "gray", "FF0000": "red", "00FF00": "green", "0000FF": "blue"}
_COLORMAPS |= {"00FFFF": "cyan", "FF00FF": "magenta", "FFFF00": "yellow"}
_FINEST_MICROMETRES = 0.01  # finer pixels are given in nanometres


def layers_in(file: ImageFile) -> list[LayerData]:
    """A layer for each channel of each image, and one for what an earlier run filled.

    An image that cannot be read is left out with a warning, unless all are.
    """
    path, entries = file.path, file.entries
    numbers, stem, layers, problems = main_series(entries), split_name(path)[0], [], {}
    for number in numbers:
        name = stem if len(numbers) == 1 else f"{stem} {entries[number].name or 'series'} {number}"
        source = {"path": str(path), "series": number if len(entries) > 1 else None}
        try:
            image = _showable(file.read(number))
        except FileProblem as problem:
            problems[number] = problem
            continue
        image.warn(path)
        layers += _layers(image, name, source)
    for number, each in problems.items():
        if not layers:
            raise each
        warnings.warn(f"{path}: Series {number} is left out. {each}", stacklevel=2)
    return layers


def _showable(image: Image) -> Image:
    if image.data.dtype.kind == "c":
        raise FileProblem(
            "This image holds complex numbers, which napari cannot show; save its amplitude or "
            "its phase as an image, or use the dg3pd command."
        )
    return image


def _pyramid(image: Image) -> list[Any]:
    """The image's levels, the finest first."""
    import dask.array as da

    if isinstance(image.data, np.ndarray):
        return [image.data, *thinned(image.data, image.axes, image.levels)]
    chunks = [1024 if each in "YX" else 1 for each in image.axes]
    return [
        da.from_array(each, chunks, name=False, fancy=False)
        for each in (image.data, *image.coarser)
    ]


def _layers(image: Image, name: str, source: dict[str, Any]) -> list[LayerData]:
    levels, axis = _pyramid(image), image.channel_axis
    axes = "".join(each for k, each in enumerate(image.axes) if k != axis)
    common = _placement(image, axes)
    record = {METADATA_KEY: image.record} if image.record else {}
    count = 1 if axis is None else image.data.shape[axis]

    def channel(k: int) -> list[Any]:
        return levels if axis is None else [np.moveaxis(each, axis, 0)[k] for each in levels]

    look: dict[str, Any]
    if axis is not None and image.colour and count > 2:
        parts = [([np.moveaxis(each, axis, -1) for each in levels], {"name": name, "rgb": True})]
    elif count == 1 or image.colour:
        look = {"colormap": "gray_r"} if image.inverted else {}  # labels could take none
        if not look and (own := "".join(image.channel_colours[:1])) not in ("", "FFFFFF"):
            look = {"colormap": _COLORMAPS.get(own, f"#{own}")}
        parts = [(channel(0), {"name": name} | look)]
    else:
        parts = []
        for k in range(count):
            own = image.channel_names[k] if k < len(image.channel_names) else ""
            look = {"name": f"{name} {own or f'channel {k}'}", "colormap": _colormap(image, k)}
            look["blending"] = "additive" if k else "translucent_no_depth"
            parts.append((channel(k), look))
    layers: list[LayerData] = []
    for k, (pixels, look) in enumerate(parts):
        meta: dict[str, Any] = {"rgb": False, "multiscale": len(pixels) > 1}
        meta |= {"metadata": record | {SOURCE_KEY: source | {"channel": k}}} | common | look
        layers.append((pixels if len(pixels) > 1 else pixels[0], meta, "image"))
    if image.record and image.record.get("filled", {}).get("pixels"):
        filled = stored_filled(Path(source["path"]), image.record, spatial_shape(image))
        if isinstance(filled, np.ndarray):
            look = filled_look(name, source)
            layers.append(((filled != 0).view(np.uint8), common | look, "labels"))
    return layers


def _colormap(image: Image, channel: int) -> str:
    """The file's colour, unless all channels have the same: many programs write white for none."""
    colours = image.channel_colours
    if len(set(colours)) < 2 or channel >= len(colours) or not colours[channel]:
        return _TINTS[channel % len(_TINTS)]
    return _COLORMAPS.get(colours[channel], f"#{colours[channel]}")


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
            a.lower() if a in "TZCYX" else str(k - len(axes)) if a in UNNAMED else word_for(a)
            for k, a in enumerate(axes)
        ],
    }
