"""Finds the size of the ridges, and whether they are dark or light."""

from __future__ import annotations

import numpy as np

from ..._progress import Reporter
from .features import PERIOD
from .looking import Look, look

USUAL_PPI = 500  # at which ridges lie `PERIOD` pixels apart, on average
_LEAST_SIDE = 64  # pixels of the coarsest look
_MOST_ENLARGED = 500_000  # pixels of an image that is also looked at enlarged
_FINE, _COARSE = 6.5, 12  # pixels; other periods are near the ends of the network's range
_PLENTY = 0.15  # of the image; with so much of clear ridges, no coarser look is needed


def clearest_look(plane: np.ndarray, known: np.ndarray, report: Reporter) -> Look | None:
    """Of looks an octave apart, the one with most ridges. None if none shows a print."""
    zooms = [1.0]
    while min(plane.shape) * zooms[-1] / 2 >= _LEAST_SIDE:
        zooms.append(zooms[-1] / 2)
    best = None
    for zoom in zooms:
        span = report.part(1 - zoom**2, 1 - zoom**2 / 4)
        best = _better(best, look(plane, known, zoom, 0, span))
        if best and best.evidence > _PLENTY * plane.size and best.period * zoom < _COARSE:
            break
    if (best is None or best.period < _FINE) and plane.size <= _MOST_ENLARGED:
        best = _better(best, look(plane, known, 2, 0, report.part(1, 1)))
    return best


def ppi_of(period: float) -> float:
    return USUAL_PPI * period / PERIOD


def _better(best: Look | None, other: Look) -> Look | None:
    return other if other.evidence > (best.evidence if best else 0) else best
