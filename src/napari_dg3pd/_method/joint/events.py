"""Finds what one plane alone shows, so that it is kept out of all that the planes share."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell, fade
from ..refined.detail import standing_out
from .motion import Motion

# For each radius of a spot: the share of its energy by which the neighbours may differ from each
# other. Beyond it all is changing, which the later stages see for themselves if it is large.
_SPOTS = ((1.4, 12), (2.8, 0.5))
_CHANGE_RADIUS, _STEEPNESS = 2, 4
_SURE = 3  # in sigmas: about where a plane that is restored alone starts to keep a spot


def events(
    z: int, estimates: Array, observed: Array, known: Array, sigma: float, motion: Motion
) -> Array:
    """The part of one plane's (twins, channels, rows, columns) that its neighbours lack.

    `estimates` has the twins first, and then the planes. Each plane was estimated alone. What two
    of three planes agree on is usual, so that a step is no event.
    """
    count, own = estimates.shape[1], estimates[:, z]
    first = max(min(z - 1, count - 3), 0)
    others = [
        estimates[:, other].reshape(*own.shape[:2], -1)[..., motion.sources(z, other)]
        for other in range(first, min(first + 3, count))
        if other != z
    ]
    low, high = np.min(others, axis=0), np.max(others, axis=0)
    usual = (own + low) / 2 if count == 2 else np.clip(own, low, high)

    def weight(data: Array, event: Array, change: Array) -> Array:
        change, event = (bell(each**2, _CHANGE_RADIUS) for each in (change, event))
        kinds = [
            standing_out(data, known, sigma, radius, _SURE)
            * fade(change / (share * event + 1e-9), _STEEPNESS)
            for radius, share in _SPOTS
        ]
        return np.max(kinds, axis=0)

    means = observed - usual.mean(0), (own - usual).mean(0), (high - low).mean(0)
    return np.array(list(map(weight, *means))) * (own - usual)
