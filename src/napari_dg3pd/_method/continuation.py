"""Spectral continuation: fills holes by keeping the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Iterator
from operator import methodcaller

import numpy as np

from .fill import smooth_fill
from .threads import each
from .windows import Canvas, Windows

Array = np.ndarray

_MOMENTUM = 0.6
# Smaller windows cannot bridge a scratch, and larger ones blur curved ridges.
_SIZES = (32, 64)


def continue_spectrum(plane: Array, known: Array, levels: Array) -> Iterator[Array]:
    """Yield an estimate for each threshold in `levels`, which should fall.

    Each step puts the known pixels back and drops the windowed frequencies below the threshold.
    """
    canvas = Canvas(known)
    observed, missing = canvas.embed(plane * known), (~canvas.known).astype(np.float32)
    estimate = previous = smooth_fill(observed[None], canvas.known)[0]
    frames = [Windows(canvas.shape, size, size // 2) for size in _SIZES]
    for step, level in enumerate(levels):
        guess = observed + missing * (estimate + _MOMENTUM * (estimate - previous))
        (small, small_weight), (large, large_weight) = each(
            methodcaller("threshold", guess, level, step), frames
        )
        previous, estimate = estimate, (small + large) / (small_weight + large_weight)
        yield estimate[canvas.inside]
