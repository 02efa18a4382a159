"""The restoration in the making, which each stage improves."""

from __future__ import annotations

import copy

import numpy as np

from ..filters.local import hole_depth, share_around_known

# Even without noise no model fits exactly. This much misfit is always allowed for.
LEAST_SIGMA = 2.0
_SHARE_RADIUS = 8  # about a patch, which is what the stages average noise over


class Draft:
    """Normalised (channels, rows, columns) with white noise of `sigma`, and what is made of them.

    The channels are decorrelated, the strongest first. `observed` holds some fill in its holes.
    """

    def __init__(
        self, observed: np.ndarray, known: np.ndarray, sigma: float, period: float
    ) -> None:
        self.observed, self.known, self.sigma, self.period = observed, known, sigma, period
        self.share = share_around_known(known, _SHARE_RADIUS)
        self.depth = hole_depth(known)
        self.estimate = observed.copy()
        self.repeating = np.zeros_like(known)  # where close copies were found
        self.expected: np.ndarray | None = None  # what a texture's other repeats make of it

    def with_estimate(self, estimate: np.ndarray) -> Draft:
        """A copy that shares all else, until it is given its own."""
        other = copy.copy(self)
        other.estimate = estimate
        return other
