"""Finds spikes, bad lines and scan scars, by a network that has learnt what optics cannot draw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from .. import networks
from ..kernels.threads import side_by_side
from .features import features

MARGIN = 32  # pixels around a part of a plane that its verdict depends on
_LEAST_SIDE, _BAND = 16, 560  # bands of up to so many rows are judged side by side
_SURE = np.reshape([1, 4], (2, 1, 1))  # log odds that some pixel of a spike or a streak reaches
_NEAR, _SUSPECT = 5, -2  # in a square around damage, these log odds do: a rim must not stay
_WHOLE = 0.75  # a scar across this share of a row or a column is a line
_WIDEST_DEAD = 1 / 8  # of the plane


def odds_of_damage(plane: Array, known: Array, others: Sequence[Array], report: Reporter) -> Array:
    """The log odds that a pixel is a spike, and that it lies in a streak."""
    rows, columns = known.shape
    if min(rows, columns) < _LEAST_SIDE or not known.any():
        return np.full((2, rows, columns), -np.inf)
    report(0)
    padding = [(0, 0), *((0, -side % networks.GRID) for side in known.shape)]
    shown = np.pad(features(plane, known, others), padding, "reflect")
    return np.where(
        known, networks.run("detector", report, shown=shown)[0][:, :rows, :columns], -np.inf
    )


def outliers(
    plane: Array, known: Array, others: Sequence[Array], report: Reporter
) -> dict[str, Array]:
    """By their kinds. `others` are the planes before and after, if there are any."""
    bounds = np.linspace(0, len(plane), -(-len(plane) // _BAND) + 1).astype(int)

    def in_band(index: int, span: Reporter) -> Array:
        start, stop = bounds[index : index + 2]
        rows = slice(max(start - MARGIN, 0), stop + MARGIN)
        odds = odds_of_damage(plane[rows], known[rows], [each[rows] for each in others], span)
        return odds[:, start - rows.start : stop - rows.start]

    odds = np.hstack(side_by_side(in_band, len(bounds) - 1, report))
    likely, sure = np.logaddexp(*odds) > 0, (odds > _SURE).any(0)
    found = ndimage.binary_propagation(sure, np.ones((3, 3)), likely)
    for step in np.ones((1, 3)), np.ones((3, 1)):
        scars = ndimage.binary_erosion(found & (odds[1] > 0), step, _NEAR)
        faint = ndimage.binary_propagation(scars, step, odds[1] > _SUSPECT) & ~found
        found |= ndimage.binary_opening(faint, step, 3)  # a stretch, and no blur at the end
    found |= ndimage.maximum_filter(found, _NEAR) & (odds[0] > _SUSPECT)
    streaks = found & (odds[1] > odds[0])
    lines = _lines(plane, known, streaks) | _lines(plane.T, known.T, streaks.T).T
    return {"lines": lines & known, "scars": streaks & ~lines, "spikes": found & ~streaks & ~lines}


def _lines(plane: Array, known: Array, streaks: Array) -> Array:
    """Rows that are nearly all streak, and bands of one value between rows where that is rare."""
    level = plane[np.arange(len(plane)), known.argmax(1), None]
    dead = ((plane == level) | ~known).all(1) & (
        known.sum(1) > max(known.shape[1] / 2, _LEAST_SIDE)
    )
    for (band,) in ndimage.find_objects(ndimage.label(dead)[0]):
        beside = [row for row in (band.start - 1, band.stop) if 0 <= row < len(plane)]
        widest = max(_WIDEST_DEAD * len(plane) * (len(beside) == 2), 3) * bool(beside)
        narrow = band.stop - band.start <= widest
        dead[band] = narrow and np.mean(plane[beside] == level[band.start], axis=1).max() < 0.3
    return (dead | (streaks.sum(1) > _WHOLE * np.maximum(known.sum(1), _LEAST_SIDE)))[:, None]
