"""Two drafts of one plane: one with a little made-up noise added, and one with it taken away.

Their mean is as good as a single draft. Their difference shows how much noise each stage lets
through, which is what `weighing` needs to tell the result's error without knowing the truth.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell
from .draft import Draft
from .excess import noise_weights
from .observation import Observation

# In sigmas. More would cost quality; less would drown in what else sets the twins apart.
NUDGE = 0.2
_DROWNED = 40  # a level at which the noise has over half of the normalised plane's variance
_FIRST_BLUR = 1.5  # stands in for the estimate until there is one


class Twins:
    """`drafts` are the two, and `mean` is their mean. Without noise or if `fast`, all are one."""

    def __init__(
        self,
        observation: Observation,
        sigma: float,
        period: float,
        fast: bool = False,
        paired: bool = True,
    ) -> None:
        self.observation, self.fast, self._paired = observation, fast, paired
        self.stabilised = observation.stabilised()
        self._weights = np.ones_like(self.stabilised)
        if sigma:
            planes = observation.whitened(self.stabilised)
            self._weights[:] = [noise_weights(each, observation.known, sigma) for each in planes]
            self._calm(np.stack([bell(each, _FIRST_BLUR) for each in self.stabilised]))
        self.mean = Draft(observation.whitened(self.stabilised), observation.known, sigma, period)
        self.drafts = [self.mean]
        self.noise = np.zeros_like(self.stabilised)  # stabilised, and as strong as the real noise

    def part(self) -> None:
        """Make the two from the one."""
        mean, calibration = self.mean, self.observation.calibration
        # Unless they are weighed, which takes both twins, sparse counts come out blurred, and an
        # image that is mostly noise comes out rippled.
        needed = not self.fast or calibration.sparse or calibration.level > _DROWNED
        if mean.sigma and self._paired and needed:
            self.noise = np.float32(mean.sigma) * self.observation.like_noise(self.estimate())
            self.drafts = [mean.with_estimate(mean.estimate) for _ in range(2)]
            self.observe()

    def estimate(self) -> Array:
        """The mean, stabilised but not whitened."""
        return self.observation.coloured(self.mean.estimate)

    def observe(self) -> None:
        """Look at the known pixels again, in the light of the mean."""
        if not self.mean.sigma:
            return
        estimate = self.estimate()
        self.stabilised = self.observation.stabilised(estimate)
        self._calm(estimate)
        self.mean.observed = self.observation.whitened(self.stabilised)
        if len(self.drafts) == 2:
            nudge = self.observation.whitened(NUDGE * self.noise)
            self.drafts[0].observed = self.mean.observed + nudge
            self.drafts[1].observed = self.mean.observed - nudge

    @property
    def estimates(self) -> Array:
        return np.stack([draft.estimate for draft in self.drafts])

    def adopt(self, estimates: Array) -> None:
        """Give each draft a new estimate."""
        for draft, estimate in zip(self.drafts, estimates, strict=True):
            draft.estimate = estimate
        self.mean.estimate = estimates.mean(0)
        self.observe()

    def _calm(self, estimate: Array) -> None:
        """Draw the pixels that are noisier than the model towards an estimate."""
        self.stabilised = self.stabilised + (1 - self._weights) * (estimate - self.stabilised)
