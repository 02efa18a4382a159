"""Ways to hold the newest result against its input."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from .quirks import set_visible
from .results import COLOURS, Origin, raise_to_top, results_in, see_through

FLIP_KEY = "Shift+F"
GAP = 6  # screen pixels

# The grid's settings and the layers that were hidden, while a viewer is side by side.
_before: weakref.WeakKeyDictionary[ViewerModel, tuple[dict[str, Any], weakref.WeakSet[Layer]]]
_before = weakref.WeakKeyDictionary()


def bind_flip_key(viewer: ViewerModel) -> None:
    with suppress(ValueError):  # it is bound already, by another widget or by the user
        viewer.bind_key(FLIP_KEY, _flip_if_possible)


def flip(viewer: ViewerModel) -> None:
    """Show the input instead of the result, or the other way round."""
    _leave_side_by_side(viewer)
    source, result, made = _pair(viewer)
    show_result = not result.visible
    for layer, other in results_in(viewer, made.source).items():
        if other.kind != "filled":
            set_visible(layer, show_result and layer is result)
    set_visible(source, not (show_result and see_through(result)))
    if viewer.layers.index(source) > viewer.layers.index(result):
        raise_to_top(viewer, result)


def toggle_side_by_side(viewer: ViewerModel) -> None:
    """Put the input on the left and the result on the right, with one camera; or undo that."""
    if _leave_side_by_side(viewer):
        return
    source, result, _ = _pair(viewer)
    right = [result, *(layer for layer in _outlines(viewer) if layer.visible)]
    hidden = weakref.WeakSet(
        layer for layer in viewer.layers if layer.visible and layer not in (source, *right)
    )
    grid = viewer.canvas.grid
    _before[viewer] = {name: getattr(grid, name) for name in ("shape", "stride", "spacing")}, hidden
    for layer in hidden:
        set_visible(layer, False)
    set_visible(source, True)
    for layer in right:
        raise_to_top(viewer, layer)
    # With this stride, all layers under the result share the first cell.
    stride = viewer.layers.index(result)
    grid.update({"shape": (1, -1), "stride": stride, "spacing": GAP, "enabled": True})
    viewer.scene.camera.zoom /= 2


def toggle_outline(viewer: ViewerModel) -> None:
    """Outline the pixels that were filled in, or stop doing so."""
    _pair(viewer)
    if not (outlines := _outlines(viewer)):
        raise ValueError("This result's layer of filled pixels is gone; run it again.")
    if outlines[0].visible:
        set_visible(outlines[0], False)
    else:
        with _side_by_side_kept(viewer):
            raise_to_top(viewer, outlines[0])


@contextmanager
def view_kept(viewer: ViewerModel) -> Iterator[None]:
    """Carry the outline and the side-by-side view over to the results that arrive meanwhile."""
    outlined = any(layer.visible for layer in _outlines(viewer))
    with _side_by_side_kept(viewer):
        yield
        for layer in _outlines(viewer) if outlined else ():
            raise_to_top(viewer, layer)


@contextmanager
def _side_by_side_kept(viewer: ViewerModel) -> Iterator[None]:
    was_on = _leave_side_by_side(viewer)
    yield
    if was_on:
        with suppress(ValueError):  # nothing is left to compare
            toggle_side_by_side(viewer)


def _leave_side_by_side(viewer: ViewerModel) -> bool:
    """Put the viewer back as it was, and return whether it was side by side."""
    if viewer not in _before:
        return False
    settings, hidden = _before.pop(viewer)
    was_on = viewer.canvas.grid.enabled
    viewer.canvas.grid.update({"enabled": False, **settings})
    if was_on:
        viewer.scene.camera.zoom *= 2
    for layer in hidden:
        set_visible(layer, True)
    return bool(was_on)


def _pair(viewer: ViewerModel) -> tuple[Layer, Layer, Origin]:
    """The newest picture that a run showed, with the layer that it was made from."""
    for layer, made in results_in(viewer).items():
        source = made.source.layer()
        if made.shown and made.kind not in COLOURS and source in viewer.layers:
            return source, layer, made
    raise ValueError("There is no result to compare with its input; press Run first.")


def _outlines(viewer: ViewerModel) -> list[Layer]:
    """The newest result's layer of filled pixels, or nothing."""
    try:
        run = _pair(viewer)[2].run
    except ValueError:
        return []
    layers = results_in(viewer).items()
    return [layer for layer, made in layers if made.run is run and made.kind == "filled"][:1]


def _flip_if_possible(viewer: ViewerModel) -> None:
    with suppress(ValueError):
        flip(viewer)
