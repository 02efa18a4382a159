"""Which file a layer came from, whether it is a result, and which pixels were filled then."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..._files.filled import stored_filled
from ..._files.formats import read_record
from ..._files.image import parse_record
from .cutout import Cutout
from .results import METADATA_KEY

SOURCE_KEY = "dg3pd source"  # in a layer's metadata: its file, series and channel, and its axes

Earlier = tuple[bool, Any]  # whether it is a result, and its filled pixels if they are known


def provenance(layer: Layer) -> dict[str, Any]:
    """Where a layer's pixels came from, as far as that is known."""
    if layer.source.parent and (original := layer.source.parent()) is not None:  # a duplicate
        return provenance(original) | {"name": layer.name} | layer.metadata.get(SOURCE_KEY, {})
    own = {"path": layer.source.path, "name": layer.name, "reader": layer.source.reader_plugin}
    return own | layer.metadata.get(SOURCE_KEY, {})


def remember_file(layer: Layer) -> None:
    """napari's Split Stack keeps a layer's metadata, but not its source."""
    if layer.source.path and layer.source.reader_plugin == "napari":
        layer.metadata.setdefault(SOURCE_KEY, {"path": layer.source.path, "reader": "napari"})


def earlier_filled(layer: Layer, cutout: Cutout) -> Callable[[], Earlier]:
    """Return what a worker calls. The record is the layer's, or else that of its file."""
    own, path = parse_record(layer.metadata.get(METADATA_KEY)), provenance(layer)["path"]

    def read() -> Earlier:
        if (record := own or (read_record(path) if path else None)) is None:
            return False, None
        shape, box = list(cutout.data.shape[: cutout.ndim]), list(cutout.box)
        if cutout.channel_axis is not None:
            del shape[cutout.channel_axis], box[cutout.channel_axis]
        filled = stored_filled(Path(path) if path else None, record, tuple(shape))
        return True, None if filled is None else np.asarray(filled[*box]) != 0

    return read
