"""What the detector is shown of a plane. Training uses the same.

Each feature is a difference over its usual size nearby. So none depends on the image's units, and
the noise need not be known, which damage would keep from being measured.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.pyramid import blur, smooth_fill

FEATURES, SIGNED_FEATURES = 20, 9
_RUN = 25  # pixels along a row or a column, over which a scar's jump is averaged


def features(plane: Array, known: Array, others: Sequence[Array] = ()) -> Array:
    """`others` are the planes before and after, which tell a spike from the texture under it."""
    middle = np.median(plane[known][:: known.sum() // 9999 + 1].astype(float))
    step = _least_step(plane, known)
    raw, *others = (
        smooth_fill(np.clip((each[None] - middle) / step, -1e7, 1e7).astype(np.float32), known)[0]
        for each in (np.where(known, each, middle) for each in (plane, *others))
    )
    level = _levelled(_levelled(raw).T).T
    near = _median(level, 1)
    fine, height = level - near, level - _median(_median(near, 2), 4)
    spread, broad = _spread(fine), blur(np.abs(near - blur(near, 6)), 6) + 1
    bends = [ndimage.correlate1d(level, [-0.5, 1, -0.5], axis, mode="mirror") for axis in (0, 1)]
    bend = bends[0] + bends[1]
    rough = bend - blur(bend, 0.8)  # in which even fine ridges cancel
    runs, wholes = (a + b.T for a, b in zip(_along(bends[0]), _along(bends[1].T), strict=True))
    change = np.zeros_like(raw)
    if others:
        change = raw - np.clip(raw, np.min(others, 0), np.max(others, 0))
        change /= np.min([_spread(raw - other) for other in others], 0)
    ratios = [fine / spread, height / spread, bend / _spread(bend), rough / _spread(rough)]
    shown = [np.arcsinh(each) / 2 for each in (*ratios, runs, wholes, change)]
    shown += [height / np.hypot(height / 2, spread + broad)]
    peak = _highest(np.abs(height)) + 2 * spread
    sharp = [np.clip(2 * each * np.sign(height) / peak, -3, 3) for each in bends]
    shown += [2 * height / peak]
    shown += [_piled(raw, known), ~known, _repeated(raw), 1 / spread]
    busy = np.maximum(spread / np.median(spread[::4, ::4]), 1)  # a quiet place excuses no spike
    shown += [np.log(spread / broad) / 2, np.log(busy) / 2]
    shown += [np.minimum(*sharp), np.maximum(*sharp), np.log(peak / spread) - 1.3]
    shown += [np.full_like(raw, each) for each in (bool(others), 0.5)]
    return np.stack(shown, dtype=np.float32)


def _least_step(plane: Array, known: Array) -> float:
    """One count, or a small part of the noise."""
    found = []
    for values, seen in [(plane, known), (plane.T, known.T)]:
        rows = slice(None, None, known.size // 40_000 + 1)
        values, seen = np.where(seen[rows], values[rows], 0).astype(float), seen[rows]
        steps = np.abs(np.diff(values))[seen[:, 1:] & seen[:, :-1]]
        found += [np.quantile(steps[steps > 0], 0.1)] if steps.any() else []
    return max(min(found, default=1.0), 1e-6 * float(np.std(values[seen], dtype=float) or 0))


def _levelled(plane: Array) -> Array:
    """Without the offsets that most of its rows have, as in a raw probe scan."""
    some = plane[:, :: plane.shape[1] // 200 + 1]
    steps = np.diff(some, axis=0, prepend=some[:1])
    rises = np.median(steps, 1, keepdims=True)
    usual = np.median(np.abs(np.diff(rises, axis=0)))
    chance = 5 * np.median(np.abs(steps - rises)[::3]) / np.sqrt(steps.shape[1])
    share = np.float32(usual**4 / (usual**4 + chance**4 + 1e-9))
    return plane - share * np.cumsum(np.clip(rises, -4 * usual, 4 * usual), 0)


def _neighbours(plane: Array, gap: int, axis: int) -> tuple[Array, Array]:
    padded = np.pad(plane, [(gap * (axis == each),) * 2 for each in (0, 1)], "reflect")
    before, after = (slice(None, -2 * gap), slice(2 * gap, None))
    return (padded[:, before], padded[:, after]) if axis else (padded[before], padded[after])


def _median(plane: Array, gap: int) -> Array:
    """Of three pixels down the columns, and then of three along the rows."""
    for axis in (0, 1):
        a, b = _neighbours(plane, gap, axis)
        plane = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), plane))
    return plane


def _highest(plane: Array) -> Array:
    for axis in (0, 1):
        plane = np.maximum(plane, np.maximum(*_neighbours(plane, 1, axis)))
    return plane


def _spread(differences: Array) -> Array:
    """Their usual size nearby, which a few outliers hardly raise."""
    size = np.abs(differences)
    return blur(np.minimum(size, 4 * np.exp(blur(np.log(size + 1), 4))), 3) + 0.5


def _along(bends: Array) -> tuple[Array, Array]:
    """How steadily a row jumps: over a stretch, and over its length, against the other rows."""
    jumps = bends / _spread(bends)
    jumps /= np.sqrt(1 + np.square(jumps / 3))
    whole = jumps.mean(1, keepdims=True)
    usual = 2 * np.median(np.abs(whole)) + 1 / np.sqrt(jumps.shape[1], dtype=np.float32)
    return 2 * ndimage.uniform_filter1d(jumps, _RUN), whole / usual


def _piled(plane: Array, known: Array) -> Array:
    """The pixels with a value that is far commoner than the next ones, as salt and pepper are."""
    values, counts = np.unique(plane[known], return_counts=True)
    beside = np.pad(counts, 1)
    return np.isin(plane, values[counts > 4 + 3 * np.maximum(beside[:-2], beside[2:])])


def _repeated(plane: Array) -> Array:
    return np.logical_or(
        *((a == plane) & (b == plane) for a, b in map(_neighbours, [plane] * 2, (1, 1), (0, 1)))
    )
