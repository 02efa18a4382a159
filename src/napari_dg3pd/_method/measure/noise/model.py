"""What is known of one channel's noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ...._arrays import Array

TABLE = 64  # the side of a spectrum's table
# Spectra are measured in these bands along each axis, in steps of 1 / TABLE cycles a pixel.
BAND_EDGES = (0, 1, 2, 4, 6, 9, 12, 16, 21, 26, 32)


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

    @classmethod
    def from_bands(cls, powers: Array) -> Spectrum:
        """From the mean power in each pair of bands, in any unit."""
        centres = (np.add(BAND_EDGES[:-1], BAND_EDGES[1:]) - 1) / 2
        steps = np.abs(fft.fftfreq(TABLE, 1 / TABLE))
        shares = np.array([np.interp(steps, centres, each) for each in np.eye(len(centres))])
        table = np.exp(shares.T @ np.log(powers) @ shares)
        return cls(table / table.mean())

    def on_cosines(self, shape: tuple[int, ...]) -> Array:
        """The power at each coefficient of a plane's cosine transform."""
        power = self.table.astype(np.float32)
        for axis, side in enumerate(shape):
            places = np.arange(side) * TABLE / (2 * side)
            below = places.astype(int)
            share = np.expand_dims(places - below, 1 - axis).astype(np.float32)
            power = (1 - share) * power.take(below, axis) + share * power.take(below + 1, axis)
        return power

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
    tails: float = 0.0  # log(mean square / squared mean size), less that of Gaussian noise
    empty: float | None = None  # in sparse counts, the value of a pixel that counted nothing
    clipped: float = 0.0  # the share of the pixels that pile up at the ends of the range
    doubt: float = 0.0  # the chance that it is so wrong as to cost the result 2 dB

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

    def plain(self) -> Noise:
        """White and uniform noise, at the power that most frequencies have. The rest is picture."""
        share = min(float(np.median(self.spectrum.table)), 1) if self.spectrum else 1
        return replace(self, sigma=self.sigma * share**0.5, curve=None, spectrum=None)
