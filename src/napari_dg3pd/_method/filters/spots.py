"""Gives back the spots that an estimate has flattened. They are found by matched filters."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from .pyramid import blur

RADII = (6, 2.6, 1.3)  # of the spots that are looked for
SURE = 4.6  # in sigmas; noise alone reaches this in a few places in a million
_SPREAD = 8  # blurring the mark of a spot leaves it this much lower, and as wide as the spot


def with_spots(estimate: Array, observed: Array, miss: Array, known: Array, sigma: float) -> Array:
    """One channel's estimate, with the spots at full height that an expectation has missed."""
    for radius in RADII:
        spots = marks(miss, known, sigma, radius)
        for _ in range(2):  # one blur would leave a spot of its own size half as high
            estimate = estimate + spots * blur((observed - estimate) * known, radius)
    return estimate


def marks(plane: Array, known: Array, sigma: float, radius: float, sure: float = SURE) -> Array:
    """From 0 to 1, where a spot of about this radius stands out by `sure` sigmas."""
    odds = np.minimum(heights(plane, known, sigma, radius) / sure, 3) ** 16
    return np.minimum(_SPREAD * blur(odds / (1 + odds), radius), 1)


def heights(plane: Array, known: Array, sigma: float, radius: float) -> Array:
    """Of the spots of about this radius among the known pixels, in sigmas of the blurred noise.

    Noise that was underestimated makes no spots, because the usual height counts as noise too.
    """
    share = np.maximum(blur(known, radius / 2**0.5), 0.1)
    found = np.abs(blur(plane * known, radius)) * np.sqrt(4 * np.pi * radius**2 / share)
    return found / max(sigma, float(np.median(found[known])) / 0.675)  # as of a normal value
