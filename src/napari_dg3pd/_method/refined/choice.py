"""Chooses where the slow stages are worth their time. It needs no compiler."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._arrays import Array
from ..conventions import INTENSITY_RANGE
from ..filters.pyramid import blur
from ..measure.calibration import Calibration
from .surroundings import around_holes

_HOLES_ERROR = 0.2  # of the squared error around them; with less, a better fill would hardly show
_SIDE, _HOP, _SHADING_RADIUS = 128, 64, 8  # a window holds a few repeats of a coarse lattice
_FAINTEST, _REPEATS = 0.01, 0.45  # a texture's share of the noise's variance, and its correlation
_SHARP = 0.007  # the finest detail's share of the noise's variance


def costly_holes(known: Array, variance: Array) -> Array:
    """The holes in which the network expects to make much of its error."""
    costly = np.zeros_like(known)
    for part in around_holes(known):
        if variance[part].sum(where=~known[part]) > _HOLES_ERROR * variance[part].sum():
            costly[part] = ~known[part]
    return costly


def rich_detail(estimate: Array, sigma: float, calibration: Calibration) -> Array:
    """Where an estimate repeats; or everywhere, if the image is as sharp as a photograph.

    Images with shot noise are mostly blurred by their optics, and patches add little to them.
    """
    shot_noise = calibration.count * INTENSITY_RANGE > calibration.level**2
    if not shot_noise and calibration.sharpness > _SHARP:
        return np.ones(estimate.shape, bool)
    repeats = (
        repetition(estimate - blur(estimate, _SHADING_RADIUS), _FAINTEST * sigma**2) > _REPEATS
    )
    return repeats.repeat(_HOP, 0).repeat(_HOP, 1)[: len(estimate), : estimate.shape[1]]


def repetition(detail: Array, floor: float) -> Array:
    """For each square, how far the autocorrelation around it rises again after it has fallen.

    Along an edge or a fibre it only falls. Variances near `floor` count for less.
    """
    margin = (_SIDE - _HOP) // 2
    padded = np.pad(detail, [(margin, margin + -side % _HOP) for side in detail.shape])
    taper = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
    window, lags = np.outer(taper, taper), np.arange(1 - _SIDE // 3, _SIDE // 3)
    halves, found = np.fix(lags / 2).astype(int), []
    for row in sliding_window_view(padded, window.shape)[::_HOP, ::_HOP]:
        covariance = fft.irfft2(np.abs(fft.rfft2(row * window)) ** 2)
        correlation = covariance / (covariance[:, :1, :1] + floor * np.sum(window**2))
        far, halfway = (correlation[:, each][:, :, each] for each in (lags, halves))
        rise = far - np.maximum(halfway, 0)
        found.append(rise.max((1, 2)))
    return np.array(found)
