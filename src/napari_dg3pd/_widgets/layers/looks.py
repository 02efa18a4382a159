"""Keeps a result as bright as its input, so that any difference is in the pixels."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from napari.layers import Layer

_LINKED = ("contrast_limits", "gamma", "colormap")

_sources: weakref.WeakKeyDictionary[Layer, weakref.ref[Layer]] = weakref.WeakKeyDictionary()
_pauses: list[None] = []


def link(result: Layer, source: Layer) -> None:
    """From now on, a change to either is made to both."""
    _sources[result] = weakref.ref(source)
    for layer in (result, source):
        for name in _LINKED:
            getattr(layer.events, name).connect(_on_change)


def spread(layer: Layer) -> None:
    """Give a layer's look to all that are linked with it."""
    source = _sources[layer]() if layer in _sources else layer
    family = [source, *(result for result, own in _sources.items() if own() is source)]
    with paused():
        for other in family:
            for name in _LINKED if other is not None and other is not layer else ():
                if getattr(other, name) != getattr(layer, name):
                    setattr(other, name, getattr(layer, name))


@contextmanager
def paused() -> Iterator[None]:
    _pauses.append(None)
    try:
        yield
    finally:
        _pauses.pop()


def _on_change(event: Any) -> None:
    if not _pauses:
        spread(event.source)
