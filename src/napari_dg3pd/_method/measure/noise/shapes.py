"""The spectra that instruments give to noise, and the one that fits some quiet power best.

Each is white noise through a small filter.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft, ndimage

from ...._arrays import Array
from .model import TABLE
from .periodograms import QuietPower, frequencies, through_taper
from .rings import Ring

WHITE = np.ones((TABLE, TABLE), np.float32)
FAST = 0.45  # cycles a pixel, from which on the image is not expected to show

# Gaussian widths in pixels. Anything smoother could as well be the specimen.
_WIDTHS = (0.34, 0.38, 0.42, 0.46, 0.5, 0.55, 0.6, 0.65, 0.7, 0.77, 0.85, 0.93, 1, 1.1, 1.25, 1.4)
_CUTS = (0.6, 1, 1.5, 2, 2.7, 3.5, 4.5, 6, 8, 12, 18)  # of filters with a flat top
_LAGS = (0.04, 0.08, 0.14, 0.2, 0.3, 0.4, 0.5, 0.6, 0.67, 0.73, 0.8, 0.85, 0.9)  # as correlations
_UNEQUAL = 3  # the steps of width by which the two axes may differ
_EDGES = (0.2, 0.24, 0.28, 0.32, 0.37, 0.42, 0.48, 0.55, 0.62)  # of round ones, as JPEG's nearly is
# The share of the variance that is added after the filter, as read noise and rounding are. Under a
# blur it must be small, or the shape would also fit an image in white noise.
_UNDER_SMEAR, _UNDER_BLUR = (0.001, 0.15, 0.4), (0.0005, 0.02)

_SLOWEST = 1.9  # in cycles a window; slower frequencies lose power with the windows' means
_MISFIT = 0.08  # no shape is expected to fit more closely than this
_NEGLIGIBLE = 0.06  # of the power that is surely noise; weaker frequencies need not fit
_TRUST_POWER = 4  # of the frequency, by which a shape is excused for staying below the power
_STEP_DISTRUST = 5  # a ring counts as noise the less, by this many times its step
_SIMPLICITY = 0.1  # the cost of each factor of e in the slowest noise, beside the mean misfit
_SEARCH = ([0.25, 0.5, 1, 2], [0.67, 1, 1.5], [0.85, 1, 1.17], [0.94, 1, 1.06])  # for the level


def best_shape(power: QuietPower, sure: float, even: list[Ring]) -> tuple[Array, bool, float]:
    """The shape at its level, whether it is a smear, and what it saves over white noise.

    `sure` is a power that is surely noise. Slow frequencies count too, as far as they are `even`.
    """
    size = len(power.quiet)
    radius = frequencies(size)
    judged = (radius > _SLOWEST / size) & (np.arange(size) <= size // 2)  # the rest are mirrored
    tables, smears = _shapes()
    seen = through_taper(tables, size)[:, judged]
    trust = np.minimum(radius[judged] / FAST, 1) ** _TRUST_POWER
    if even:
        places, _, steps, _ = np.transpose(even[::-1])
        trust = np.maximum(trust, np.interp(radius[judged], places, 1 - _STEP_DISTRUST * steps, 0))
    quiet = np.maximum(ndimage.gaussian_filter(power.quiet, 0.6, mode="wrap"), 0)
    # Holes spread power over all frequencies. It has been taken off, but its error stays.
    small = _NEGLIGIBLE * max(sure, 1) + quiet.mean() * max(1 / power.share - 1, 0) / 2
    quiet, error = quiet[judged] + small, np.hypot(0.6 * power.error, _MISFIT)

    def costs(levels: Array) -> Array:
        miss = (np.log((levels[..., None] * seen + small) / quiet) / error).astype(np.float32)
        cost = np.where(miss > 0, np.sqrt(1 + miss**2) - 1, trust * np.log1p(miss**2 / 2))
        return cost.mean(-1) + _SIMPLICITY * np.log(levels * tables[:, 0, 0])

    levels = np.median(quiet / (seen + small / quiet.mean()), axis=1)
    for factors in _SEARCH:
        tried = costs(np.outer(factors, levels))
        levels = levels * np.take(factors, tried.argmin(0))
    cost = tried.min(0)
    best = int(np.argmin(cost))
    return levels[best] * tables[best], 0 < best <= smears, float(cost[0] - cost[best])


@cache
def _shapes() -> tuple[Array, int]:
    """Tables with a mean of 1: white, then smears, then blurs. And the number of smears."""
    frequency = fft.fftfreq(TABLE)
    turn, offsets = 2 * np.pi * frequency, TABLE * frequency
    blurs = [np.abs(fft.fft(np.exp(-(offsets**2) / (2 * width**2)))) ** 2 for width in _WIDTHS]
    cuts = [np.exp(-cut * np.sin(turn / 2) ** 4) for cut in _CUTS]
    lags = [1 / (1 + lag**2 - 2 * lag * np.cos(turn)) for lag in _LAGS]
    flat = np.ones(TABLE)
    one_axis = _both_ways([(each, flat) for each in lags + blurs[::2]])
    two_axes = [np.outer(each, each) for each in blurs + cuts + lags[2:6]]
    two_axes += _both_ways(list(zip(blurs[::2], blurs[_UNEQUAL::2], strict=False)))
    two_axes += [1 / (1 + (frequencies(TABLE) / edge) ** 8) for edge in _EDGES]
    smears, blurred = (
        [(1 - floor) * each / each.mean() + floor for each in filters for floor in floors]
        for filters, floors in [(one_axis, _UNDER_SMEAR), (two_axes, _UNDER_BLUR)]
    )
    return np.array([WHITE, *smears, *blurred], np.float32), len(smears)


def _both_ways(pairs: list[tuple[Array, Array]]) -> list[Array]:
    return [np.outer(*order) for pair in pairs for order in (pair, pair[::-1])]
