"""Flux conservation: puts back the light that the other stages have lost or added."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.pyramid import blur
from ..measure.noise.model import Noise

_RADIUS = 14  # so wide that the noise which comes back with the light does not show
_REACH = 0.05  # the known share below which a correction fades out, deep in a hole
_DARKEST = 1e-3  # of the usual variance; places that are estimated to be empty get light too


def conserve_flux(estimate: Array, observed: Array, known: Array, noise: Noise) -> Array:
    """Return a normalised channel whose sum over any large region is that of the known pixels.

    The difference goes to each pixel by its variance. For shot noise that scales the estimate, as
    a step of Richardson and Lucy's method does, so a bright spot leaves no halo on dark ground.
    Nothing comes out beyond the range that was measured.
    """
    if not known.any():
        return estimate
    limits = observed.min(where=known, initial=np.inf), observed.max(where=known, initial=-np.inf)
    estimate = np.clip(estimate, *limits)
    variance = noise.variance(estimate)
    variance += _DARKEST * np.median(variance[::4, ::4]) + 1e-12
    capacity = blur(variance, _RADIUS)
    if not known.all():
        least = _REACH * float(known.mean()) * capacity
        capacity = np.maximum(blur(variance * known, _RADIUS), least)
    lost = blur(blur((observed - estimate) * known, _RADIUS) / capacity, _RADIUS)
    estimate = estimate + variance * lost
    rest = np.sum(observed - estimate, dtype=float, where=known)  # the blurs leak at the borders
    estimate += variance * np.float32(rest / np.sum(variance, dtype=float, where=known))
    return np.clip(estimate, *limits)
