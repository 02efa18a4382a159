"""Stage 11: puts back the light that the other stages have lost or added."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell
from ..measure.noise.model import Noise

_RADIUS = 14  # so wide that the noise which comes back with the light does not show
_REACH = 0.05  # the known share below which a correction fades out, deep in a hole
_DARKEST = 1e-3  # of the mean variance; places that are estimated to be empty get light too


def conserve_light(estimate: Array, observed: Array, known: Array, noise: Noise) -> Array:
    """Return a normalised channel whose sum over any large region is that of the known pixels.

    The difference goes to each pixel by its variance. For shot noise that scales the estimate, as
    a step of Richardson and Lucy's method does, so a bright spot leaves no halo on dark ground.
    """
    limits = -np.inf, np.inf
    if noise.empty is not None:  # no pixel holds less than no count
        lowest, highest = observed[known].min(), observed[known].max()
        limits = (lowest, np.inf) if noise.empty < highest else (-np.inf, highest)
    estimate = np.clip(estimate, *limits)
    variance = noise.variance(estimate) + _DARKEST * noise.sigma**2 + 1e-12
    capacity = np.maximum(
        bell(variance * known, _RADIUS), _REACH * known.mean() * bell(variance, _RADIUS)
    )
    lost = bell(bell((observed - estimate) * known, _RADIUS) / capacity, _RADIUS)
    return np.clip(estimate + variance * lost, *limits)
