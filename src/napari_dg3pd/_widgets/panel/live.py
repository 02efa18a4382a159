"""Asks for a new preview whenever the mask, the settings or the view has changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from napari.layers import Labels, Layer
from napari.viewer import Viewer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget

from ..layers.quirks import camera_of

_CALM_MILLISECONDS = 200  # without a further change, before a preview starts


class Trigger:
    """Calls `refresh` once things are calm, and tells it whether only the view has changed."""

    def __init__(self, viewer: Viewer, owner: QWidget, refresh: Callable[[bool], None]) -> None:
        self._viewer, self._refresh = viewer, refresh
        self._on, self._only_view = False, True
        self._mask: Layer | None = None
        self._look = 0, 1.0  # the mask's own
        self._timer = QTimer(owner)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._fire)

    def switch(self, on: bool, mask: Layer | None) -> None:
        for event, call in self._events() if self._on else ():
            event.disconnect(call)
        if isinstance(self._mask, Labels):
            self._mask.contour, self._mask.opacity = self._look
        self._on, self._mask = on, mask if on else None
        for event, call in self._events() if on else ():
            event.connect(call)
        if isinstance(self._mask, Labels):
            self._look = self._mask.contour, self._mask.opacity
            self._mask.contour, self._mask.opacity = 1, 1.0  # an outline, which hides no fill
        self._timer.stop()
        self._only_view = False
        self.go_on()

    def go_on(self) -> None:
        """Ask for a preview at once."""
        if self._on:
            self._timer.start(0)

    def changed(self) -> None:
        self._only_view = False
        self._moved()

    def _moved(self) -> None:
        if self._on:
            self._timer.start(_CALM_MILLISECONDS)

    def _events(self) -> list[tuple[Any, Callable[[], None]]]:
        camera = camera_of(self._viewer).events
        view = [camera.center, camera.zoom, self._viewer.dims.events.current_step]
        edits = [] if self._mask is None else [self._mask.events.data]
        if isinstance(self._mask, Labels):
            edits.append(self._mask.events.paint)
            view.append(self._mask.events.set_data)  # all that an undo tells
        return [(each, self._moved) for each in view] + [(each, self.changed) for each in edits]

    def _fire(self) -> None:
        only_view, self._only_view = self._only_view, True
        self._refresh(only_view)
