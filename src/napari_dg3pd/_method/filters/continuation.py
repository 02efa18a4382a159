"""Spectral continuation: fills holes by keeping the strongest local frequencies."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel
from ..kernels.threads import each
from .fourier import Canvas, WindowedFourier
from .local import gaussian_blur, share_around_known
from .pyramid import smooth_fill

_MOMENTUM = 0.6  # holes are pushed on by this share of their last change, which saves steps
# Smaller windows cannot bridge a scratch, and larger ones blur curved ridges.
_SIZES = (32, 64)
# A window deep in a hole is flat, hence sparse, and would outweigh those that hold the pattern.
# So its weight falls steeply once it knows less than this much of what is usual near known pixels.
_ENOUGH_KNOWN, _USUAL_RADIUS, _TRUST_POWER = 0.7, 8, 3
_LEAST_TRUST = 0.35  # errors can grow by the root of the ratio between neighbouring weights
_WINDOW_RADIUS = 0.18  # the standard deviation of a squared sine window, over its size


class Continuation:
    """Each step puts the known pixels back and drops the windowed frequencies below a level."""

    def __init__(self, plane: Array, known: Array) -> None:
        self._known, self._canvas = known, Canvas(known)
        self._missing = (~self._canvas.known).astype(np.float32)
        self._estimate = smooth_fill(self._canvas.embed(plane)[None], self._canvas.known)[0]
        self._guess = self._estimate.copy()
        self._frames = [WindowedFourier(self._canvas.shape, size) for size in _SIZES]
        enough = _ENOUGH_KNOWN * share_around_known(known, _USUAL_RADIUS)
        shares = [
            gaussian_blur(1 - self._missing, _WINDOW_RADIUS * size) / enough for size in _SIZES
        ]
        self._trust = [np.clip(share, _LEAST_TRUST, 1) ** _TRUST_POWER for share in shares]
        self._steps = 0
        self.observe(plane)

    def observe(self, plane: Array) -> None:
        """Take the known pixels from this plane from now on."""
        self._observed = self._canvas.embed(plane * self._known)
        self._guess = self._observed + self._missing * self._guess
        self._limits = plane[self._known].min(), plane[self._known].max()

    def step(self, level: float) -> Array:
        """Return the new estimate, which the next step overwrites. The levels should fall."""

        def threshold(size: int) -> tuple[Array, Array]:
            return self._frames[size].threshold(self._guess, level, self._steps, self._trust[size])

        small, large = each(threshold, range(len(_SIZES)))
        _advance(
            *small,
            *large,
            self._observed,
            self._missing,
            *self._limits,
            self._estimate,
            self._guess,
        )
        self._steps += 1
        return self._estimate[self._canvas.inside]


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
