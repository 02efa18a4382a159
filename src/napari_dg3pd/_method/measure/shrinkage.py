"""Keeps the local waves that stand out from the noise. It needs no compiler.

A small network cannot tell fine stripes, fibres or a lattice from noise, but their spectrum can.
This is shrinkage of a short-time Fourier transform by the non-negative garrote of Gao (1998),
Wavelet shrinkage denoising using the non-negative garrote.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.pyramid import blur, smooth_fill
from .noise.model import TABLE, Spectrum

_SIDE, _HOP = 32, 16
_THRESHOLD, SURE = 3, 5  # in noise powers; noise exceeds them at one frequency in 20, and in 150
_LEAST_POWER = 0.1  # of the mean, because windows leak
_TAPER = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
_WINDOW = np.outer(_TAPER, _TAPER)


def waves_of(detail: Array, spectrum: Spectrum | None, threshold: float = _THRESHOLD) -> Array:
    """From a plane without shading, whose noise has a level of 1."""
    step = TABLE // _SIDE
    power = spectrum.table[::step, : TABLE // 2 + 1 : step] if spectrum else 1
    limit = np.float32(threshold * np.sum(_WINDOW**2) * np.maximum(power, _LEAST_POWER))
    padded = np.pad(detail, [(_HOP, _HOP + -side % _HOP) for side in detail.shape], "symmetric")
    waves = np.zeros_like(padded)
    for top, left in product(range(0, len(padded) - _HOP, _HOP), (0, _HOP)):
        count = (padded.shape[1] - left) // _SIDE
        strip = np.s_[top : top + _SIDE, left : left + count * _SIDE]
        windows = fft.rfft2(padded[strip].reshape(_SIDE, count, _SIDE).swapaxes(0, 1) * _WINDOW)
        windows *= 1 - limit / np.maximum(windows.real**2 + windows.imag**2, limit)
        waves[strip] += (fft.irfft2(windows) * _WINDOW).swapaxes(0, 1).reshape(_SIDE, -1)
    return waves[_HOP : _HOP + detail.shape[0], _HOP : _HOP + detail.shape[1]]


def fine_detail(plane: Array, known: Array, spectrum: Spectrum | None) -> Array:
    """At the known pixels, the finest detail that is surely no noise. That has a level of 1."""
    filled = smooth_fill(plane[None], known)[0]
    waves = waves_of(filled - blur(filled, _SIDE / 6), spectrum, SURE)
    return (waves - blur(waves, 1))[known]


def low_passes(power: Array, cutoffs: Sequence[float]) -> list[Array]:
    """Wiener filters for images whose power falls as the fourth power of frequency.

    `power` is the noise's, on the cosine transform. Cutoffs are in cycles a pixel, for white noise.
    """
    rows, columns = (np.arange(side, dtype=np.float32) / (2 * side) for side in power.shape)
    drowned = np.square(rows[:, None] ** 2 + columns**2) * power
    return [cutoff**4 / (cutoff**4 + drowned) for cutoff in cutoffs]
