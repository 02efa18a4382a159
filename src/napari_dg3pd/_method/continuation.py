"""Spectral continuation: fills holes by keeping the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .fill import smooth_fill
from .threads import each
from .windows import Windows

Array = np.ndarray

_GAP = 48
_MOMENTUM = 0.6


class Canvas:
    """A plane within a periodic canvas, with a gap of missing pixels between opposite borders."""

    def __init__(self, known: Array) -> None:
        rows, columns = (-(-(side + _GAP) // 32) * 32 for side in known.shape)
        self.shape = (rows, columns)
        top, left = (rows - known.shape[0]) // 2, (columns - known.shape[1]) // 2
        self.inside = np.s_[top : top + known.shape[0], left : left + known.shape[1]]
        self.known = self.embed(known)

    def embed(self, plane: Array) -> Array:
        """The plane, with zeros around it."""
        canvas = np.zeros(self.shape, plane.dtype)
        canvas[self.inside] = plane
        return canvas


def continue_spectrum(
    plane: Array, known: Array, levels: Array, sizes: tuple[int, ...]
) -> Iterator[Array]:
    """Yield an estimate for each threshold in `levels`, which should fall."""
    canvas = Canvas(known)
    observed = canvas.embed(plane)
    estimate = previous = smooth_fill(observed[None], canvas.known)[0]
    frames = [Windows(canvas.shape, size, size // 2) for size in sizes]
    for step, level in enumerate(levels):
        guess = np.where(canvas.known, observed, estimate + _MOMENTUM * (estimate - previous))
        sums = each(lambda frame: frame.threshold(guess, level, frame.shift(step)), frames)
        previous, estimate = estimate, sum(s for s, _ in sums) / sum(w for _, w in sums)
        yield estimate[canvas.inside]
