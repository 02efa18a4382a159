"""The power of the quietest places at each frequency, from known pixels alone.

Noise has the same power everywhere, and the image adds to it in some places more than in others. So
at each frequency the windows are ranked, but never by the very values that are then averaged: that
would pick low noise.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ...._arrays import Array
from ...conventions import Planes
from .model import TABLE

_RANKS = (0, 0.15, 0.4, 0.7)  # the ends of three classes of windows, from the quietest
_WHOLE, _MOST_DROPPED = 0.95, 0.4  # windows known less than this are dropped, up to this share
_LEAST_KNOWN = 0.15
_LEAST_WINDOWS = 24
_MOST_WINDOWS = 600  # an image that holds more has enough without overlap
_EDGE_SIZE = 16  # larger windows are all ranked by their neighbours, as each holds some edge
_NEARBY = 3  # frequencies up to this many steps apart tell of each other
_MISLED = 3  # a ranking whose quietest windows have this many times the other's power is wrong
_PEAKS = 1.7  # quiet power this many times that between a lattice's peaks is the lattice's
_UNSEEN = 0.02  # pairs of pixels that a mask leaves more seldom than this tell nothing


class QuietPower(NamedTuple):
    """Spectra of three classes of windows, from the quietest, in the order of `numpy.fft.fft2`.

    Where they are equal, the image adds nothing to them.
    """

    by_neighbours: Array  # ranked by the windows around, which finds ridges and other textures
    by_frequencies: Array  # ranked by their own power nearby in the spectrum, which finds edges
    share: float  # of the windows' pixels that are known
    error: float  # relative, of one entry of `quiet`

    @property
    def quiet(self) -> Array:
        return self.by_neighbours[:2].mean(0)


def taper(size: int) -> Array:
    """The weights of a window along one axis. Their squares sum to 1."""
    return (np.sqrt(2 / size) * np.sin(np.pi * (np.arange(size) + 0.5) / size)).astype(np.float32)


def through_taper(tables: Array, size: int) -> Array:
    """The power that windows of `size` measure in noise of these spectra."""
    lags = np.arange(1 - size, size)
    overlap = np.correlate(taper(size), taper(size), "full")
    waves = [np.cos(2 * np.pi * np.outer(np.arange(n), lags) / n) for n in (size, TABLE)]
    blur = ((waves[0] * overlap) @ waves[1].T / TABLE).astype(np.float32)
    return blur @ tables @ blur.T


def frequencies(size: int) -> Array:
    """Each entry's distance from frequency zero, in cycles a pixel."""
    return np.hypot(*np.ix_(fft.fftfreq(size), fft.fftfreq(size)))


def quiet_power(samples: Planes, variances: list[Array], size: int) -> QuietPower | None:
    """Measure in windows of `size`, in units of the samples' `variances`. None if too few fit."""
    steps = 2 if sum(known.size for _, known in samples) < _MOST_WINDOWS * size**2 else 1
    grids = [
        _periodograms(plane, known, variance, size, steps)
        for (plane, known), variance in zip(samples, variances, strict=True)
        if min(known.shape) >= size
    ]
    shares = np.concatenate([[0], *(share.ravel() for _, _, share in grids)])
    if np.count_nonzero(shares > _LEAST_KNOWN) < _LEAST_WINDOWS:
        return None
    least = np.float32(
        min(_WHOLE, np.quantile(shares[shares > _LEAST_KNOWN], _MOST_DROPPED, method="lower"))
    )
    power, pairs, share = (
        np.concatenate([grid[part][grid[2] >= least] for grid in grids]) for part in range(3)
    )
    relative = power / share[:, None, None]
    usual = np.quantile(relative, 0.25, axis=0) + np.float32(1e-20)
    products, counts = fft.ifft2(power).real, fft.ifft2(pairs).real

    def classes(ranking: Array) -> Array:
        ends = np.quantile(ranking, _RANKS, axis=0)
        chosen = [(ranking >= low) & (ranking <= high) for low, high in pairwise(ends)]
        return np.stack([_unmasked_mean(products, counts, each) for each in chosen])

    first = second = classes(
        np.concatenate([_around(power / usual, share, least, steps) for power, _, share in grids])
    )
    if size <= _EDGE_SIZE:
        second = classes(np.sqrt(relative / usual).reshape(len(power), -1) @ _nearby(size))
        # Among the spots of a lattice, the windows with the quietest neighbours hold the spots.
        excess = np.divide(
            *(
                ndimage.uniform_filter(np.abs(each[:2].mean(0)), 3, mode="wrap") + 1e-12
                for each in (first, second)
            )
        )
        first = np.where(excess > _MISLED / share.mean() ** 2, second, first)
    between, quiet = _between_peaks(samples, variances, size), np.abs(first[:2].mean(0))
    first = first * np.where(quiet > _PEAKS * between, between / (quiet + 1e-20), 1)
    independent = _RANKS[2] * len(share) / steps**0.5
    return QuietPower(first, second, float(share.mean()), independent**-0.5)


def _between_peaks(samples: Planes, variances: list[Array], size: int) -> Array:
    """The median power around each frequency of a window, which noise cannot exceed.

    A lattice is the same everywhere, as noise is. But a whole sample resolves its peaks.
    """
    medians, weights = [], []
    for (plane, known), variance in zip(samples, variances, strict=True):
        rows, columns = (side // size for side in known.shape)
        part = np.s_[: rows * size, : columns * size]
        if min(rows, columns) > 1 and known[part].any():
            weight = np.outer(taper(rows * size), taper(columns * size)) * known[part]
            power = np.abs(fft.fft2(weight * plane[part])) ** 2
            cells = np.roll(power, (rows // 2, columns // 2), (0, 1)).reshape(size, rows, size, -1)
            # Holes lower slow noise by the square of the known share.
            scale = np.sum(weight**2 * variance[part]) * np.sum(weight**2) * np.log(2) + 1e-20
            medians.append(np.median(cells, axis=(1, 3)) / scale)
            weights.append(known.sum())
    return np.average(medians, 0, weights) if medians else np.full((size, size), np.inf)


def _periodograms(
    plane: Array, known: Array, variance: Array, size: int, steps: int
) -> tuple[Array, Array, Array]:
    """For a grid of windows: the power of their known pixels, that of their mask, and its share."""

    def windows(array: Array) -> Array:
        return sliding_window_view(array, (size, size))[:: size // steps, :: size // steps]

    def mean(array: Array, weights: Array) -> Array:
        total = np.maximum(weights.sum((2, 3), keepdims=True), 1e-6)
        return (windows(array) * weights).sum((2, 3), keepdims=True) / total

    weights = windows(known) * np.outer(taper(size), taper(size))
    scale = np.sqrt(np.maximum(mean(variance, weights**2), 1e-12))
    values = (windows(plane) - mean(plane, weights)) * weights / scale
    power, pairs = (np.abs(fft.fft2(each)) ** 2 for each in (values, weights))
    return power, pairs, (weights**2).sum((2, 3))


def _around(power: Array, share: Array, least: np.float32, steps: int) -> Array:
    """For each usable window of a grid, the strength of the eight that just miss it."""
    ring = np.zeros((2 * steps + 1,) * 2, np.float32)
    ring[::steps, ::steps] = 1
    ring[steps, steps] = 0
    strength = np.sqrt(power * share[..., None, None])
    total = ndimage.correlate(strength, ring[..., None, None], mode="constant")[share >= least]
    count = ndimage.correlate(share, ring, mode="constant")[share >= least]
    total = ndimage.uniform_filter(total, (1, 3, 3), mode="wrap")
    return (total + 2) / (count[:, None, None] + 1)  # one with few neighbours is not called quiet


@cache
def _nearby(size: int) -> Array:
    """Which frequencies are near each other, and share no noise even as mirror images."""
    places = np.indices((size, size)).reshape(2, -1, 1)
    apart, mirrored = (
        np.abs((places - sign * places.swapaxes(1, 2) + size // 2) % size - size // 2).max(0)
        for sign in (1, -1)
    )
    return ((apart > 1) & (apart <= _NEARBY) & (mirrored > 1)).astype(np.float32)


def _unmasked_mean(products: Array, counts: Array, chosen: Array) -> Array:
    """The mean power of the windows that each frequency chose, as if they had no holes.

    Holes spread power over all frequencies. In the covariance they only thin out the pairs of
    pixels at each distance, which can be counted and divided out.
    """
    size = products.shape[-1]
    overlap = fft.ifft(np.abs(fft.fft(taper(size))) ** 2).real
    whole = np.outer(overlap, overlap).ravel()
    chosen = chosen.reshape(len(chosen), -1).T.astype(np.float32)
    products, counts = (chosen @ each.reshape(len(each), -1) for each in (products, counts))
    covariances = products / np.maximum(counts, _UNSEEN * counts[:, :1] * whole) * whole
    spectra = fft.fft2(covariances.reshape(-1, size, size)).real
    return np.diagonal(spectra.reshape(size**2, -1)).reshape(size, size)
