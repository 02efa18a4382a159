"""Ways around napari's faults, and around what differs between its releases."""

from __future__ import annotations

import re
import weakref
from contextlib import suppress
from typing import Any

import napari
from napari.layers import Layer
from napari.viewer import Viewer

OLDEST = (0, 7)

_guarded: weakref.WeakSet[Viewer] = weakref.WeakSet()


def napari_is_too_old() -> bool:
    return tuple(map(int, re.findall(r"\d+", napari.__version__)[:2])) < OLDEST


def camera_of(viewer: Any) -> Any:
    return getattr(viewer, "scene", viewer).camera


def grid_of(viewer: Any) -> Any:
    return getattr(viewer, "canvas", viewer).grid


def view_size(viewer: Any) -> tuple[float, float]:
    """The height and width in screen pixels of the canvas, or of one cell of its grid."""
    if hasattr(viewer, "canvas"):
        return tuple(viewer.canvas.viewbox_size(viewer.layers))
    return tuple(viewer._get_viewbox_size())


def canvas_widget(viewer: Any) -> Any:
    return viewer.window._qt_viewer.canvas.native


def was_painted(layer: Layer) -> bool:
    return bool(getattr(layer, "_undo_history", ()))


def guard_layer_removal(viewer: Viewer) -> None:
    """Make the canvas's OpenGL context current whenever a layer is about to be removed.

    napari frees the layer's buffers in whichever context is current, and after a repaint that is
    Qt's own. With Mesa's drivers a later draw then crashes the process.
    """
    if viewer in _guarded:
        return
    _guarded.add(viewer)
    reference = weakref.ref(viewer)

    def make_current() -> None:
        with suppress(AttributeError, RuntimeError):  # there is no canvas, or no longer
            canvas_widget(reference()).makeCurrent()

    viewer.layers.events.removing.connect(make_current)


def drop_brush_box(viewer: Viewer) -> None:
    """napari draws a black square under its brush, and leaves it there when the brush is gone."""
    with suppress(AttributeError, KeyError, ValueError):  # a release without that box
        viewer.canvas.overlays._brush_circle.box = False


def set_visible(layer: Layer, visible: bool) -> None:
    """Setting the visibility that a layer already has would put its brush away."""
    if layer.visible != visible:
        layer.visible = visible


def add_quietly(viewer: Viewer, layer: Layer) -> Layer:
    """Add a layer and leave the selection as it is: the user may be painting."""
    selected = list(viewer.layers.selection)
    viewer.add_layer(layer)
    viewer.layers.selection = selected
    return layer
