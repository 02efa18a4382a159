"""Estimates the noise from known pixels alone, whatever the mask.

Each probe combines a pixel with its nearest known neighbours, using the unit-length weights that
best cancel the local pattern. What is left is noise, even in the middle of a texture.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import KDTree

from ..._progress import SILENT, Reporter
from ..filters.continuation import continue_spectrum
from ..filters.local import bell
from ..kernels.cholesky import solve
from ..kernels.compiler import kernel
from ..kernels.lanes import LANES, aligned_zeros, load, splat, store
from ..kernels.threads import batches, each, thread_count
from .stabiliser import Noise

Array = np.ndarray

_PROBES = 16_000
_NEIGHBOURS = 20
_BLOCK = 32
_BINS = 8


def estimate_noise(samples: Sequence[tuple[Array, Array]], report: Reporter = SILENT) -> Noise:
    """Fit the noise of (plane, known) samples that are scaled to about 0..255."""
    pixels = sum(int(known.sum()) for _, known in samples)
    share = min(1.0, _PROBES / pixels)
    if len(samples) == 1:
        probes = [_probe(*samples[0], share, report)]
    else:
        probes = each(lambda sample: _probe(*sample, share, SILENT), samples, report)
    value, brightness, activity, clipped = np.concatenate(probes, axis=1)
    if len(value) < 8 or len(value) < 0.02 * share * pixels:
        return Noise(0.0)
    if clipped.min() == 1:  # black and white only: its dots are the picture
        return Noise(0.0)
    clear = clipped <= max(0.1, np.quantile(clipped, 0.3))
    return _fit(value[clear], brightness[clear], activity[clear], brightness.mean())


def _fit(value: Array, brightness: Array, activity: Array, pivot: float) -> Noise:
    constant = Noise(float(np.sqrt(_quiet_variance(value, activity, 0.4))))
    if len(value) < 150 * _BINS or not constant.sigma:
        return constant
    bins = np.array_split(np.argsort(brightness, kind="stable"), _BINS)
    level = np.array([brightness[members].mean() for members in bins]) - pivot
    variance = np.array(
        [_quiet_variance(value[members], activity[members], 0.6) for members in bins]
    )
    if np.ptp(level) < 1e-3 or variance.min() <= 0:
        return constant
    slope, centre = np.polyfit(level, variance, 1, w=1 / variance)
    line = centre + slope * level
    if line.min() <= 0:
        return constant
    spread, misfit = np.log(variance).std(), np.log(variance / line).std()
    if line.max() < 1.6 * line.min() or misfit > 0.5 * spread:
        return constant
    return Noise(float(np.sqrt(centre)), float(slope / centre), float(pivot))


def _quiet_variance(value: Array, activity: Array, share: float) -> float:
    """The variance of the probes in the least busy places, outliers aside."""
    quiet = value[np.argsort(activity, kind="stable")[: max(600, int(share * len(value)))]] ** 2
    variance = np.median(quiet) / 0.4549
    for _ in range(2):  # 0.9733 is the variance of a normal distribution cut at three sigma
        variance = quiet[quiet <= 9 * variance].mean() / 0.9733
    return float(variance)


def _probe(plane: Array, known: Array, share: float, report: Reporter) -> Array:
    """Rows of probe values, their brightness, how busy their place is, and how much is clipped."""
    points = np.argwhere(known)
    count = min(_NEIGHBOURS, len(points))
    if count < 4:
        return np.empty((4, 0))
    values = plane[known]
    chosen = np.random.default_rng(0).permutation(len(points))[: int(np.ceil(share * len(points)))]
    chosen = np.sort(chosen[~_near_constant(plane, known)[known][chosen]])
    if not len(chosen):
        return np.empty((4, 0))
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    near = tree.query(points[chosen], count, workers=thread_count())[1]
    y, x = points[chosen].T
    report(0)

    filled = plane
    if not known.all():
        rough = np.median(np.abs(values[near[:, 0]] - values[near[:, 1]])) / 0.954
        levels = np.geomspace(300, max(1.5 * rough * known.mean() ** 0.5, 3), 14)
        pilot = deque(continue_spectrum(plane, known, levels), maxlen=1)[0]
        filled = np.where(known, plane, pilot)
    weights = _cancelling_weights(_autocovariances(filled), points[near].astype(np.int32), report)
    smooth = bell(filled, 1.5 / known.mean() ** 0.5)
    activity = bell(np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1)) ** 2, 6)
    around = values[near]
    clipped = ((around == values.min()) | (around == values.max())).mean(1)
    return np.stack([(weights * around).sum(1), around.mean(1), activity[y, x], clipped])


def _near_constant(plane: Array, known: Array) -> Array:
    """Pixels in or beside an area of one exact value: saturation, padding, or drawn graphics."""
    side = 2 * int(2.5 / np.sqrt(known.mean())) + 1
    top = ndimage.maximum_filter(np.where(known, plane, -np.inf), side)
    flat = top == ndimage.minimum_filter(np.where(known, plane, np.inf), side)
    enough = ndimage.uniform_filter(known.astype(np.float32), side) * side**2 > 11.5
    return ndimage.maximum_filter(flat & enough, side + 2)


def _autocovariances(plane: Array) -> Array:
    """For each block, the autocovariance in a window of twice its size: (rows, columns, dy, dx)."""
    side = 2 * _BLOCK
    padding = [(_BLOCK // 2, _BLOCK // 2 + -length % _BLOCK) for length in plane.shape]
    blocks = np.lib.stride_tricks.sliding_window_view(
        np.pad(plane, padding, "symmetric"), (side, side)
    )
    blocks = blocks[::_BLOCK, ::_BLOCK]
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side, dtype=np.float32)
    tapered = (blocks - blocks.mean((2, 3), keepdims=True)) * np.outer(taper, taper)
    covariances = fft.irfft2(np.abs(fft.rfft2(tapered)) ** 2)
    covariances /= np.maximum(covariances[..., :1, :1], 1e-20)
    # Pooled with its neighbours, or the weights would learn to cancel the block's own noise.
    return ndimage.uniform_filter(covariances, (3, 3, 1, 1))


def _cancelling_weights(covariances: Array, points: Array, report: Reporter) -> Array:
    """For (probes, neighbours, 2) points, zero-sum weights near the direction of least variance."""

    def solve_batch(batch: Array) -> Array:
        count = batch.shape[1] - 1
        steps = np.empty((len(batch), count), np.float32)
        matrix, vector = aligned_zeros(count + 4, count, LANES), aligned_zeros(count, LANES)
        _inverse_iteration(covariances, batch, steps, np.empty_like(matrix), matrix, vector)
        weights = np.hstack([-steps.sum(1, keepdims=True), steps])
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)

    return np.concatenate(each(solve_batch, batches(points, 100_000), report))


@kernel("F4 I3 F2 F3 F3 F2")
def _inverse_iteration(
    covariances: Array, points: Array, out: Array, system: Array, matrix: Array, vector: Array
) -> None:
    """Weights for the steps from each probe's first point to the others, which sum to zero."""
    count, wrap = len(vector), covariances.shape[2] - 1
    for start in range(0, len(points), LANES):
        for lane in range(LANES):
            at = points[min(start + lane, len(points) - 1)]
            y, x = at[0, 0], at[0, 1]
            table = covariances[y // _BLOCK, x // _BLOCK]
            for i in range(count):
                iy, ix = at[i + 1, 0], at[i + 1, 1]
                vector[i, lane] = table[(iy - y) & wrap, (ix - x) & wrap]
                for j in range(i + 1):
                    between = table[(iy - at[j + 1, 0]) & wrap, (ix - at[j + 1, 1]) & wrap]
                    between += table[0, 0] - vector[i, lane] - vector[j, lane]
                    system[i, j, lane] = between + 1e-4 * (1 + (i == j))
            for i in range(count):
                vector[i, lane] = 1
        for turn in range(3):
            both = splat(0)
            for i in range(count if turn else 0):
                both = both + load(vector, i * LANES)
            for i in range(count):
                store(vector, i * LANES, load(vector, i * LANES) + both)
            for k in range(0, count * count * LANES, LANES):
                store(matrix, k, load(system, k))
            solve(matrix, vector)
        for lane in range(min(LANES, len(points) - start)):
            for i in range(count):
                out[start + lane, i] = vector[i, lane]
