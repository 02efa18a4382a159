"""The scale of an image's texture, from the spectrum of its known pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

_SIDE = 128
_DEFAULT = 12.0
# Texture varies around its dominant period, and the split is gradual, so the limit lies above it.
HEADROOM = 2.0
_PROMINENCE = 2.0


def largest_period(samples: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
    """The largest period that should count as texture, from (plane, known) samples.

    Edges and shading have a spectrum that falls at least as 1 / f^2. A repeating pattern is a bump
    on that slope, so it is the peak of f^2 times the power above the noise floor.
    """
    power = np.zeros((_SIDE, _SIDE // 2 + 1))
    for plane, known in samples:
        for y in range(0, max(1, plane.shape[0] - _SIDE // 2), _SIDE // 2):
            for x in range(0, max(1, plane.shape[1] - _SIDE // 2), _SIDE // 2):
                block = np.s_[y : y + _SIDE, x : x + _SIDE]
                weight = known[block] * np.outer(
                    *(np.hanning(n + 2)[1:-1] for n in known[block].shape)
                )
                if weight.any():
                    centred = plane[block] - np.average(plane[block], weights=weight)
                    power += np.abs(fft.rfft2(weight * centred, (_SIDE, _SIDE))) ** 2
    ring = np.rint(np.hypot(*np.ix_(fft.fftfreq(_SIDE, 1 / _SIDE), np.arange(_SIDE // 2 + 1))))
    rings = np.arange(2, _SIDE // 3)
    excess = ndimage.mean(power, ring, rings) - 1.3 * np.median(power[ring > _SIDE // 3])
    curve = ndimage.gaussian_filter1d(np.maximum(excess, 0) * rings**2, 0.7)
    curve[curve <= _PROMINENCE * np.minimum.accumulate(curve)] = 0
    if not curve.any():
        return _DEFAULT
    peak = rings[np.argmax(curve)]
    return round(float(np.clip(HEADROOM * _SIDE / peak, 8, 64)), 1)
