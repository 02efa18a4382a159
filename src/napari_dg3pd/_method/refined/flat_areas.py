"""Turns the DG3PD cartoon into an estimate for the places that hold no texture."""

from __future__ import annotations

import numpy as np

from ..filters.local import bell, fade

Array = np.ndarray

_FIT_RADIUS = 4
_BLOTCH_RADIUS = 1.5


def with_contrast_of(cartoon: Array, planes: Array, sigma: float) -> Array:
    """Fit ``gain * cartoon + offset`` to each plane locally, as a guided filter does.

    The noise bound takes a slice of contrast from every shape. The fit puts it back and keeps the
    cartoon's edges. Where the cartoon is flat, the gain tends to 1 for the first plane, else to 0.
    """
    mean = bell(cartoon, _FIT_RADIUS)
    damping = (0.05 * sigma) ** 2 + 0.01
    variance = np.maximum(bell(cartoon**2, _FIT_RADIUS) - mean**2, 0) + damping
    fitted = np.empty_like(planes)
    for channel, plane in enumerate(planes):
        level = bell(plane, _FIT_RADIUS)
        covariance = bell(cartoon * plane, _FIT_RADIUS) - mean * level
        gain = (covariance + damping * (channel == 0)) / variance
        fitted[channel] = bell(gain, _FIT_RADIUS) * cartoon + bell(level - gain * mean, _FIT_RADIUS)
    return fitted


def flatness(cartoon: Array, estimate: Array, observed: Array, known: Array, sigma: float) -> Array:
    """From 0 to 1, how fully the cartoon explains each place.

    It must lie close to the estimate, and the slow part of what it leaves of the known pixels must
    be no stronger than white noise would be. Faint real structure fails the second test.
    """
    gap = bell(((cartoon - estimate) ** 2).mean(0), 3) / (0.15 * sigma**2)
    slow = bell(bell((observed[0] - cartoon[0]) * known, _BLOTCH_RADIUS) ** 2, 10)
    white = sigma**2 * bell(known.astype(np.float32), 10) / (4 * np.pi * _BLOTCH_RADIUS**2)
    return fade(gap, 2) * fade(slow / (1.1 * white + 1e-9), 8)
