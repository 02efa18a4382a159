"""Fits the parts of a noise model, to noise that is in hand or to the network's variances."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...._arrays import Array
from .model import BAND_EDGES, TABLE, Curve

LEAST_POWER = 0.01  # of the mean, at any frequency
BAND_AREAS = np.outer(*[np.diff(BAND_EDGES)] * 2)
_BINS, _WINDOW = 12, 192
_FEWEST = 15  # coefficients in a band, for a median
_STEADY_CELLS = 6  # a bin with so many cells is believed as much as the line through all
_UNIFORM = 0.12  # the relative spread of variances, below which they count as one


def fit_curve(brightness: Array, variances: Array, weights: Array) -> Curve | None:
    """Variance against brightness, from some cells. None if it is the same everywhere.

    It is the line of Poisson-Gaussian noise (Foi et al. 2008, Practical Poissonian-Gaussian noise
    modeling and fitting for single-image raw-data), bent where many cells leave it.
    """
    mean = np.average(variances, weights=weights)
    if not (np.ptp(brightness) and mean):
        return None
    # Half by rank and half by value, so that both the ground and a few bright cells get bins.
    place = np.searchsorted(np.sort(brightness), brightness) / len(brightness)
    place += (brightness - brightness.min()) / np.ptp(brightness)
    bins = np.unique((place * _BINS / 2).astype(int), return_inverse=True)[1]
    counts = np.bincount(bins, weights)
    levels, found = (np.bincount(bins, weights * each) / counts for each in (brightness, variances))
    line, least = np.maximum(found, 0.1 * np.median(found) + 1e-9 * mean), 1e-9 * mean
    for _ in range(4):  # errors are in proportion to the variance
        trust = counts / np.maximum(line, found) ** 2
        centre, height = (np.average(each, weights=trust) for each in (levels, found))
        slope = np.sum(trust * (levels - centre) * found) / np.sum(trust * (levels - centre) ** 2)
        line = np.maximum(height + slope * (levels - centre), found / 2 + least)
    knots = line + (found - line) * counts / (counts + _STEADY_CELLS)
    spread = np.sqrt(np.average((knots / mean - 1) ** 2, weights=counts))
    return Curve(levels, knots, float(slope)) if spread > _UNIFORM else None


def covariance_sums(noise: Array, known: Array) -> Array:
    """For each lag within the spectrum's table: the sum of products, and the number of pairs."""
    shape = [fft.next_fast_len(max(side, TABLE // 2) + TABLE // 2, True) for side in noise.shape]
    spectra = fft.rfft2(np.array([noise * known, known], np.float32), shape)
    lags = fft.fftfreq(TABLE, 1 / TABLE).astype(int)
    return fft.irfft2(np.abs(spectra) ** 2, shape)[:, lags][:, :, lags]


def band_powers(sums: Array) -> Array:
    """The mean power in each pair of bands over the variance, by Blackman and Tukey's method."""
    taper = 1 - 2 * np.abs(fft.fftfreq(TABLE))
    covariance = sums[0] / np.maximum(sums[1], sums[1, 0, 0] / 4) * np.outer(taper, taper)
    table = fft.fft2(covariance / covariance[0, 0]).real
    table = (table + np.roll(table[::-1], 1, 0))[: TABLE // 2, : TABLE // 2] / 2
    for axis in (0, 1):
        table = np.add.reduceat(table, BAND_EDGES[:-1], axis)
    return np.maximum(table / BAND_AREAS, LEAST_POWER)


def median_powers(detail: Array, known: Array, variances: Array) -> Array:
    """The most power that noise can have in each pair of bands, over the cells' `variances`.

    It is the median of the periodogram, which a few peaks do not raise. Noise may be smeared at a
    slant, so each of the two slants has its own median.
    """
    cell = len(detail) // len(variances)
    scaled = detail * known / np.sqrt(variances.astype(np.float32)).repeat(cell, 0).repeat(cell, 1)
    shape = np.minimum(detail.shape, _WINDOW)
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in shape)).astype(np.float32)
    windows, seen = (
        sliding_window_view(each, tuple(shape))[:: shape[0], :: shape[1]].reshape(-1, *shape)
        for each in (scaled, known)
    )
    share = np.sum(seen * taper**2, (1, 2)) / np.sum(taper**2)
    if not (used := (share > 0) & (share >= share.max() / 2)).any():
        return np.full(BAND_AREAS.shape, np.inf)
    power = np.abs(fft.rfft2(windows[used] * taper)) ** 2 / np.sum(taper**2) / np.log(2)
    power /= share[used, None, None]
    rows, columns = (
        np.digitize(np.abs(steps) * TABLE, BAND_EDGES[1:-1])
        for steps in (fft.fftfreq(shape[0]), fft.rfftfreq(shape[1]))
    )
    medians = np.full(BAND_AREAS.shape, np.inf)
    slants = fft.fftfreq(shape[0]) >= 0, fft.fftfreq(shape[0]) <= 0
    for row, column in np.ndindex(medians.shape):
        bands = [power[:, (rows == row) & half][:, :, columns == column] for half in slants]
        if min(band.size for band in bands) < _FEWEST:  # the slowest waves have no slant to tell
            bands = [power[:, rows == row][:, :, columns == column]]
        if bands[0].size >= _FEWEST:
            medians[row, column] = np.mean([np.median(band) for band in bands])
    return np.maximum(medians, 1 + (medians - 1) / share[used].mean())  # holes flatten a spectrum


def tail_weight(noise: Array) -> float:
    """0 for Gaussian noise, 0.25 for Laplacian, and more for lone counts. From Geary's ratio."""
    return float(np.log(np.mean(noise**2) / np.mean(np.abs(noise)) ** 2 * 2 / np.pi))
