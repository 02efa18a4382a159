"""Finds the spots that live for one plane, so that they are kept out of all that planes share."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.pyramid import blur
from ..filters.spots import RADII, marks, with_spots
from .flow import Warp

_SURE = 4.2  # in sigmas; with less, too much noise would be kept out of the means
# In heights of a spot, by how much the others differ where all is changing, and where all is still.
_CHANGING, _STILL = 3, 0.7


def flashes(observed: Array, known: Array, estimates: Array, drift: Array, z: int) -> Array:
    """The spots that the two nearest planes lack: in the data, in the estimate, and to put back.

    What two of three planes agree on is usual, so that a step is no flash. On still ground, a flash
    comes back with all its light.
    """
    own, first = estimates[z], max(min(z - 1, len(known) - 3), 0)
    others, seen = [], np.ones_like(known[z])
    for other in set(range(first, min(first + 3, len(known)))) - {z}:
        warp = Warp(np.multiply.outer(drift[other] - drift[z], np.ones_like(own), dtype=np.float32))
        others.append(np.where(warp.inside, warp.linear(estimates[other]), own))
        seen &= blur(warp.nearest(known[other]), 1) > 0.5  # a hole may hide the same spot
    low, high = np.min(others, 0), np.max(others, 0)
    usual = np.clip(own, low, high)
    miss = observed[z] - usual
    whole = with_spots(own, observed[z], miss, known[z], 1)
    change, size = blur(np.square([high - low, whole - usual]), 2).astype(float) ** 2
    isolated, still = (size / (size + change / each**4 + 1e-30) for each in (_CHANGING, _STILL))
    found = marks(miss, known[z], 1, RADII[-1], _SURE) * isolated * blur(seen, 1)
    usual = usual + still * ((low + high) / 2 - usual)
    return (found * ([whole, own, own + still**2 * (whole - own)] - usual)).astype(np.float32)
