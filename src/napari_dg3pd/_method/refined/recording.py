"""A plane on its way from the image's units to the stages, and back.

Real frames hold pixels that are no noisy measurements: hot ones, constant padding, and saturated
cores. The stages are spared the first two, and all three come back as they were.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.pyramid import smooth_fill
from ..measure.calibration import Calibration
from ..measure.flats import padding, saturated
from ..measure.outliers import hot_pixels
from ..trust.errors import in_units, noise_of
from .draft import LEAST_SIGMA
from .light import conserve_light


class Recording:
    """`sigma` is the noise to remove, in normalised units. Estimates are stabilised."""

    def __init__(self, plane: Array, known: Array, calibration: Calibration, sigma: float) -> None:
        self._plane, self.known, self._calibration, self.sigma = plane, known, calibration, sigma
        self.normalised = calibration.normalise(plane, known)
        self.trusted = known & ~hot_pixels(self.normalised, known, calibration.count)
        self.noisy = sigma > LEAST_SIGMA  # the slow stages cannot remove less
        self._padding = padding(self.normalised, known) if sigma else np.zeros_like(known)
        # Padding is a hole to the network, and then holds its guess, so no stage meets the step.
        self.hidden = self._padding & (self.noisy and (self.trusted & ~self._padding).any())

    def continue_into_padding(self, estimate: Array) -> None:
        if self.hidden.any():
            guess = self._calibration.unstabilised(estimate)
            self.normalised = np.where(self.hidden, guess, self.normalised)

    def picture(self, estimate: Array) -> Array:
        guess = self._in_units(self._calibration.unstabilised(estimate))
        return np.where(self._padding, self._plane, guess)

    def finished(self, estimate: Array, variance: Array) -> tuple[Array, Array]:
        """The result with its light conserved, and which of its values are not the estimate's."""
        plane, known, calibration = self._plane, self.known, self._calibration

        def errors_at(pixels: Array) -> Array:
            at = (slice(None), pixels, None)
            return in_units(variance[at], estimate[at], calibration)[..., 0] / calibration.unit

        result, kept = calibration.unstabilised(estimate), known
        if self.sigma:
            counted = self.trusted & ~self._padding
            for own, data, noise in zip(result, self.normalised, calibration.noise, strict=True):
                own[:] = conserve_light(own, data, counted, noise)
            kept = known & ~counted | saturated(self.normalised, counted, result, errors_at)
        if self.hidden.any() and not known.all():  # a hole in the padding is filled with padding
            within = smooth_fill(self.hidden[None].astype(np.float32), known)[0] > 0.5
            plane, kept = np.where(within, smooth_fill(plane, self.hidden), plane), kept | within
        return np.where(kept, plane, self._in_units(result)), kept

    def errors(self, estimate: Array, variance: Array, kept: Array) -> Array:
        """The RMS error to expect, in the image's units."""
        measured = noise_of(self._plane, self.known, self._calibration) * ~self._padding
        return np.where(kept, measured, in_units(variance, estimate, self._calibration))

    def _in_units(self, normalised: Array) -> Array:
        return self._calibration.denormalise(normalised, self._plane.dtype)
