"""Makes noise that grows with the signal uniform, and undoes that without bias."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

Array = np.ndarray

_ROOT = np.sqrt(1.5)  # the Anscombe transform of zero counts


@dataclass(frozen=True)
class Noise:
    """Noise of RMS `sigma`, with a variance of ``sigma^2 (1 + slope (brightness - pivot))``.

    Any mix of Poisson and Gaussian noise has that form. A negative slope is an inverted image.
    """

    sigma: float
    slope: float = 0.0
    pivot: float = 0.0

    @property
    def _gain(self) -> float:
        """The step in brightness that one count makes. Zero if the noise is nearly uniform."""
        return self.sigma**2 * self.slope if abs(self.sigma * self.slope) > 1e-4 else 0.0

    def stabilise(self, values: Array) -> Array:
        """The generalised Anscombe transform, scaled so that the noise is `sigma` everywhere.

        Below zero counts it goes on as a straight line, so that no darker value is lost.
        """
        if not self._gain:
            return values
        counts = (values.astype(float) - self.pivot + 1 / self.slope) / self._gain
        root = 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0)
        return (np.copysign(self.sigma, self.slope) * root - 2 / self.slope).astype(np.float32)

    def unstabilise(self, values: Array) -> Array:
        """The brightness whose stabilised noisy values have this mean.

        This is Makitalo and Foi's closed form of the exact unbiased inverse.
        """
        if not self._gain:
            return values
        root = (values.astype(float) + 2 / self.slope) / np.copysign(self.sigma, self.slope)
        inverse = 1 / np.maximum(root, _ROOT)
        counts = 1 / (4 * inverse**2) - 1 / 8 + np.minimum(root - _ROOT, 0)
        counts += inverse * (_ROOT / 4 + inverse * (-11 / 8 + inverse * 5 / 8 * _ROOT))
        return (counts * self._gain + self.pivot - 1 / self.slope).astype(np.float32)
