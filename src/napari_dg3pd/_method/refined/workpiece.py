"""One plane on its way from the image's units to its twins, and back."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._settings import Settings
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from .detail import return_detail
from .ghosts import without_ghosts
from .light import conserve_light
from .observation import Observation
from .ridges import with_ridges
from .twins import Twins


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
        self._plane, self._kept = plane, known & ~trusted if sigma else known

    def picture(self) -> Array:
        return self._in_units(self.twins.observation.unstabilised(self.twins.estimate()))

    def finished(self) -> Array:
        """The result, after the last stages."""
        draft, observation = self.twins.mean, self.twins.observation
        if draft.sigma:
            return_detail(draft)
        else:
            draft.estimate = np.where(draft.known, draft.observed, draft.estimate)
        first, *others = self.twins.estimate()
        channels = [with_ridges(first, draft), *others]
        fills = [without_ghosts(channel, draft.depth, draft.repeating) for channel in channels]
        estimate = observation.unstabilised(np.stack(fills))
        if draft.sigma:
            for channel, noise in enumerate(observation.calibration.noise):
                observed = observation.normalised[channel]
                estimate[channel] = conserve_light(estimate[channel], observed, draft.known, noise)
        return np.where(self._kept, self._plane, self._in_units(estimate))

    def _in_units(self, normalised: Array) -> Array:
        return self.twins.observation.calibration.denormalise(normalised, self._plane.dtype)
