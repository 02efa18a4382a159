"""What each public function does to one piece. These run on threads or on a cluster's workers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._method import planes
from .._progress import Reporter
from .._settings import Settings
from .tiles import Arrays


@dataclass(frozen=True)
class Piece:
    """A plane or a tile. If nothing in it is known, `plane` holds what it is to be filled with."""

    plane: np.ndarray
    known: np.ndarray
    region: np.ndarray | None
    calibration: planes.Calibration | None
    settings: Settings


@dataclass(frozen=True)
class Outcome:
    """A piece's arrays, with the values that were chosen for it."""

    arrays: Arrays
    used: dict[str, Any] = field(default_factory=dict)
    history: dict[str, np.ndarray] = field(default_factory=dict)


Stage = Callable[[Piece, Reporter], Outcome]


def restore(piece: Piece, report: Reporter) -> Outcome:
    if piece.calibration is None or not piece.known.any():
        texture = np.zeros_like(piece.plane)
        return Outcome({"cartoon": piece.plane, "texture": texture, "texture_region": piece.known})
    result = planes.restore_plane(
        piece.plane, piece.known, piece.calibration, piece.settings, report
    )
    arrays = {"cartoon": result.cartoon, "texture": result.texture, "texture_region": result.region}
    return Outcome(arrays, result.used)


def decompose(piece: Piece, report: Reporter, details: bool) -> Outcome:
    if piece.calibration is None or not piece.known.any():
        zero = np.zeros_like(piece.plane)
        directional = np.broadcast_to(zero, (piece.settings.texture_directions, *zero.shape))
        split = planes.Split(piece.plane, zero, zero, {}, {}, directional, zero)
    else:
        split = planes.decompose_plane(
            piece.plane, piece.known, piece.calibration, piece.settings, report, details
        )
    names = ["cartoon", "texture", "residual"] + (["directional", "uncancelled"] if details else [])
    return Outcome({name: getattr(split, name) for name in names}, split.used, split.history)


def segment(piece: Piece, report: Reporter) -> Outcome:
    if not piece.known.any():
        return Outcome({"texture_region": piece.known})
    region = planes.segment_plane(piece.plane, piece.known, piece.settings, report)
    return Outcome({"texture_region": region})


def inpaint(piece: Piece, report: Reporter) -> Outcome:
    assert piece.region is not None
    if not piece.known.any():
        return Outcome({"texture": np.zeros_like(piece.plane)})
    texture, used = planes.inpaint_plane(
        piece.plane, piece.known, piece.region, piece.settings, report
    )
    return Outcome({"texture": texture}, used)


def denoise(piece: Piece, report: Reporter) -> Outcome:
    assert piece.region is not None
    texture = planes.denoise_plane(piece.plane, piece.region, piece.settings, report)
    return Outcome({"texture": texture})
