"""Finds the spots that live for one plane, so that they are kept out of all that planes share."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.pyramid import blur
from ..filters.spots import RADII, marks, with_spots
from .flow import Warp

_SURE = 4.2  # in sigmas; with less, too much noise would be kept out of the means
_CHANGING = 3  # where the others differ by so many times a spot's height, everything is changing


def flashes(
    observed: Array, known: Array, estimates: Array, drift: Array, z: int
) -> tuple[Array, Array]:
    """The spots that the two nearest planes lack: in the data, and in the plane's own estimate.

    What two of three planes agree on is usual, so that a step is no flash.
    """
    own, others, first = estimates[z], [], max(min(z - 1, len(known) - 3), 0)
    for other in set(range(first, min(first + 3, len(known)))) - {z}:
        warp = Warp(np.multiply.outer(drift[other] - drift[z], np.ones_like(own), dtype=np.float32))
        others.append(np.where(warp.inside, warp.linear(estimates[other]), own))
    low, high = np.min(others, 0), np.max(others, 0)
    usual = np.clip(own, low, high)
    miss = observed[z] - usual
    whole = with_spots(own, observed[z], miss, known[z], 1) - usual
    change, size = blur(np.square([(high - low) / _CHANGING, whole]), 2).astype(float) ** 2
    found = marks(miss, known[z], 1, RADII[-1], _SURE) * np.float32(size / (size + change + 1e-30))
    return found * whole, found * (own - usual)
