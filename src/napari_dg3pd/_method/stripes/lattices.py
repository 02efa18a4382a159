"""Keeps the rows of a lattice from being taken for stripes."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array

_PEAK, _LATTICE_PEAK, _SURROUND = 6, 100, 31  # over the median power of so many frequencies
_BROAD = 2.5  # stripes raise most frequencies across the rows by this factor or more


def sparing_lattices(means: Array, slow: int) -> Array:
    """A gain for each frequency across the rows. Only `slow` cosines along them can be stripes.

    A sharp peak there may as well be hum. It is a lattice's if there are peaks in other directions.
    """
    power = ndimage.uniform_filter(fft.dctn(means, norm="ortho") ** 2, 3).clip(1e-9)
    if not _has_peak(power[:, slow:]):
        return np.ones((len(means), 1))
    # The lattice leaks into all frequencies at the plane's borders, unless those are faded out.
    tapered = fft.dctn((means - means.mean()) * np.hanning(len(means))[:, None]) ** 2
    beside = tapered[:, slow : 3 * slow + 1].mean(1).clip(1e-9)
    if np.median(tapered[:, 0] / beside) < _BROAD / 2:  # a squared value's median is half its mean
        return np.zeros((len(means), 1))
    down = ndimage.median_filter(power[:, 0], _SURROUND, mode="nearest")
    peaks = ndimage.maximum_filter1d(power[:, 0] * (power[:, 0] > _PEAK * down), 5)
    return np.sqrt(down / np.maximum(peaks, down))[:, None]


def _has_peak(power: Array) -> bool:
    if not power.size:
        return False
    lead = power / np.sqrt(ndimage.uniform_filter(power, _SURROUND).clip(1e-9))
    (y, x), reach = np.unravel_index(np.argmax(lead), lead.shape), _SURROUND // 2
    around = power[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach]
    return bool(power[y, x] > _LATTICE_PEAK * np.median(around))
