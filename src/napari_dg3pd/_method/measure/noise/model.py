"""What is known of one channel's noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ...._arrays import Array

TABLE = 64  # the side of a spectrum's table


@dataclass(frozen=True, eq=False)
class Curve:
    """Variance against brightness: straight between the knots, and with `slope` beyond them.

    For shot noise, `slope` is the brightness that one count adds. It is negative in an inverted
    image.
    """

    levels: Array
    variances: Array
    slope: float

    def __call__(self, brightness: Array) -> Array:
        inside = np.clip(brightness, self.levels[0], self.levels[-1])
        beyond = np.maximum(self.slope * (brightness - inside), 0)
        return (np.interp(inside, self.levels, self.variances) + beyond).astype(brightness.dtype)

    def flattened(self) -> Curve:
        """The curve halfway to a constant, on a scale of ratios."""
        variances = np.sqrt(self.variances * self.variances.max())
        return Curve(self.levels, variances, self.slope / 2)

    def scaled(self, factor: float) -> Curve:
        """The curve with `factor` times the variance."""
        return Curve(self.levels, factor * self.variances, factor * self.slope)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power against frequency, with a mean of 1. `table` is in the order of `numpy.fft.fft2`."""

    table: Array

    def on_cosines(self, shape: tuple[int, ...]) -> Array:
        """The power at each coefficient of a plane's cosine transform."""
        power = self.table
        for axis, side in enumerate(shape):
            places = np.arange(side) * TABLE / (2 * side)
            below = places.astype(int)
            share = np.expand_dims(places - below, 1 - axis)
            power = (1 - share) * power.take(below, axis) + share * power.take(below + 1, axis)
        return power.astype(np.float32)

    @property
    def correlations(self) -> tuple[float, float]:
        """Between a pixel and its neighbour below, and beside it."""
        covariance = fft.ifft2(self.table).real
        return float(covariance[1, 0]), float(covariance[0, 1])


@dataclass(frozen=True, eq=False)
class Noise:
    """Noise of RMS `sigma`. Without a curve it is uniform, and without a spectrum it is white."""

    sigma: float
    curve: Curve | None = None
    spectrum: Spectrum | None = None
    empty: float | None = None  # in sparse counts, the value of a pixel that counted nothing
    clipped: float = 0.0  # the share of the pixels that pile up at the ends of the range

    def variance(self, brightness: Array) -> Array:
        if self.curve is None:
            return np.full(brightness.shape, self.sigma**2, np.float32)
        return self.curve(brightness)

    def with_sigma(self, sigma: float) -> Noise:
        """Noise of the same kind, at another level."""
        if not (sigma and self.sigma):
            return Noise(sigma)
        curve = self.curve and self.curve.scaled((sigma / self.sigma) ** 2)
        return replace(self, sigma=sigma, curve=curve)
