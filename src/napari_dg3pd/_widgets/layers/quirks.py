"""Ways around two faults of napari 0.9 that the widgets would otherwise run into."""

from __future__ import annotations

import weakref
from contextlib import suppress

from napari.layers import Layer
from napari.viewer import Viewer

_guarded: weakref.WeakSet[Viewer] = weakref.WeakSet()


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
            if (alive := reference()) is not None:
                alive.window._qt_viewer.canvas.native.makeCurrent()

    viewer.layers.events.removing.connect(make_current)


def set_visible(layer: Layer, visible: bool) -> None:
    """Setting the visibility that a layer already has would put its brush away."""
    if layer.visible != visible:
        layer.visible = visible
