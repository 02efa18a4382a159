"""Reads other layers onto a cutout's pixels through world coordinates.

Each function is called on the GUI thread and returns one that does the reading in a worker.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Shapes
from scipy import ndimage

from .cutout import Cutout, apply, corners_of, to_world, with_axes

ROUNDING = 1e-3  # pixels

Outline = tuple[str, np.ndarray, float]  # a shape's type, vertices and line width


def mask_on(viewer: ViewerModel, layer: Layer | None, cutout: Cutout) -> Callable[[], np.ndarray]:
    """A Labels, Shapes or Image layer, or none, as a bool array of the cutout's shape."""
    if layer is None:
        return lambda: np.broadcast_to(False, cutout.shape)
    matrix = _cutout_to_layer(viewer, layer, cutout)
    if misplaced := is_misplaced(viewer, layer, cutout):
        matrix = np.eye(layer.ndim + 1)
        matrix[:-1, -1] = cutout.start[-layer.ndim :]
    if isinstance(layer, Shapes):
        vertices = [np.array(points, float) for points in layer.data]
        outlines = list(zip(layer.shape_type, vertices, layer.edge_width, strict=True))
        read = partial(_draw, outlines, matrix, _shape_for(layer, cutout))
    else:
        source = Cutout.whole(viewer, layer)
        if not misplaced:
            _check_place(layer.name, source, cutout)
        read = partial(_read_mask, source, matrix, _shape_for(layer, cutout))
    return lambda: _spread(read(), layer_axes=len(matrix) - 1, shape=cutout.shape)


def image_on(viewer: ViewerModel, layer: Layer, cutout: Cutout) -> Callable[[], np.ndarray]:
    """The values of an Image layer that has a pixel exactly on each of the cutout's."""
    source = Cutout.whole(viewer, layer)
    shape = _shape_for(layer, cutout)
    box = _aligned_box(_cutout_to_layer(viewer, layer, cutout), shape, source.shape)
    if box is None or source.rgb != cutout.rgb:
        raise ValueError(
            f'"{layer.name}" {tuple(source.data.shape)} does not lie pixel for pixel on the image '
            f"{tuple(cutout.data.shape)}; give both the same size, scale and position."
        )
    return lambda: _spread(source.load(box), source.ndim, cutout.shape)


def lies_on(viewer: ViewerModel, layer: Layer, cutout: Cutout) -> bool:
    """Whether the layer's pixels are exactly the cutout's, or those of its last axes."""
    shape = Cutout.whole(viewer, layer).shape
    matrix = _cutout_to_layer(viewer, layer, cutout)
    return shape == cutout.shape[-layer.ndim :] and _aligned_box(matrix, shape, shape) is not None


def is_misplaced(viewer: ViewerModel, layer: Layer, cutout: Cutout) -> bool:
    """Whether a layer has the size of the cutout's image, but lacks its scale or its position.

    A mask file seldom says either. A layer with the image's scale that was moved is left there.
    """
    sides = tuple(cutout.data.shape[: cutout.ndim])[-layer.ndim :]
    if isinstance(layer, Shapes) or Cutout.whole(viewer, layer).shape != sides:
        return False
    own, image = to_world(viewer, layer), with_axes(cutout.layer_to_world, layer.ndim)
    if _aligned_box(np.linalg.inv(own) @ image, sides, sides):
        return False
    return np.array_equal(own, np.eye(len(own))) or _scales_differ(own, image)


def _scales_differ(one: np.ndarray, other: np.ndarray) -> bool:
    steps = (np.linalg.norm(each[:-1, :-1], axis=0) for each in (one, other))
    return not np.allclose(next(steps), next(steps), atol=0)


def _cutout_to_layer(viewer: ViewerModel, layer: Layer, cutout: Cutout) -> np.ndarray:
    """Along axes that only the layer has, the sliders choose."""
    world = with_axes(cutout.to_world, layer.ndim)
    for axis in range(layer.ndim - cutout.ndim):
        world[axis, -1] = viewer.dims.point[axis - layer.ndim]
    return np.linalg.inv(to_world(viewer, layer)) @ world


def _shape_for(layer: Layer, cutout: Cutout) -> tuple[int, ...]:
    return ((1,) * layer.ndim + cutout.shape)[-layer.ndim :]


def _spread(values: np.ndarray, layer_axes: int, shape: tuple[int, ...]) -> np.ndarray:
    """Drop the axes that the cutout lacks, and repeat along those that the layer lacks."""
    values = values[(0,) * (layer_axes - len(shape))]
    return np.broadcast_to(values, shape + values.shape[min(layer_axes, len(shape)) :])


def _aligned_box(
    matrix: np.ndarray, shape: tuple[int, ...], limits: tuple[int, ...]
) -> tuple[slice, ...] | None:
    """The slices that `matrix` amounts to, if it is a shift by whole pixels within `limits`."""
    corners = corners_of(np.zeros(len(shape)), np.subtract(shape, 1))
    start = np.round(matrix[:-1, -1]).astype(int)
    shifted = np.allclose(apply(matrix, corners), corners + start, rtol=0, atol=ROUNDING)
    if shifted and np.all(start >= 0) and np.all(start + shape <= limits):
        return tuple(map(slice, start, start + shape))
    return None


def _covering_box(points: np.ndarray, limits: tuple[int, ...]) -> tuple[slice, ...]:
    """The pixels within `limits` that the bounding box of `points` touches."""
    low = np.clip(np.floor(points.min(axis=0) + 0.5 + ROUNDING), 0, limits)
    high = np.clip(np.ceil(points.max(axis=0) + 0.5 - ROUNDING), 0, limits)
    return tuple(slice(int(first), int(last)) for first, last in zip(low, high, strict=True))


def _edges(shape: tuple[int, ...]) -> np.ndarray:
    return corners_of(np.full(len(shape), -0.5), np.subtract(shape, 0.5))


def _check_place(name: str, source: Cutout, cutout: Cutout) -> None:
    matrix = np.linalg.inv(with_axes(source.to_world, 2)) @ with_axes(cutout.layer_to_world, 2)
    plane = tuple(cutout.data.shape[: cutout.ndim][-2:])
    if plane == source.shape[-2:] and _scales_differ(matrix, np.eye(3)):
        raise ValueError(
            f'"{name}" {source.shape} has planes of the size of the image, but another scale and '
            "other axes; give it the image's scale, or choose a mask of one plane."
        )
    box = _covering_box(apply(matrix, _edges(plane)), source.shape[-2:])
    if any(side.start >= side.stop for side in box):
        raise ValueError(
            f'"{name}" {source.shape} lies outside the image {plane}; '
            "give it the image's scale and position."
        )


def _read_mask(source: Cutout, matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    aligned = _aligned_box(matrix, shape, source.shape)
    box = aligned or _covering_box(apply(matrix, _edges(shape)), source.shape)
    marked = source.load(box) != 0
    if source.rgb:
        marked = marked[..., :3].any(axis=-1) & marked[..., 3:].all(axis=-1)
    if aligned:
        return marked
    if not marked.any():
        return np.zeros(shape, bool)
    matrix = matrix.copy()
    matrix[:-1, -1] -= [side.start for side in box]
    mask = ndimage.affine_transform(marked, matrix, 0, shape, order=0, mode="grid-constant")
    if np.linalg.norm(matrix[:-1, :-1], axis=0).max() > 1 + ROUNDING:
        # The mask is finer than the image, and a thin scratch could fall between pixel centres.
        hits = np.floor(apply(np.linalg.inv(matrix), np.argwhere(marked)) + 0.5).astype(int)
        mask[tuple(hits[np.all((hits >= 0) & (hits < shape), axis=1)].T)] = True
    return mask


def _draw(outlines: list[Outline], matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Fill closed shapes, and stroke lines and paths at their own width, which napari does not."""
    mask = np.zeros(shape, bool)
    inverse, in_plane = np.linalg.inv(matrix), with_axes(matrix, 2)
    pixel = np.linalg.norm(in_plane[:2, :2], axis=0).max()
    for kind, vertices, width in outlines:
        planes = np.round(apply(inverse, vertices)[:, :-2]).astype(int)
        if np.any(planes != planes[0]):
            raise ValueError("A shape is not drawn on the last two axes; draw it on a plane.")
        if np.any(planes[0] < 0) or np.any(planes[0] >= shape[:-2]):
            continue
        stroked, flat = kind in ("line", "path"), vertices[:, -2:]
        radius = max(width, pixel) / 2 if stroked else 0
        for piece in [flat[at : at + 2] for at in range(len(flat) - 1)] if stroked else [flat]:
            bounds = corners_of(piece.min(axis=0) - radius, piece.max(axis=0) + radius)
            box = _covering_box(apply(np.linalg.inv(in_plane), bounds), shape[-2:])
            target = mask[(*planes[0], *box)]
            centres = apply(in_plane, np.mgrid[box].reshape(2, -1).T)
            target |= _inside(kind, piece, radius, centres).reshape(target.shape)
    return mask


def _inside(kind: str, vertices: np.ndarray, radius: float, points: np.ndarray) -> np.ndarray:
    from skimage.measure import points_in_poly

    if radius:
        along, offsets = vertices[1] - vertices[0], points - vertices[0]
        share = np.clip(offsets @ along / (along @ along or 1), 0, 1)
        return np.linalg.norm(offsets - share[:, None] * along, axis=1) <= radius
    if kind == "ellipse":
        half_axes = (vertices[[1, 3]] - vertices[0]) / 2
        unit = (points - vertices.mean(axis=0)) @ np.linalg.pinv(half_axes)
        return np.linalg.norm(unit, axis=1) <= 1
    return points_in_poly(points, vertices)
