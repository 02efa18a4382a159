"""The squared error to expect after the slow stages, which the denoising network cannot foresee.

A perceptron weighs, at each pixel, how far the stages disagree and how much detail lies around.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ... import networks
from ...filters.local import gaussian_blur, known_mean
from ..recording import LEAST_SIGMA
from .stages import Stages

COUNT = 37  # of the features
_RADII = (1, 5)
_FAINTEST, _MOST = 1e-4, 8  # the least share of the first error that is shown; the largest answer


def refined_variance(stages: Stages, first: Array) -> Array:
    """From the squared errors that the network expects of its own estimate."""
    factors = []
    for channel, variance in enumerate(first):
        on_known, in_holes = networks.run("errors", signs=features(stages, channel, variance))[0]
        factors.append(np.where(stages.observation.known, on_known, in_holes))
    return first * np.exp(np.clip(factors, -_MOST, _MOST))


def features(stages: Stages, channel: int, variance: Array) -> Array:
    """(features, rows, columns). None depends on the image's brightness or scale."""
    data, result = stages.observation, stages.result[channel]
    gaps = [np.square(result - each[channel]) for each in stages.earlier]
    details = [np.square(result - gaussian_blur(result, radius)) for radius in (1, 4)]
    details += [ndimage.gaussian_gradient_magnitude(result, radius) ** 2 for radius in (1, 3, 6)]
    energies = [
        gaussian_blur(each, radius) for each in (*gaps, *details, variance) for radius in _RADII
    ]
    left = np.square(stages.residual[channel])
    energies += [known_mean(each, data.known, 8) for each in (*gaps, *details, variance, left)]
    energies.append(np.full_like(variance, max(data.sigma, LEAST_SIGMA) ** 2))
    shown = [np.log(np.maximum(each, 0) / variance + _FAINTEST) / 3 for each in energies]
    shown += [gaussian_blur(~data.known, radius) for radius in (1, 3, 10)]
    shown += [np.log1p(data.depth) / 2, stages.repeating]
    shown += [np.full_like(variance, each) for each in (data.fast, not data.sigma, 1)]
    return np.stack(shown, dtype=np.float32)
