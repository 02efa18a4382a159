"""Finds the layers that are the channels of one image."""

from __future__ import annotations

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from .cutout import Cutout
from .results import is_input, layers_of, origin, see_through


def channel_layers(viewer: ViewerModel, layer: Layer) -> list[Layer]:
    """From the bottom up, or the layer alone.

    Channels lie pixel for pixel on each other, and all but the lowest let the others through.
    """
    if layer.rgb or layer not in viewer.layers:
        return [layer]
    if not is_input(layer):  # a result's channels are the other results of its run
        siblings = layers_of(viewer, made.run, made.role) if (made := origin(layer)) else []
        return siblings if layer in siblings else [layer]
    own = Cutout.whole(viewer, layer)
    group: list[Layer] = []
    for other in viewer.layers:
        if other is layer or (is_input(other) and _alike(own, Cutout.whole(viewer, other))):
            if not see_through(other):
                if layer in group:
                    break
                group = []
            group.append(other)
    return group


def _alike(one: Cutout, other: Cutout) -> bool:
    same = (one.shape, one.data.dtype, one.rgb) == (other.shape, other.data.dtype, other.rgb)
    return same and np.allclose(one.to_world, other.to_world, atol=0)
