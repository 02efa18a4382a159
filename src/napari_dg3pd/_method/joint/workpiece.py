"""One plane on its way from the image's units to its twins, and back."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._settings import Settings
from ..measure.calibration import Calibration
from ..measure.flats import padding
from ..measure.outliers import hot_pixels
from ..refined.light import conserve_light
from ..refined.observation import Observation
from ..refined.similarity import finished
from ..refined.twins import NUDGE, Twins
from ..trust.errors import in_units, noise_of
from .errors import variance
from .traces import Traces


class Workpiece:
    """In a block of planes, each has its own `seed`, and all are whitened `like` one of them."""

    def __init__(
        self,
        plane: Array,
        known: Array,
        calibration: Calibration,
        settings: Settings,
        seed: int = 0,
        like: Workpiece | None = None,
    ) -> None:
        normalised = calibration.normalise(plane, known)
        trusted = known & ~hot_pixels(normalised, known, calibration.count)
        sigma = settings.smoothing * calibration.level
        model = None if like is None else like.twins.observation
        observation = Observation(normalised, trusted, calibration, seed, model)
        self.twins: Twins = Twins(observation, sigma, calibration.period, settings.effort == "fast")
        self._plane, self._kept = (
            plane,
            known & ~trusted | padding(normalised, known) if sigma else known,
        )
        self._smoothing = settings.smoothing if sigma else 0

    def picture(self) -> Array:
        return self._in_units(
            self.twins.observation.calibration.unstabilised(self.twins.estimate())
        )

    def finished(self) -> Array:
        """The result, after the last stages."""
        draft, observation = self.twins.mean, self.twins.observation
        estimate = observation.calibration.unstabilised(finished(self.twins))
        if draft.sigma:
            for channel, noise in enumerate(observation.calibration.noise):
                observed = observation.normalised[channel]
                counted = draft.known & ~self._kept
                estimate[channel] = conserve_light(estimate[channel], observed, counted, noise)
        return np.where(self._kept, self._plane, self._in_units(estimate))

    def traces(self, result: Array, earlier: list[Array]) -> Traces:
        """Take the `finished` result, and the mean of the twins at four earlier stages."""
        twins, draft, observation = self.twins, self.twins.mean, self.twins.observation
        calibration, scale = observation.calibration, np.float32(self._smoothing or 1)
        estimate = calibration.stabilised(calibration.normalise(result, np.ones_like(draft.known)))
        gap = twins.drafts[0].estimate - twins.drafts[-1].estimate
        return Traces(
            calibration=calibration,
            estimate=np.where(self._kept, twins.estimate(), estimate),
            observed=twins.stabilised,
            earlier=list(map(observation.coloured, earlier)),
            noise=twins.noise / scale,
            passed=observation.coloured(gap) / (2 * NUDGE * scale),
            known=draft.known,
            depth=draft.depth,
            repeating=draft.repeating,
            smoothing=self._smoothing,
            fast=twins.fast,
        )

    def errors(self, traces: Traces) -> Array:
        """The RMS error to expect, in the image's units."""
        measured = noise_of(self._plane, self._kept | traces.known, traces.calibration)
        variances = np.stack([variance(traces, k) for k in range(len(traces.estimate))])
        expected = in_units(variances, traces.estimate, traces.calibration)
        return np.where(self._kept, measured, expected)

    def _in_units(self, normalised: Array) -> Array:
        return self.twins.observation.calibration.denormalise(normalised, self._plane.dtype)
