"""The RMS error to expect at each pixel, in the image's units."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import hole_depth
from ..filters.pyramid import blur
from ..measure.calibration import Calibration

# From the first depth to the second, the rim of a hole ceases to say anything of what it hides.
_OUT_OF_REACH = (24, 56)


def noise_of(plane: Array, known: Array, calibration: Calibration) -> Array:
    """The error of pixels that stay as they were measured."""
    channels = zip(calibration.noise, calibration.normalise(plane, known), strict=True)
    variances = [noise.variance(blur(channel, 1)) for noise, channel in channels]
    return np.sqrt(np.maximum(variances, 0)) * np.float64(calibration.unit)


def of_another(estimate: Array, best: Array, errors: Array, calibration: Calibration) -> Array:
    """The errors of any estimate, from the best one and its errors. The two parts are unrelated."""
    apart = [blur(each**2, 1) for each in (estimate - best) / calibration.unit]
    return np.hypot(errors, np.sqrt(apart) * np.float64(calibration.unit))


def with_wide_holes(errors: Array, estimate: Array, seen: Array, calibration: Calibration) -> Array:
    """Deep in a hole, anything may lie that the image holds elsewhere."""
    if seen.all():
        return errors
    share = np.interp(hole_depth(seen), _OUT_OF_REACH, (0, 1)) if seen.any() else 1
    return np.maximum(errors, np.sqrt(share) * calibration.blind_error(estimate))
