"""ImageJ's selections as masks: a .roi file, or the ROI Manager's .zip. Read through roifile."""

from __future__ import annotations

import math
import warnings
import zipfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .image import FileProblem, damaged

_SIGNATURE = b"Iout"
_SPLINE = 1  # among a selection's options
_LARGEST = 2**26  # bytes of one selection
_REMEDY = "in ImageJ, use Edit > Selection > Create Mask and save that as TIFF"


def is_roi_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(len(_SIGNATURE))
        if start != b"PK\3\4":
            return start == _SIGNATURE
        with zipfile.ZipFile(path) as archive:
            return bool(_members(archive))
    except (OSError, zipfile.BadZipFile):
        return False


def _members(archive: zipfile.ZipFile) -> list[str]:
    names = (name for name in archive.namelist() if name.lower().endswith(".roi"))
    return [name for name in names if not name.rpartition("/")[2].startswith("._")]


def roi_marks(path: Path, shape: tuple[int, ...], axes: str) -> np.ndarray:
    """A bool array of one plane, or of the image's shape if selections belong to some planes."""
    channel = next((axes.index(axis) for axis in "SC" if axis in axes), None)
    rows, columns = [k for k in range(len(shape)) if k != channel][-2:]
    stack = [k for k in range(len(shape)) if k not in (rows, columns) and shape[k] > 1]
    stack = [k for k in stack if axes[k] != "S" or shape[k] not in (3, 4)]
    rois = _read(path)
    places = [_place(roi, {k: (axes[k], shape[k]) for k in stack}) for roi in rois]
    used = {rows, columns}.union(*places)
    mask = np.zeros([n if k in used else 1 for k, n in enumerate(shape)], bool)
    planes = np.moveaxis(mask, (rows, columns), (-2, -1))
    for roi, place in zip(rois, places, strict=True):
        index = (place.get(k, slice(None)) for k in range(len(shape)) if k not in (rows, columns))
        _draw(roi, planes[tuple(index)])
    if not mask.any():
        raise FileProblem(
            f"Its selections lie outside the image of {shape[rows]} x {shape[columns]} pixels; "
            "draw them on this image."
        )
    if any(roi.options & _SPLINE for roi in rois):
        warnings.warn(
            f"The mask {path} has a spline, whose points are joined by straight lines; to be "
            f"exact, {_REMEDY}.",
            stacklevel=2,
        )
    return np.broadcast_to(mask, shape) if any(places) else planes.reshape(planes.shape[-2:])


def _read(path: Path) -> list[Any]:
    from roifile import ImagejRoi

    try:
        with path.open("rb") as file:
            if (content := file.read(_LARGEST)).startswith(_SIGNATURE):
                return [ImagejRoi.frombytes(content)]
        with zipfile.ZipFile(path) as archive:
            return [ImagejRoi.frombytes(archive.open(n).read(_LARGEST)) for n in _members(archive)]
    except Exception as error:  # of zipfile, zlib, struct or NumPy
        raise damaged(error) from error


def _place(roi: Any, stack: dict[int, tuple[str, int]]) -> dict[int, int]:
    """The selection's index along the stack's axes. ImageJ counts from 1, and 0 means all."""
    given = {"C": roi.c_position, "S": roi.c_position, "Z": roi.z_position, "T": roi.t_position}
    named = {letter for letter, _ in stack.values()}
    spare = next((given[letter] for letter in "ZT" if letter not in named and given[letter] > 1), 0)
    numbers = {k: given.get(letter, spare or given["Z"]) for k, (letter, _) in stack.items()}
    order = sorted(stack, key=lambda k: "TZCS".find(stack[k][0]))
    sizes = [stack[k][1] for k in order]
    if stack and roi.position > 0 and not any(given.values()):  # the number of a plane
        if roi.position <= math.prod(sizes):
            return dict(
                zip(order, map(int, np.unravel_index(roi.position - 1, sizes)), strict=True)
            )
    elif all(number <= stack[k][1] for k, number in numbers.items()):
        return {k: number - 1 for k, number in numbers.items() if number > 0}
    raise FileProblem("A selection lies on a plane that the image lacks; draw it on this image.")


def _draw(roi: Any, planes: np.ndarray) -> None:
    """As in ImageJ, a pixel belongs to an area if its centre does."""
    from roifile import ROI_TYPE

    try:
        outlines = [np.asarray(each, float)[:, ::-1] for each in roi.coordinates(multi=True)]
    except NotImplementedError:
        raise FileProblem(f"A selection with curves is not supported; {_REMEDY}.") from None
    kind, corners = roi.roitype, np.array([[roi.top, roi.left], [roi.bottom, roi.right]], float)
    if kind in (ROI_TYPE.RECT, ROI_TYPE.OVAL) and not roi.composite:
        (box, points), half = _around(corners, planes), np.diff(corners, axis=0)[0] / 2
        round_by = (
            half if kind == ROI_TYPE.OVAL else np.minimum(roi.rounded_rect_arc_size / 2, half)
        )
        beyond = np.maximum(np.abs(points + 0.5 - corners.mean(axis=0)) - half + round_by, 0)
        planes[box] |= np.linalg.norm(beyond / np.maximum(round_by, 1e-9), axis=-1) <= 1
    elif kind in (ROI_TYPE.RECT, ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED):
        _fill(outlines, planes)
    elif kind == ROI_TYPE.POINT:
        for point in np.floor(outlines[0] + 0.5):
            _stroke(point, point, 0.5, planes)
    elif kind in (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE, ROI_TYPE.ANGLE):
        for start, end in pairwise(outlines[0]):
            _stroke(start, end, max(roi.float_stroke_width, roi.stroke_width, 1) / 2, planes)
    else:
        raise FileProblem(f"This kind of selection is not supported; {_REMEDY}.")


def _around(points: np.ndarray, planes: np.ndarray) -> tuple[Any, np.ndarray]:
    """The index of a box that covers some points, and the row and column of each pixel there."""
    low = np.clip(np.floor(points.min(axis=0)), 0, planes.shape[-2:]).astype(int)
    high = np.clip(np.ceil(points.max(axis=0)) + 1, 0, planes.shape[-2:]).astype(int)
    box = tuple(map(slice, low, high))
    return (..., *box), np.moveaxis(np.mgrid[box], 0, -1)


def _fill(outlines: list[np.ndarray], planes: np.ndarray) -> None:
    """An outline inside another is a hole."""
    from skimage.measure import points_in_poly

    box, points = _around(np.concatenate(outlines), planes)
    inside = np.zeros(points.shape[:2], bool)
    centres = points.reshape(-1, 2) + np.array([0.5 + 1e-7, 0.5 + 1e-4])  # never on an edge
    for outline in outlines:
        inside ^= points_in_poly(centres, outline).reshape(inside.shape)
    planes[box] |= inside


def _stroke(start: np.ndarray, end: np.ndarray, radius: float, planes: np.ndarray) -> None:
    box, points = _around(
        np.array([start - radius, start + radius, end - radius, end + radius]), planes
    )
    along, offsets = end - start, points - start - 1e-4  # an even width gets no pixel more
    share = np.clip(offsets @ along / (along @ along or 1), 0, 1)
    planes[box] |= np.linalg.norm(offsets - share[..., None] * along, axis=-1) <= radius
