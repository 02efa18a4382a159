"""Finds spikes: a few pixels that their surroundings do not predict, and no optics could draw.

Planes are normalised, with uniform noise of level `noise`, and filled where they are not known.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from ..._arrays import Array
from ..filters.local import bell, known_mean
from ..filters.pyramid import smooth_fill

MAD_TO_SIGMA = 1.4826
LEAST_NOISE = 0.015  # of the range; a clean image's fine detail is no damage
_AROUND = np.ones((3, 3), bool)
_MOST_PIXELS = 24  # a larger group is part of the picture
_LINE, _REACH = 1.1, 12  # a line's mean height in local spreads, over so many pixels each way
_SUSPECT = 3  # in local spreads; such pixels are left out of their neighbours' predictions
_SURE, _LEAST = 6.0, 3.5  # in local spreads: the limit for a lone spike, and where many are
_TAILS, _FALSE_SHARE = 12, 0.1  # errors of prediction fall off as Student's t of this degree
_SPREAD_RADIUS, _ROUNDS, _EXAMPLES = 2, 3, 20_000
# In a Gaussian spot, the geometric mean of a pixel's two neighbours is the same share of it
# wherever the centre lies. This is the share for a sigma of 0.65 pixels, which few optics reach.
_BLUNT = 0.3
_RIM, _HAS_RIM = 2.5, 10  # in local spreads: a rim pixel, and a spike that can have one
_TRACK = 15  # several pixels of this height are a particle's track, which always spills
_CELL, _PHOTON_TAIL = 32, 15  # an amplified photon is never this many times the usual one


def find_spikes(plane: Array, known: Array, noise: float, others: Sequence[Array] = ()) -> Array:
    """`others` are the planes before and after, which tell a spike from the texture under it."""
    if min(plane.shape) < 3:
        return np.zeros(plane.shape, bool)
    height = plane - ndimage.median_filter(plane, 5, mode="mirror")
    step = plane - ndimage.median_filter(plane, 3, mode="mirror")
    spread = _robust_spread(height, noise)
    broad = np.maximum(spread, _robust_spread(plane - step - bell(plane - height, 2), noise))
    suspects = _clusters(step / _robust_spread(step, noise), _SUSPECT)
    suspects |= _clusters(height / spread, _SUSPECT + 1)
    sharp = (
        known & ~_in_spots(plane, height, suspects, noise) & ~_on_lines(height / broad, suspects)
    )
    scores = _scores(plane, known, suspects & sharp, noise)
    found = sharp & suspects & (scores > _limit(scores[sharp & suspects], int(known.sum())))
    if len(others):
        found |= sharp & _passing(plane, known & ~found, step, others, noise)
    found &= ~_photons(plane, height, found)
    stuck = _stuck(plane, known, found, scores)
    return known & (found | stuck | _rims(plane, broad, found & ~stuck))


def _robust_spread(values: Array, noise: float) -> Array:
    usual = ndimage.median_filter(np.abs(values), 5, mode="mirror")
    return np.maximum(MAD_TO_SIGMA * bell(usual, _SPREAD_RADIUS), noise)


def _clusters(scores: Array, least: float) -> Array:
    """Small groups of one sign that stand out. Their rims are not part of them."""
    found = np.zeros(scores.shape, bool)
    for signed in (scores, -scores):
        high = signed > np.maximum(least, _BLUNT * ndimage.maximum_filter(signed, 3))
        labels, _ = ndimage.label(high, _AROUND)
        found |= high & (np.bincount(labels.ravel()) <= _MOST_PIXELS)[labels]
    return found


def _on_lines(heights: Array, suspects: Array) -> Array:
    """Suspects on a thin line of their own sign, such as the grains in a powder pattern's ring."""
    y, x = np.nonzero(suspects)
    padded = np.pad(np.clip(heights, -_SUSPECT, _SUSPECT), _REACH, "reflect")
    groups = np.pad(ndimage.label(suspects, _AROUND)[0], _REACH, "reflect")
    own = groups[y + _REACH, x + _REACH][:, None]
    distances = np.r_[-_REACH:-1, 2 : _REACH + 1]
    sign, best = np.sign(heights[y, x]), np.zeros(len(y))
    for turn in np.exp(1j * np.pi * np.arange(3 * _REACH) / (3 * _REACH)):
        down, along = (
            _REACH + np.rint(part * distances).astype(int) for part in (turn.imag, turn.real)
        )
        places = y[:, None] + down, x[:, None] + along
        best = np.maximum(best, sign * np.mean(padded[places] * (groups[places] != own), axis=1))
    found = np.zeros(suspects.shape, bool)
    found[y, x] = best > _LINE
    return found


def _in_spots(plane: Array, height: Array, suspects: Array, noise: float) -> Array:
    """The pixels around those peaks that fall off gently in every direction."""
    size = np.abs(height)
    y, x = np.nonzero(suspects & (size == ndimage.maximum_filter(size, 3)))
    patches = sliding_window_view(np.pad(plane, 3, "reflect"), (7, 7))[y, x]
    ground = np.median(patches[:, np.pad(np.zeros((5, 5), bool), 1, constant_values=True)], axis=1)
    above = np.sign(height[y, x])[:, None, None] * (patches - ground[:, None, None])
    peak, beside = above[:, 3, 3], np.maximum(above + noise, 0)
    down, along = beside[:, 2, 3] * beside[:, 4, 3], beside[:, 3, 2] * beside[:, 3, 4]
    gentle = np.minimum(down, along) > (_BLUNT * peak) ** 2
    # Where the noise hides the answer, the eight neighbours together must be raised.
    ring = (above[:, 2:5, 2:5].sum((1, 2)) - peak) / 8
    peaks = np.zeros(plane.shape, bool)
    peaks[y, x] = gentle & (ring > np.maximum(_BLUNT / 2 * peak, noise))
    return ndimage.maximum_filter(peaks, 3)


def _scores(plane: Array, known: Array, suspects: Array, noise: float) -> Array:
    """How far each pixel is from its prediction, in the local spread of such errors."""
    mended = np.where(suspects, smooth_fill(plane[None], known & ~suspects)[0], plane)
    taps = _predictor(mended, known & ~suspects)
    for _ in range(_ROUNDS):
        for _ in range(_ROUNDS):
            predicted = ndimage.correlate(mended, taps, mode="mirror")
            mended = np.where(suspects, (mended + 2 * predicted) / 3, plane)
        error = plane - predicted
        scores = np.abs(error) / _spread(error, known & ~suspects, noise)
        suspects = suspects & (scores > _SUSPECT)
    # A slanting ridge that is mirrored at the border comes to a point there.
    return scores / np.pad(np.ones(np.subtract(scores.shape, 2)), 1, constant_values=2)


def _spread(error: Array, trusted: Array, noise: float) -> Array:
    return np.sqrt(np.maximum(known_mean(error**2, trusted, _SPREAD_RADIUS), noise**2))


def _predictor(plane: Array, trusted: Array) -> Array:
    """The 5 x 5 filter that best predicts a pixel from the others. It keeps level and slope."""
    patches = sliding_window_view(np.pad(plane, 2, "reflect"), (5, 5))
    y, x = (each[:: 1 + int(trusted.sum()) // _EXAMPLES] for each in np.nonzero(trusted))
    examples = patches[y, x].reshape(-1, 25).astype(float)
    pairs = examples[:, :12] + examples[:, :12:-1] - 2 * examples[:, 12:13]
    gram = np.einsum("ni,nj->ij", pairs, pairs)
    half = np.linalg.solve(gram + (1e-3 * gram.trace() / 12 + 1e-9) * np.eye(12), np.ones(12))
    return (np.r_[half, 0, half[::-1]] / (2 * half.sum())).reshape(5, 5)


def _limit(scores: Array, pixels: int) -> float:
    """The lowest limit above which chance accounts for only a small share of the scores."""
    for limit in np.arange(_LEAST, _SURE, 0.25):
        if 2 * pixels * special.stdtr(_TAILS, -limit) < _FALSE_SHARE * np.sum(scores > limit):
            return float(limit)
    return _SURE


def _passing(
    plane: Array, known: Array, step: Array, others: Sequence[Array], noise: float
) -> Array:
    """What lies beyond both other planes, where at least one of them is like this one."""
    # Still grain passes for noise in one plane, but not in a difference.
    steps = min(np.median(np.abs(plane - other)) for other in others)
    noise = float(np.clip(MAD_TO_SIGMA * steps, noise / 3, noise)) if steps else noise
    change = plane - np.clip(plane, np.min(others, axis=0), np.max(others, axis=0))
    suspects = known & _clusters(change / noise, _SUSPECT + 1) & (step * change > change**2 / 2)
    spreads = [_spread(plane - other, known & ~suspects, noise) for other in others]
    return suspects & (np.abs(change) > (_SURE - 1) * np.min(spreads, axis=0))


def _photons(plane: Array, height: Array, found: Array) -> Array:
    """Bright specks that crowd in some places, and hold much of the contrast, are the picture."""
    bright = found & (height > 0)
    if bright.sum() < max(_CELL, 0.9 * found.sum()):
        return np.zeros(plane.shape, bool)
    side = min(_CELL, min(plane.shape) // 3 + 1)

    def by_cell(values: Array) -> Array:
        return sliding_window_view(values, (side, side))[::side, ::side].sum((2, 3), dtype=float)

    counts, light = by_cell(bright), by_cell(height * bright)
    crowded = counts.var() > counts.mean() * (1.3 + 4 * np.sqrt(2 / counts.size))
    if crowded and light.std() > 0.3 * (by_cell(plane) - light).std():
        return bright & (height < _PHOTON_TAIL * np.median(height[bright]))
    return np.zeros(plane.shape, bool)


def _stuck(plane: Array, known: Array, found: Array, scores: Array) -> Array:
    """If many spikes hold one value, as salt and pepper do, that value is itself evidence."""
    values, counts = np.unique(plane[found], return_counts=True)
    stuck = np.zeros(plane.shape, bool)
    piles = counts >= max(8, 0.1 * counts.sum())
    if piles.any():
        levels, usual = np.unique(plane[known], return_counts=True)
        for value, count in zip(values[piles], counts[piles], strict=True):
            at = np.searchsorted(levels, value)
            # A pile at an end of the range may be clipping. Amid the range nothing else makes one.
            alone = 0 < at < len(levels) - 1 and count > 10 * max(usual[at - 1], usual[at + 1])
            limit = -1 if alone else -special.stdtrit(_TAILS, count / known.sum())
            stuck |= (plane == value) & (scores > limit)
    return stuck


def _rims(plane: Array, spread: Array, found: Array) -> Array:
    """Around high spikes: single pixels that are raised too, or all if most of them are."""
    rims, ground = np.zeros(found.shape, bool), ~ndimage.binary_dilation(found, _AROUND)
    if not (found.any() and ground.any()):
        return rims
    heights = (plane - smooth_fill(plane[None], ground)[0]) / spread
    for signed in (heights, -heights):
        high = found & (signed > _HAS_RIM)
        labels, count = ndimage.label(ndimage.binary_dilation(high))
        if count:
            lifts = ndimage.median(signed, labels * ~found, np.arange(1, count + 1))
            tracks = np.bincount(labels[signed > _TRACK], minlength=count + 1)[1:] > 2
            rims |= np.r_[False, tracks | (lifts > _RIM)][labels]
            rims |= ndimage.binary_dilation(high, _AROUND) & (signed > _RIM)
    return rims
