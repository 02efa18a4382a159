"""Fits the noise's variance against brightness to the probes.

Shot noise and read noise make a straight line, which is steady because all probes share it. The
curve leaves that line only as far as the probes clearly demand, as they do near clipping.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from .model import Curve
from .probes import Probes

# Bins of brightness, as shares of the probes. The bright tail holds most of the error.
_EDGES = np.r_[0.05, np.linspace(0.1, 0.9, 9), 0.95, 0.98]
_FEW_COUNTS = 2  # up to this many a pixel, the variance is the mean times the gain, and no more
_LEAST_PROBES = 1200  # fewer give one level only
_QUIET_IN_BIN, _QUIET_OVERALL, _LEAST_QUIET = 0.6, 0.4, 600  # the probes that count
_OUTLIER = 40  # in variances. It is high, because the tails of shot noise are noise too.
_MISFIT = 0.05  # no bin is trusted beyond this share of its variance
_NEGLIGIBLE = 0.03  # of the usual variance; it keeps bins of true zeros from ruling the fit
_STRAY = 3  # a bin this many errors off the line no longer pulls at it
_LEAST_CHANGE = 1.4  # texture that goes with brightness can feign a smaller one
_EVIDENCE = 10  # in squared errors, by which a line must beat a constant
_TOLERANCE = 1.5  # in errors; a bin bends the line by what it is off beyond this
_BEND = (0.4, 2.0)  # and by no more than these factors


def fit_curve(probes: Probes, empty: float | None) -> tuple[float, Curve | None]:
    """Return the variance if it is taken to be uniform, and its curve if it is not.

    In sparse counts, `empty` is the value of no count.
    """
    if empty is not None:
        counts = probes.brightness - empty
        gain = float(np.sum(probes.value**2) / counts.sum()) if counts.any() else 0.0
        if gain and np.quantile(counts / gain, _EDGES[-1]) < _FEW_COUNTS:
            return 0.0, Curve(np.array([empty]), np.zeros(1), gain)
    quiet = np.argsort(probes.activity, kind="stable")
    quiet = quiet[: max(_LEAST_QUIET, int(_QUIET_OVERALL * len(quiet)))]
    return _variance(probes.value[quiet])[0], _binned_curve(probes)


def _binned_curve(probes: Probes) -> Curve | None:
    count = len(probes.value)
    if count < _LEAST_PROBES:
        return None
    bins = np.split(np.argsort(probes.surround, kind="stable"), (_EDGES * count).astype(int))
    level, variance, error = np.array(sorted(_bin(probes, members) for members in bins)).T
    if not variance.any() or np.ptp(level) < 1e-6:
        return None
    small = _NEGLIGIBLE * np.median(variance[variance > 0])

    def misses(fitted: Array) -> Array:
        return np.log((variance + small) / (np.maximum(fitted, 0) + small)) / error

    def cost(fitted: Array) -> float:
        return float(np.minimum(misses(fitted) ** 2, _STRAY**2).sum())

    flat = min((np.full_like(level, each) for each in variance), key=cost)
    line = min(_lines(level, variance), key=cost)
    for _ in range(2):
        near = np.abs(misses(line)) < _STRAY
        weights = (near + 1e-6) / (error * (np.maximum(line, 0) + small))
        slope, base = np.polyfit(level, variance, 1, w=weights)
        line = base + slope * level
    if line[near].max() < _LEAST_CHANGE * line[near].min() or cost(flat) - cost(line) < _EVIDENCE:
        return None
    off = ndimage.median_filter(misses(line), 3, mode="nearest")
    bend = np.exp(np.sign(off) * np.maximum(np.abs(off) - _TOLERANCE, 0) * error).clip(*_BEND)
    return Curve(level, np.maximum(line * bend, small), float(slope))


def _bin(probes: Probes, members: Array) -> tuple[float, float, float]:
    """The brightness and variance of a bin's quiet probes, and the variance's relative error."""
    order = members[np.argsort(probes.activity[members], kind="stable")]
    quiet = order[: int(_QUIET_IN_BIN * len(order))]
    variance, error = _variance(probes.value[quiet])
    return float(probes.brightness[quiet].mean()), variance, float(np.hypot(error, _MISFIT))


def _variance(values: Array) -> tuple[float, float]:
    """The mean square without outliers, and its relative error."""
    squares = values.astype(float) ** 2
    for _ in range(4):
        squares = squares[squares <= _OUTLIER * squares.mean()]
    mean = squares.mean()
    return float(mean), float(squares.std() / (mean * np.sqrt(len(squares))) if mean else 0)


def _lines(level: Array, variance: Array) -> list[Array]:
    """The line through each pair of bins."""
    return [
        variance[a] + (variance[b] - variance[a]) * (level - level[a]) / (level[b] - level[a])
        for a, b in combinations(range(len(level)), 2)
        if level[b] > level[a]
    ]
