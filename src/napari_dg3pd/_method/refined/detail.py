"""Stage 8: gives back what was removed beyond the noise, in single places."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell, fade, known_mean
from .draft import Draft

_RADIUS = 4  # enough pixels for a steady variance
_ALLOWED = 2  # in noise variances; noise alone seldom reaches this over so many pixels
_SPOT_RADII = (2.8, 1.4)  # of the spots that are looked for
_SURE, _STEEPNESS = 4.6, 8  # in sigmas; noise alone reaches this in one place in a million
_SPREAD = 8  # blurring the mark of a spot leaves it this much lower, and as wide as the spot


def return_detail(draft: Draft) -> None:
    """Return the spots that stand out from what was expected, and then grain beyond the noise."""
    known = draft.known
    expected = draft.estimate.copy() if draft.expected is None else draft.expected
    for estimate, observed, usual in zip(draft.estimate, draft.observed, expected, strict=True):
        for radius in _SPOT_RADII:
            spots = standing_out(observed - usual, known, draft.sigma, radius)
            for _ in range(2):  # one blur would leave a spot of its own size half as high
                estimate += spots * bell((observed - estimate) * known, radius)
        removed = (observed - estimate) * known
        variance = np.maximum(known_mean(removed**2, known, _RADIUS), 1e-12)
        estimate += removed * np.maximum(0, 1 - _ALLOWED * draft.sigma**2 / variance)


def standing_out(
    difference: Array, known: Array, sigma: float, radius: float, sure: float = _SURE
) -> Array:
    """From 0 to 1, where the known pixels hold a spot of about this radius, by `sure` sigmas."""
    share = np.maximum(bell(known.astype(np.float32), radius / 2**0.5), 0.1)
    power = bell(difference * known, radius) ** 2 * (4 * np.pi * radius**2) / share
    # The median of a squared normal value is 0.455. Noise that was underestimated makes no spots.
    variance = max(sigma**2, float(np.median(power[known])) / 0.455)
    marks = 1 - fade(power / (sure**2 * variance), _STEEPNESS)
    return np.minimum(_SPREAD * bell(marks, radius), 1)
