"""Spectral continuation: fills holes by keeping the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel
from ..kernels.threads import each
from .fourier import Canvas, WindowedFourier
from .local import bell, share_around_known, smooth_fill

_MOMENTUM = 0.6  # holes are pushed on by this share of their last change, which saves steps
# Smaller windows cannot bridge a scratch, and larger ones blur curved ridges.
_SIZES = (32, 64)
# A window deep in a hole is flat, hence sparse, and would outweigh those that hold the pattern.
# So its weight falls steeply once it knows less than this much of what is usual near known pixels.
_ENOUGH_KNOWN, _USUAL_RADIUS, _TRUST_POWER = 0.7, 8, 3
_LEAST_TRUST = 0.35  # errors can grow by the root of the ratio between neighbouring weights
_WINDOW_RADIUS = 0.18  # the standard deviation of a squared sine window, over its size


def continue_spectrum(plane: Array, known: Array, levels: Array) -> Iterator[Array]:
    """Yield an estimate for each threshold in `levels`, which should fall. It is updated in place.

    Each step puts the known pixels back and drops the windowed frequencies below the threshold.
    """
    canvas = Canvas(known)
    observed, missing = canvas.embed(plane * known), (~canvas.known).astype(np.float32)
    estimate = smooth_fill(observed[None], canvas.known)[0]
    guess = estimate.copy()
    limits = plane[known].min(), plane[known].max()
    frames = [WindowedFourier(canvas.shape, size) for size in _SIZES]
    enough = _ENOUGH_KNOWN * share_around_known(known, _USUAL_RADIUS)
    shares = {size: bell(1 - missing, _WINDOW_RADIUS * size) / enough for size in _SIZES}
    trust = {size: np.clip(shares[size], _LEAST_TRUST, 1) ** _TRUST_POWER for size in _SIZES}

    def threshold(step: int, frame: WindowedFourier) -> tuple[Array, Array]:
        return frame.threshold(guess, levels[step], step, trust[frame.size])

    for step in range(len(levels)):
        small, large = each(partial(threshold, step), frames)
        _advance(*small, *large, observed, missing, *limits, estimate, guess)
        yield estimate[canvas.inside]


@kernel("F2 F2 F2 F2 F2 F2 f f F2 F2")
def _advance(
    small: Array,
    small_weight: Array,
    large: Array,
    large_weight: Array,
    observed: Array,
    missing: Array,
    low: float,
    high: float,
    estimate: Array,
    guess: Array,
) -> None:
    """Merge the two window sizes into `estimate`, and step ahead of it in the holes of `guess`."""
    for y in range(estimate.shape[0]):
        for x in range(estimate.shape[1]):
            value = (small[y, x] + large[y, x]) / (small_weight[y, x] + large_weight[y, x])
            value = min(max(value, low), high)
            ahead = value + np.float32(_MOMENTUM) * (value - estimate[y, x])
            estimate[y, x], guess[y, x] = value, observed[y, x] + missing[y, x] * ahead
