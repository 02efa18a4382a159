"""Finds what one among many channels shows alone, so that it is kept out of their components.

Left in, such a thing would be spread thinly over all components, lose its height, and show in other
channels. It stands out from what a regression on all other channels makes of its own.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.pyramid import blur, smooth_fill
from ..filters.spots import RADII, SURE, heights, with_spots
from ..measure.calibration import Calibration
from .denoiser import denoise
from .features import Problem

_ECHO = 0.8  # in other channels, the regression leaves less than this share of a thing's height
_UNFOUND = 0.03  # of the noise: the error from what is too faint to find


def own_parts(
    mapped: Array,
    known: Array,
    calibration: Calibration,
    unit: np.float32,
    fast: bool,
    report: Reporter,
) -> tuple[Array, Array | float]:
    """What the components leave out of stabilised channels, and its squared error."""
    if calibration.components is None or calibration.components.surprise is None:
        return np.broadcast_to(np.float32(0), mapped.shape), 0.0
    components = calibration.components
    surprises, levels = components.surprises(mapped, unit)
    marks = np.zeros(mapped.shape, np.float32)
    for radius in RADII:
        report(0)
        high = np.stack([heights(each, known, 1, radius) for each in surprises])
        found = high > np.maximum(SURE, _ECHO * high.max(0))
        for channel in np.flatnonzero(found.any((1, 2))):
            marks[channel] += 50 * blur(found[channel], 2 * radius)
    variances = np.full_like(marks, _UNFOUND**2)
    for channel in np.flatnonzero(marks.any((1, 2))):
        noise, share = calibration.noise[channel], np.minimum(marks[channel], 1)
        filled = smooth_fill(surprises[channel, None], known)[0]
        own, variance = denoise(Problem(filled, known, noise.spectrum, noise.tails), fast, report)
        marks[channel] = share * with_spots(own, filled, filled - own, known, 1)
        variances[channel] += share * variance
    return marks * levels + components.rest, variances * levels**2
