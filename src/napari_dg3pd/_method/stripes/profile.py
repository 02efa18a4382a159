"""The level of each line of cells, and the waves in those levels."""

from __future__ import annotations

import numpy as np
from scipy import fft, linalg, ndimage

from ..._arrays import Array

_LAGS = (1, 3, 9, 27)  # between the lines that are compared
_PEAK, _SURROUND, _WAVES = 10, 31, 12  # times the median power of so many frequencies; how many
_FINER = 32  # steps between two frequencies


def levels_of(means: Array, seen: Array) -> Array:
    """They fit the median steps between lines, so particles on flat ground do not move them.

    This is the levelling of probe scans by the median of differences, over several distances.
    """
    count = len(means)
    system, sums, floor = np.zeros((_LAGS[-1] + 1, count)), np.zeros(count), 0.0
    for lag in _LAGS:
        both = seen[lag:] & seen[:-lag]
        steps = _medians(differences := means[lag:] - means[:-lag], both)
        scatter = _medians(np.abs(differences - steps[:, None]), both) ** 2
        floor = floor or float(np.quantile(scatter, 0.75)) + 1e-12
        weights = (both.sum(1) ** 2 + 1e-3 / lag) / (1 + scatter / floor)
        system[lag, :-lag] = -weights
        for sign, lines in [(-1, slice(None, -lag)), (1, slice(lag, None))]:
            system[0, lines] += weights
            sums[lines] += sign * weights * steps
    system[0, count // 2] += system[0].mean()  # the mean level is free
    return linalg.solveh_banded(system, sums, lower=True)


def _medians(values: Array, seen: Array) -> Array:
    """Of each row, and 0 where nothing is seen."""
    ordered, counts = np.sort(np.where(seen, values, np.inf)), seen.sum(1, keepdims=True)
    middles = np.take_along_axis(ordered, np.hstack([counts - 1, counts]) // 2, 1)
    return np.where(counts, middles, 0).mean(1)


def waves_in(levels: Array, weights: Array) -> tuple[Array, float]:
    """The sines that stand out in the levels' spectrum, and the frequency of the strongest."""
    steps, roots = np.diff(levels), np.sqrt(np.minimum(weights[1:], weights[:-1]))
    taper = np.hanning(len(levels) + 1)[1:-1] ** 0.5 * roots
    power = np.abs(fft.rfft((steps - steps.mean()) * taper, _FINER * len(levels))) ** 2
    usual = ndimage.median_filter(power[::_FINER], _SURROUND, mode="mirror").repeat(_FINER)
    tops = (power == ndimage.maximum_filter1d(power, 3 * _FINER)) & (
        power > _PEAK * usual[: len(power)]
    )
    tops[: 3 * _FINER // 2] = False
    strongest = np.flatnonzero(tops)[np.argsort(-power[tops])[:_WAVES]]
    if not strongest.size:
        return np.zeros_like(levels), 0.0
    frequencies = strongest / (_FINER * len(levels))
    waves = np.exp(2j * np.pi * np.outer(np.arange(len(levels)), frequencies)).view(float)
    terms = np.c_[np.diff(waves, axis=0), np.ones(len(steps))] * roots[:, None]
    heights = np.linalg.lstsq(terms, steps * roots, rcond=1e-4)[0][:-1]
    return waves @ heights, float(frequencies[np.abs(heights.view(complex)).argmax()])
