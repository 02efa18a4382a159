"""Takes samples of the noise from known pixels alone, whatever the mask.

Each probe combines a pixel with its nearest known neighbours, using the unit-length weights that
best cancel the local pattern. What is left is noise, even in the middle of a texture.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import KDTree

from ...._arrays import Array
from ...._progress import SILENT, Reporter
from ...conventions import Planes
from ...filters.continuation import Continuation
from ...filters.local import bell, known_mean
from ...kernels.cholesky import solve
from ...kernels.compiler import kernel
from ...kernels.lanes import LANES, aligned_zeros, load, splat, store
from ...kernels.threads import batches, each, thread_count

_PROBES = 16_000
_NEIGHBOURS = 20
_BLOCK = 32
_STEPS = 9  # of a first fill, which only has to show the local pattern
_SURROUND_RADIUS = 2.5  # wider than a probe, so that sorting by brightness does not sort its noise
_TAIL, _TAIL_FAVOUR = 0.97, 5  # pixels above this quantile are probed so many times more often
_LEAST_PROBES, _LEAST_VARIED = 8, 0.02  # an image with less to probe holds no noise
_CLIPPED, _LEAST_CLEAR = 0.1, 0.3  # clipped probes are dropped while this share of all remains


class Probes(NamedTuple):
    """One entry for each probe."""

    value: Array
    brightness: Array  # the mean of its own pixels
    surround: Array  # the mean around it
    activity: Array  # how busy its place is


def take_probes(
    samples: Planes, carriers: list[Array], empty: float | None, report: Reporter = SILENT
) -> Probes | None:
    """Probe the `carriers` of (plane, known) samples. Return None if they hold nothing like noise.

    In sparse counts, `empty` is the value of no count, which is a measurement like any other.
    """
    pixels = sum(int(known.sum()) for _, known in samples)
    share = min(1.0, _PROBES / pixels)
    if len(samples) == 1:
        found = [_probe(*samples[0], carriers[0], share, empty, report)]
    else:
        found = each(
            lambda k: _probe(*samples[k], carriers[k], share, empty, SILENT),
            range(len(samples)),
            report,
        )
    *columns, clipped = np.concatenate(found, axis=1)
    if len(clipped) < max(_LEAST_PROBES, _LEAST_VARIED * share * pixels) or clipped.min() == 1:
        return None
    clear = clipped <= max(_CLIPPED, np.quantile(clipped, _LEAST_CLEAR))
    return Probes(*(column[clear] for column in columns))


def varied(plane: Array, known: Array, empty: float | None) -> Array:
    """The known pixels that can hold noise."""
    return known if empty is not None else known & ~_near_constant(plane, known)


def _probe(
    plane: Array, known: Array, carrier: Array, share: float, empty: float | None, report: Reporter
) -> Array:
    """The rows of `Probes`, and the share of each probe's pixels that is clipped."""
    points = np.argwhere(known)
    count = min(_NEIGHBOURS, len(points))
    values, surround = plane[known], known_mean(plane, known, _SURROUND_RADIUS)[known]
    chance = share * np.where(surround > np.quantile(surround, _TAIL), _TAIL_FAVOUR, 1)
    chosen = np.random.default_rng(0).random(len(points)) < chance
    chosen &= varied(plane, known, empty)[known]
    if count < 4 or not chosen.any():
        return np.empty((5, 0))
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    near = tree.query(points[chosen], count, workers=thread_count())[1]
    report(0)

    around, carried = values[near], carrier[known][near]
    filled = _filled(carrier, known, np.median(np.abs(carried[:, 0] - carried[:, 1])) / 0.954)
    weights = _cancelling_weights(_autocovariances(filled), points[near].astype(np.int32), report)
    brightness = around.mean(1)
    value = (weights * (carried - carried[:, :1])).sum(1)
    smooth = bell(filled, 1.5 / known.mean() ** 0.5)
    activity = bell(np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1)) ** 2, 6)
    clipped = ((around == values.min()) | (around == values.max())).mean(1) * (empty is None)
    return np.stack([value, brightness, surround[chosen], activity[known][chosen], clipped])


def _filled(plane: Array, known: Array, rough_sigma: float) -> Array:
    """The plane with its patterns continued through the holes."""
    if known.all():
        return plane
    continuation = Continuation(plane, known)
    for level in np.geomspace(300, max(1.5 * rough_sigma * known.mean() ** 0.5, 3), _STEPS):
        estimate = continuation.step(level)
    return np.where(known, plane, estimate)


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
