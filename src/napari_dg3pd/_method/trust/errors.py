"""The RMS error to expect at each pixel, in the image's units.

A small perceptron weighs the signs. `scripts/training` taught it on generated images alone.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from ..._arrays import Array
from ..filters.local import bell, hole_depth
from ..kernels.convolution import Features, convolve, layer_of
from ..measure.calibration import Calibration
from ..measure.noise.stabiliser import Stabiliser
from .signs import signs
from .traces import Traces

WEIGHTS = Path(__file__).with_name("weights.npz")
_STRIP = 64  # rows that are weighed at once
_MOST = 12  # the logarithm of the largest correction to the unit
_NOISE_DOUBT = 2  # the factor by which the noise may be stronger than it was found
# From the first depth to the second, the rim of a hole ceases to say anything of what it hides.
_OUT_OF_REACH = (24, 56)


def expected_errors(traces: Traces) -> Array:
    calibration = traces.calibration
    variances = np.stack([_variance(traces, channel) for channel in range(len(traces.estimate))])
    if calibration.mixing is not None:
        shares = np.linalg.inv(calibration.mixing).astype(np.float32) ** 2
        variances = np.einsum("ab,byx->ayx", shares, variances)
    errors, estimate = np.sqrt(variances), calibration.unmix(traces.estimate)
    for error, centre, noise in zip(errors, estimate, calibration.noise, strict=True):
        if noise.curve:
            inverse = Stabiliser(noise).inverse
            error[:] = (inverse(centre + error) - inverse(centre - error)) / 2
    return errors * np.float64(calibration.unit)


def noise_of(plane: Array, known: Array, calibration: Calibration) -> Array:
    """The error of pixels that stay as they were measured."""
    channels = zip(calibration.noise, calibration.normalise(plane, known), strict=True)
    variances = [noise.variance(bell(channel, 1)) for noise, channel in channels]
    return np.sqrt(np.maximum(variances, 0)) * np.float64(calibration.unit)


def of_another(estimate: Array, best: Array, errors: Array, calibration: Calibration) -> Array:
    """The errors of any estimate, from the best one and its errors. The two parts are unrelated."""
    apart = [bell(each**2, 1) for each in (estimate - best) / calibration.unit]
    return np.hypot(errors, np.sqrt(apart) * np.float64(calibration.unit))


def with_wide_holes(errors: Array, estimate: Array, seen: Array, calibration: Calibration) -> Array:
    """Deep in a hole, anything may lie that the image holds elsewhere."""
    share = np.interp(hole_depth(seen), _OUT_OF_REACH, (0, 1)) if seen.any() else 1
    return np.maximum(errors, np.sqrt(share) * calibration.blind_error(estimate))


@cache
def _layers() -> list[Array]:
    with np.load(WEIGHTS) as stored:
        return [layer_of(weights[None, None]) for weights in stored.values()]


def _variance(traces: Traces, channel: int) -> Array:
    shown, unit = signs(traces, channel)
    for top in range(0, len(unit), _STRIP):
        rows = slice(top, top + _STRIP)
        if traces.smoothing or not traces.known[rows].all():
            on_known, in_holes = _weighed(shown[:, rows])
            logarithm = np.where(traces.known[rows], on_known, in_holes)
            unit[rows] *= np.exp(np.clip(logarithm, -_MOST, _MOST))
    # A known pixel is off by no more than its noise and what was taken from it.
    taken = np.abs(traces.observed[channel] - traces.estimate[channel])
    most = (_NOISE_DOUBT * traces.calibration.level + taken) ** 2
    return np.where(traces.known, np.minimum(unit, most), unit)


def _weighed(shown: Array) -> Array:
    count, *shape = shown.shape
    features = Features(shape[0], shape[1], count)
    features.values[:] = np.moveaxis(shown, 0, -1)
    for depth, layer in enumerate(_layers()):
        if depth:
            np.maximum(features.padded, 0, out=features.padded)
        features, before = Features(shape[0], shape[1], layer.shape[2]), features
        convolve(before, layer, features)
    return np.moveaxis(features.values[..., :2], -1, 0)
