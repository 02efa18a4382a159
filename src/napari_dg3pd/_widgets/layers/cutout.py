"""Where a layer's pixels lie, and which of them a run takes.

Layers belong to the GUI thread. It takes these snapshots, and workers read only the snapshots.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from napari.utils.transforms import CompositeAffine

from ..._arrays.memory import require_memory
from .quirks import camera_of, view_size

PREVIEW_SIDE = 1024
PREVIEW_MARGIN = 16


@dataclass(frozen=True)
class Cutout:
    """A box of a layer's pixels at full resolution. It keeps every axis of the layer."""

    data: Any
    rgb: bool
    start: tuple[int, ...]
    shape: tuple[int, ...]  # without the colour axis
    layer_to_world: np.ndarray
    layer_placement: dict[str, Any]
    stack_letters: str = ""  # what the axes in front of the plane mean, as in a file
    channel_axis: int | None = None  # one of those; no cutout is cut along it

    @classmethod
    def whole(cls, viewer: ViewerModel, layer: Layer) -> Cutout:
        data = layer.data[0] if layer.multiscale else layer.data
        shape = tuple(data.shape[: layer.ndim])
        placement = {
            "scale": np.array(layer.scale),
            "rotate": np.array(layer.rotate),
            "shear": np.array(layer.shear),
            "translate": np.array(layer.translate),
            "affine": np.array(layer.affine.affine_matrix),
            "units": layer.units,
            "axis_labels": layer.axis_labels,
        }
        rgb = bool(getattr(layer, "rgb", False))
        return cls(data, rgb, (0,) * layer.ndim, shape, to_world(viewer, layer), placement)

    def current_plane(self, viewer: ViewerModel) -> Cutout:
        """The plane that the sliders select."""
        if self.plane_count == 1:
            return self
        if viewer.dims.ndisplay != 2 or min(viewer.dims.displayed) != viewer.dims.ndim - 2:
            raise ValueError("A plane is the last two axes; show those in the 2-D view first.")
        index = np.round(self.locate(np.array([viewer.dims.point]))[0, :-2]).astype(int)
        if np.any(index < 0) or np.any(index >= self.shape[:-2]):
            raise ValueError("The image has no plane here; move the slider to one that it has.")
        low, high = [*index, 0, 0], [*index + 1, *self.shape[-2:]]
        if (axis := self.channel_axis) is not None:
            low[axis], high[axis] = 0, self.shape[axis]
        return self._box(low, high)

    def visible_part(self, viewer: ViewerModel, most: int = PREVIEW_SIDE) -> Cutout:
        """What the canvas shows of the current plane with a margin, or the middle of that."""
        plane = self.current_plane(viewer)
        low, high = np.zeros(2), np.array(self.shape[-2:])
        if viewer.dims.ndisplay == 2:
            camera = camera_of(viewer)
            reach = np.array(view_size(viewer)) / (2 * camera.zoom)
            corners = np.tile(viewer.dims.point, (4, 1))
            corners[:, viewer.dims.displayed] = camera.center[-2:] + corners_of(-reach, reach)
            seen = self.locate(corners)[:, -2:]
            if np.any(seen.max(axis=0) < low) or np.any(seen.min(axis=0) > high):
                raise ValueError("The image is out of view; move it into the canvas first.")
            low = np.maximum(np.floor(seen.min(axis=0)) - PREVIEW_MARGIN, low)
            high = np.minimum(np.ceil(seen.max(axis=0)) + PREVIEW_MARGIN, high)
        low = low + np.maximum(high - low - most, 0) // 2
        high = np.minimum(high, low + most)
        return plane._box([0] * (self.ndim - 2) + [*low], [*plane.shape[:-2], *high])

    def with_neighbours(self, axis: int, reach: int) -> tuple[Cutout, tuple[slice, ...]]:
        """A cutout with more planes along an axis, and where this one lies in it."""
        low, high = np.zeros(self.ndim, int), np.array(self.shape)
        low[axis] = -min(reach, self.start[axis])
        high[axis] = min(high[axis] + reach, self.data.shape[axis] - self.start[axis])
        return self._box(low, high), tuple(map(slice, -low, self.shape - low))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def plane_count(self) -> int:
        return math.prod(n for axis, n in enumerate(self.shape[:-2]) if axis != self.channel_axis)

    @property
    def letters(self) -> str:
        """For each axis but that of the colours."""
        return self.stack_letters.rjust(self.ndim - 2, "?") + "YX"

    @property
    def colour_or_channel_axis(self) -> int | None:
        return -1 if self.rgb else self.channel_axis

    def in_all_channels(self, flags: np.ndarray) -> np.ndarray:
        """Give the channel axis to an array that lacks it."""
        axes = () if self.channel_axis is None else self.channel_axis
        return np.broadcast_to(np.expand_dims(flags, axes), self.shape)

    @property
    def box(self) -> tuple[slice, ...]:
        return tuple(map(slice, self.start, np.add(self.start, self.shape).tolist()))

    @property
    def is_whole(self) -> bool:
        return self.shape == tuple(self.data.shape[: self.ndim])

    @property
    def to_world(self) -> np.ndarray:
        """The affine matrix from an index in this cutout to the world."""
        shift = np.eye(self.ndim + 1)
        shift[:-1, -1] = self.start
        return self.layer_to_world @ shift

    def part_entry(self) -> dict[str, list[int]]:
        """For the record of a run that did not take the whole layer."""
        sides = {"start": self.start, "shape": self.shape, "of": self.data.shape[: self.ndim]}
        return {name: list(map(int, each)) for name, each in sides.items()}

    def holds(self, other: Cutout) -> bool:
        """Whether another box of the same layer lies within this one."""
        sides = zip(self.box, other.box, strict=True)
        return self.data is other.data and all(
            a.start <= b.start and b.stop <= a.stop for a, b in sides
        )

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The fractional indices of world points."""
        return apply(np.linalg.inv(self.to_world), points[:, -self.ndim :])

    def pixels(self) -> Any:
        """The cutout's data. A whole dask or zarr array stays as lazy as it is."""
        return self.data if self.is_whole else self.load()

    def load(self, box: tuple[slice, ...] | None = None) -> np.ndarray:
        """The cutout's data in memory, or the layer's data in another box."""
        box = box or self.box
        values = math.prod(int(side.stop - side.start) for side in box) * (4 if self.rgb else 1)
        size = values * np.dtype(self.data.dtype).itemsize
        require_memory(size, "Reading the layer", "take one plane, or use the dg3pd command")
        return np.asarray(self.data[box])

    def options(self, progress: object) -> dict[str, Any]:
        """The arguments that all the public functions need for these pixels."""
        return {"channel_axis": self.colour_or_channel_axis, "progress": progress}

    def missing(self, pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """Where the mask is set or the pixels are not finite."""
        lost = ~np.isfinite(pixels[..., :3]).all(axis=-1) if self.rgb else ~np.isfinite(pixels)
        return lost | mask

    def placement(self, ndim: int) -> dict[str, Any]:
        """Layer arguments that put an array on this cutout.

        The array may have one axis more in front, or only the last ones.
        """
        placed = dict(self.layer_placement)
        moves = {name: placed[name] for name in ("scale", "rotate", "shear", "translate")}
        if any(self.start):
            placed["translate"] = np.array(CompositeAffine(**moves, ndim=self.ndim)(self.start))
        if ndim > self.ndim:
            fronts: dict[str, Any] = {"scale": [1], "translate": [0], "shear": [0] * self.ndim}
            fronts |= {"units": ["pixel"], "axis_labels": ["direction"]}
            placed |= {name: (*front, *placed[name]) for name, front in fronts.items()}
            placed["rotate"] = with_axes(placed["rotate"], ndim - 1)
            placed["affine"] = with_axes(placed["affine"], ndim)
        elif ndim < self.ndim:
            for name in ("scale", "translate", "units", "axis_labels"):
                placed[name] = placed[name][-ndim:]
            placed["rotate"] = placed["rotate"][-ndim:, -ndim:]
            placed["shear"] = placed["shear"][-math.comb(ndim, 2) :]
            placed["affine"] = with_axes(placed["affine"], ndim)
        return placed

    def _box(self, low: Any, high: Any) -> Cutout:
        start = tuple(int(at + step) for at, step in zip(self.start, low, strict=True))
        return replace(self, start=start, shape=tuple(map(int, np.subtract(high, low))))


def to_world(viewer: ViewerModel, layer: Layer) -> np.ndarray:
    """The affine matrix from a layer's data coordinates to the world, in the viewer's units."""
    moves = {name: getattr(layer, name) for name in ("scale", "rotate", "shear", "translate")}
    matrix = layer.affine.affine_matrix @ CompositeAffine(**moves, ndim=layer.ndim).affine_matrix
    if shared := viewer.layers.units:
        for axis, (own, unit) in enumerate(zip(layer.units, shared[-layer.ndim :], strict=True)):
            matrix[axis] *= (1 * own).to(unit).magnitude
    return matrix


def with_axes(matrix: np.ndarray, ndim: int) -> np.ndarray:
    """An affine matrix cut or extended in front to `ndim` axes, as napari aligns layers."""
    kept = min(len(matrix), ndim + 1)
    resized = np.eye(ndim + 1)
    resized[-kept:, -kept:] = matrix[-kept:, -kept:]
    return resized


def apply(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Send rows of coordinates through an affine matrix."""
    return points @ matrix[:-1, :-1].T + matrix[:-1, -1]


def corners_of(low: Any, high: Any) -> np.ndarray:
    """All corners of a box, one a row."""
    return np.array(list(itertools.product(*zip(low, high, strict=True))), float)
