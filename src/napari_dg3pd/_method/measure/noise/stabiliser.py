"""Makes noise that varies with brightness uniform, without biasing what is estimated from it."""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from .model import Noise

# Below this many counts the variance is taken to fall no further. A lone count then stands one
# sigma high, and is not mistaken for a spot.
_LEAST_COUNTS = 1
_DEEPEST_FALL = 1e-4  # of the mean variance, whatever the curve says
_FAR = 1e8  # beyond any normalised value
_REACH = 4  # in sigmas; a tangent that touches further from the pixel's value would miss it


class Stabiliser:
    """The map whose slope is `sigma` over the noise at each brightness.

    For shot noise with read noise, it is the generalised Anscombe transform.
    """

    def __init__(self, noise: Noise) -> None:
        self._noise, self.sigma = noise, noise.sigma
        if (curve := noise.curve) is None:
            return
        least = max(_LEAST_COUNTS * curve.slope**2, _DEEPEST_FALL * noise.sigma**2)
        levels = np.r_[-_FAR, curve.levels, _FAR]
        excess = curve(levels).astype(float) - least
        at = np.flatnonzero(excess[:-1] * excess[1:] < 0)  # where the curve crosses the floor
        crossings = levels[at] + np.diff(levels)[at] * excess[at] / -np.diff(excess)[at]
        self._levels = np.unique(np.r_[levels, crossings])
        self._sigmas = np.sqrt(np.maximum(curve(self._levels).astype(float), least))
        self._slopes = np.diff(self._sigmas**2) / np.diff(self._levels)
        rises = 2 * noise.sigma * np.diff(self._levels) / (self._sigmas[1:] + self._sigmas[:-1])
        self._mapped = np.r_[0, np.cumsum(rises)]
        self._mapped -= self._forward(np.zeros(1))[0]

    def forward(self, values: Array) -> Array:
        return values if self._noise.curve is None else self._forward(values).astype(np.float32)

    def tangent(self, values: Array, mapped: Array, around: Array) -> Array:
        """Map noisy values along the tangent at a mapped estimate. `mapped` is their `forward`.

        The curved map shifts the mean of noisy values, by much if counts are few. Its tangent gives
        the same uniform noise and no shift.
        """
        if self._noise.curve is None:
            return values
        sigma = self._noise.sigma
        touch = np.clip(around, mapped - _REACH * sigma, mapped + _REACH * sigma)
        level, local = self._inverse(touch)
        return (touch + (values - level) * sigma / local).astype(np.float32)

    def inverse(self, mapped: Array) -> Array:
        return mapped if self._noise.curve is None else self._inverse(mapped)[0].astype(np.float32)

    def noise_share(self, mapped: Array) -> Array | float:
        """The true noise at a mapped brightness, over `sigma`. Below 1 for very few counts."""
        if self._noise.curve is None:
            return 1.0
        level, local = self._inverse(mapped)
        return (np.sqrt(self._noise.curve(level)) / local).astype(np.float32)

    @property
    def level(self) -> float:
        """About the RMS of the mapped noise, which is below `sigma` if counts are sparse."""
        sigma, curve = self._noise.sigma, self._noise.curve
        return sigma if curve is None else sigma**2 / max(sigma, abs(curve.slope))

    def skew(self, mapped: Array) -> Array:
        """How fast the noise grows with brightness. The map shifts means by half so many sigmas."""
        if self._noise.curve is None:
            return np.zeros_like(mapped)
        sigma = self._noise.sigma
        (low, less), (high, more) = (self._inverse(mapped + step) for step in (-sigma, sigma))
        return ((more - less) / np.maximum(high - low, 1e-9 * sigma)).astype(np.float32)

    def _forward(self, values: Array) -> Array:
        piece = np.searchsorted(self._levels[1:-1], values)
        along, start = values - self._levels[piece], self._sigmas[piece]
        local = self._slopes[piece] * along  # what follows is in place, for speed
        local += start**2
        np.sqrt(np.maximum(local, 0, out=local), out=local)
        local += start
        along *= 2 * self._noise.sigma
        along /= local
        along += self._mapped[piece]
        return along

    def _inverse(self, mapped: Array) -> tuple[Array, Array]:
        """The brightness, and the noise that is assumed there."""
        piece = np.searchsorted(self._mapped[1:-1], mapped)
        along, start = (mapped - self._mapped[piece]) / self._noise.sigma, self._sigmas[piece]
        local = start + self._slopes[piece] * along / 2
        return self._levels[piece] + along * (start + local) / 2, local
