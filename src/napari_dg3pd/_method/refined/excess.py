"""Stage 1, in part: finds noise beyond the model, which the patches would keep as specks.

An sCMOS sensor is noisier in some areas and in single pixels, and flat-fielding raises the noise
in the corners. No curve of brightness tells that. But it is white, and no specimen is.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.local import bell, fade, known_mean
from ..kernels.threads import each

_FAST, _SLOW, _MIDDLE = [1, -2, 1], [1, 2, 1], [np.sqrt(3), 0, -np.sqrt(3)]  # each of power 6
_BANDS = [(_FAST, _FAST), (_FAST, _SLOW), (_SLOW, _FAST), (_MIDDLE, _MIDDLE)]
_RADIUS = 8  # the power of a band is then known to a tenth
_CHANCE = (1.1, 1.35)  # in variances: the weakest band of plain noise often stays below, and surely
# The strongest band of white noise stays below this many times the weakest.
_WHITE, _STEEPNESS = 2, 8
_LEAST_WHOLE = 0.3  # the share of pixels with all neighbours known; with fewer, nothing is judged
_GROUND_RADIUS = 2
# A lone pixel stands this many times higher than any neighbour, which no lens can draw. Between
# these many sigmas it is the noise's tail, and is cut to the last; beyond, it is hot and is kept.
_LONE, _TAIL, _HOT, _CUT = 2, 3.5, 12, 2


def noise_weights(plane: Array, known: Array, sigma: float) -> Array:
    """From 0 to 1, the factor that brings the noise of each pixel down to `sigma`."""
    whole = ndimage.minimum_filter(known, 3, mode="constant")
    if whole.mean() < _LEAST_WHOLE:
        return np.ones_like(plane)

    def power(band: tuple) -> Array:
        return known_mean(ndimage.correlate(plane, np.outer(*band) / 6) ** 2, whole, _RADIUS)

    powers = each(power, _BANDS)
    # What holds for the whole plane is the model's affair, or the user's choice.
    usual = max(sigma**2, float(np.median(np.min(powers, axis=0)[whole])))
    scaled = plane / np.float32(np.sqrt(usual))
    least, most = np.min(powers, axis=0) / usual + 1e-6, np.max(powers, axis=0) / usual
    white = fade(most / (_WHITE * least), _STEEPNESS)
    excess = white * np.interp(least, _CHANCE, (0, 1)) * ((least + most) / 2 - 1)
    weights = 1 / np.sqrt(1 + np.maximum(excess, 0))

    height = np.abs(scaled - bell(scaled, _GROUND_RADIUS)) * weights * known
    beside = ndimage.maximum_filter(height, footprint=np.arange(9).reshape(3, 3) != 4)
    lone = (height > np.maximum(_LONE * beside, _TAIL)) & (height < _HOT) & (white > 0.5)
    return np.where(lone, weights * _CUT / np.maximum(height, _CUT), weights).astype(np.float32)
