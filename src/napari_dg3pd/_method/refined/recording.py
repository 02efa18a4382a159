"""A plane on its way from the image's units to the stages, and back.

The stages work on *components*: the channels with their noise made uniform, and decorrelated. Real
frames hold pixels that are no noisy measurements: hot ones, constant padding, and saturated cores.
The stages are spared the first two, and all three come back as they were.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import Part
from ..filters.pyramid import smooth_fill
from ..measure.calibration import Calibration
from ..measure.flats import padding, saturated
from ..measure.noise.stabiliser import Stabiliser
from ..measure.outliers import hot_pixels, narrow_peaks
from ..trust.errors import noise_of
from .channels import own_parts
from .flux import conserve_flux

# In normalised units. Even without noise no model fits exactly: the slow stages always allow for so
# much misfit, and the networks for the second.
LEAST_SIGMA, _LEAST_UNIT = 2.0, 0.5
WHOLE: Part = slice(None), slice(None)


class Recording:
    """`sigma` is the noise to remove, and `unit` what is left of it after stabilising."""

    def __init__(
        self,
        plane: Array,
        known: Array,
        calibration: Calibration,
        settings: Settings,
        report: Reporter = SILENT,
    ) -> None:
        self._plane, self.known, self.calibration = plane, known, calibration
        self.sigma, self.fast = settings.smoothing * calibration.level, settings.effort == "fast"
        self.noisy = self.sigma > LEAST_SIGMA
        self.stabilisers = list(map(Stabiliser, calibration.noise))
        self.unit = np.float32(settings.smoothing * calibration.uniform_level or _LEAST_UNIT)
        self._normalised = normalised = calibration.normalise(plane, known)
        self._mapped = calibration.stabilised(normalised)

        self._trusted = known & ~hot_pixels(normalised, known, calibration.count)
        self._padding = padding(normalised, known) if self.sigma else np.zeros_like(known)
        self._kept = known & (~self._trusted | self._padding) if self.sigma else known
        # Padding is a hole to the network, and then holds its guess, so no stage meets the step.
        self.hidden = self._padding & (self.noisy and (self._trusted & ~self._padding).any())
        self.seen = self._trusted & ~self.hidden
        self._own, self._own_variance = own_parts(
            self._mapped, self.seen, calibration, self.unit, self.fast, report
        )
        self.peaks = np.zeros_like(known)
        if self.sigma:
            strongest = calibration.mix(self._mapped - self._own, 1)[0]
            self.peaks = narrow_peaks(strongest / self.unit, self.seen)
        # For the slow stages. Without noise, all fine detail would count as peaks.
        self.ground = self._trusted & ~(self.peaks & self.noisy)

    def stabilised(self, around: Array | None = None, part: Part = WHOLE) -> Array:
        """The components of a part. They are unbiased if they are mapped `around` an estimate."""
        mapped = self._mapped[:, *part]
        if around is not None:
            each = (
                self.stabilisers,
                self._normalised[:, *part],
                mapped,
                self._channels(around, part),
            )
            mapped = np.stack(list(map(Stabiliser.tangent, *each)))
        return self.calibration.mix(mapped - self._own[:, *part])

    def review(self, estimate: Array, variance: Array) -> None:
        """Continue the picture into the padding by a first estimate, and find what is saturated."""
        mapped = self._channels(estimate)
        guess = self.calibration.unstabilised(mapped)
        if self.sigma:

            def errors_at(pixels: Array) -> Array:
                return self._errors(*(each[:, pixels, None] for each in (mapped, variance)))[..., 0]

            self._kept = self._kept | saturated(self._normalised, self._counted, guess, errors_at)
        np.copyto(self._normalised, guess, where=self.hidden)
        np.copyto(self._mapped, mapped, where=self.hidden)

    def picture(self, estimate: Array) -> Array:
        guess = self.calibration.unstabilised(self._channels(estimate))
        return np.where(self._padding, self._plane, self._in_units(guess))

    def finished(self, estimate: Array) -> Array:
        """The result in the image's units, with its light conserved."""
        result = self.calibration.unstabilised(self._channels(estimate))
        if self.sigma:
            channels = zip(result, self._normalised, self.calibration.noise, strict=True)
            for own, data, noise in channels:
                own[:] = conserve_flux(own, data, self._counted, noise)
        plane, kept = self._plane, self._kept
        if self.hidden.any() and not self.known.all():  # a hole in the padding gets padding
            within = smooth_fill(self.hidden[None].astype(np.float32), self.known)[0] > 0.5
            plane, kept = np.where(within, smooth_fill(plane, self.hidden), plane), kept | within
        return np.where(kept, plane, self._in_units(result))

    def errors(self, estimate: Array, variance: Array) -> Array:
        """The RMS error to expect, in the image's units."""
        measured = noise_of(self._plane, self.known, self.calibration) * ~self._padding
        expected = self._errors(self._channels(estimate), variance, self._own_variance)
        return np.where(self._kept, measured, expected * np.float64(self.calibration.unit))

    @property
    def _counted(self) -> Array:
        return self._trusted & ~self._padding

    def _channels(self, components: Array, part: Part = WHOLE) -> Array:
        return self.calibration.unmix(components) + self._own[:, *part]

    def _errors(self, mapped: Array, variance: Array, more: Array | float = 0) -> Array:
        """Of the normalised channels, from the squared errors of the components."""
        errors = np.sqrt(self.calibration.unmix_variances(variance) + more)
        for error, centre, stabiliser in zip(errors, mapped, self.stabilisers, strict=True):
            error[:] = (stabiliser.inverse(centre + error) - stabiliser.inverse(centre - error)) / 2
        return errors

    def _in_units(self, normalised: Array) -> Array:
        return self.calibration.denormalise(normalised, self._plane.dtype)
