"""Spectral continuation: fills holes by keeping the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..kernels.compiler import kernel
from ..kernels.threads import each
from .fill import smooth_fill
from .fourier import Canvas, WindowedFourier
from .local import bell, share_around_known

Array = np.ndarray

_MOMENTUM = 0.6
# Smaller windows cannot bridge a scratch, and larger ones blur curved ridges.
_SIZES = (32, 64)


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
    # A window deep in a hole is flat, hence sparse, and would outweigh those that hold the pattern.
    # The floor matters: errors can grow by the root of the ratio between neighbouring weights.
    usual = 0.7 * share_around_known(known, 8)
    trust = {size: np.clip(bell(1 - missing, 0.18 * size) / usual, 0.35, 1) ** 3 for size in _SIZES}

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
