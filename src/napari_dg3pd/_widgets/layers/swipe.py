"""Lays the input over one side of the result, up to a line that the user drags."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari.layers import Image, Layer
from napari.viewer import Viewer

from . import looks
from .captions import Captions
from .cutout import Cutout
from .outputs import METADATA_KEY, look_of
from .quirks import add_quietly, camera_of, canvas_widget, set_visible, view_size


class Swipe:
    """napari cannot clip a plane, so the input's columns are shown in layers of their own."""

    def __init__(self, viewer: Viewer, sources: list[Layer], caption: str, share: float) -> None:
        if viewer.dims.ndisplay != 2 or viewer.dims.displayed[-1] != viewer.dims.ndim - 1:
            raise ValueError("A swipe crosses the last axis; show the planes in 2-D view first.")
        self._viewer, self._caption, self.share = viewer, caption, share
        self._cutout, self._column = Cutout.whole(viewer, sources[0]), -1
        self.covers = {self._cover(each, k): _levels(each) for k, each in enumerate(sources)}
        self._captions = Captions(canvas_widget(viewer), self.move)
        for event in self._camera_events:
            event.connect(self._follow)
        self._follow()

    def move(self, share: float) -> None:
        """Put the line at this share of the canvas's width."""
        self.share = float(np.clip(share, 0.02, 0.98))
        self._follow()

    def end(self) -> None:
        for event in self._camera_events:
            event.disconnect(self._follow)
        self._captions.remove()
        for cover in self.covers:
            if cover in self._viewer.layers:
                self._viewer.layers.remove(cover)

    @property
    def _camera_events(self) -> tuple[Any, Any]:
        events = camera_of(self._viewer).events
        return events.center, events.zoom

    def _cover(self, source: Layer, channel: int) -> Layer:
        look = look_of(source) | ({} if channel else {"blending": "translucent"})
        look |= {
            "name": f"{source.name} (swipe)",
            "metadata": {METADATA_KEY: {}},
            "rgb": source.rgb,
        }
        placed = Cutout.whole(self._viewer, source).placement(source.ndim)
        cover = Image(source.data, multiscale=source.multiscale, **look, **placed)
        looks.link(cover, source)
        return add_quietly(self._viewer, cover)

    def _follow(self) -> None:
        if self._viewer.dims.ndim < self._cutout.ndim or self._viewer.dims.ndisplay != 2:
            return
        camera, width = camera_of(self._viewer), view_size(self._viewer)[1]
        rightward = -1 if camera.orientation2d[-1] == "left" else 1
        points = np.tile(np.array(self._viewer.dims.point, float), (3, 1))
        points[:, self._viewer.dims.displayed] = camera.center[-2:]
        points[:, -1] += rightward * (self.share + np.array([0, 1, 0]) - 0.5) * width / camera.zoom
        points[2, self._viewer.dims.displayed[0]] += width / camera.zoom
        at, further, lower = self._cutout.locate(points)[:, -1]
        sides = ("input", self._caption)[:: 1 if further > at else -1]
        self._captions.show(sides[0], sides[1], self.share, line=bool(np.isclose(at, lower)))
        columns = self._cutout.shape[-1]
        if (column := int(np.clip(round(at + 0.5), 0, columns))) == self._column:
            return
        self._column = column
        for cover, levels in self.covers.items():
            tail = (slice(None),) * cover.rgb
            ends = (max(1, each.shape[cover.ndim - 1] * column // columns) for each in levels)
            parts = [each[..., :end, *tail] for each, end in zip(levels, ends, strict=True)]
            cover.data = parts if cover.multiscale else parts[0]
            set_visible(cover, column > 0)


def _levels(layer: Layer) -> list[Any]:
    """In a form whose slices are not read until they are shown."""
    import dask.array as da

    levels = layer.data if layer.multiscale else [layer.data]
    return [each if isinstance(each, np.ndarray) else da.asarray(each) for each in levels]
