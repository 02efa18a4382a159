"""The filled pixels of a result that was opened from a file, and so has no run in the viewer."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer

from .cutout import Cutout
from .history import SOURCE_KEY, provenance
from .outputs import METADATA_KEY, label_look
from .quirks import add_quietly


def filled_look(name: str, source: dict[str, Any]) -> dict[str, Any]:
    """Arguments for their layer. It is a tint, because a reader cannot ask for an outline."""
    file = {key: source.get(key) for key in ("path", "series")}
    metadata = {METADATA_KEY: {}, SOURCE_KEY: file | {"filled": True}}
    look = label_look("filled") | {"opacity": 0.4}
    return {"name": f"{name} filled pixels", "metadata": metadata, **look}


def filled_layer(viewer: ViewerModel, image: Layer) -> Layer | None:
    """The topmost one that came from the image's file."""
    wanted = filled_look("", provenance(image))["metadata"]
    own = (each for each in viewer.layers[::-1] if isinstance(each, Labels))
    return next((each for each in own if each.metadata.get(SOURCE_KEY) == wanted[SOURCE_KEY]), None)


def add_filled_layer(viewer: ViewerModel, image: Layer, cutout: Cutout, flags: Any) -> Layer:
    data = np.array(cutout.in_all_channels(flags), np.uint8)
    look = filled_look(image.name, provenance(image)) | cutout.placement(cutout.ndim)
    return add_quietly(viewer, Labels(data, **look))
