"""A range clamp, which takes out of the holes what nothing around them suggests.

The Fourier windows and the patches reach far, so bright spots can echo in a gap on plain ground.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ...filters.local import known_mean
from ...kernels.threads import each

# A hole answers to the known pixels within the first of these that is twice its depth and more.
_RADII, _BEYOND = (6, 10, 16, 28), 2
_VOUCHED_RADIUS = 10  # only holes that need more can hide a whole atom
_RIM = 2  # only the pixels this near a hole speak for it; a spot beside it does not
_GROUND = 3  # what varies more slowly than this part of the radius is a slope, and no range
_MARGIN = 0.75  # of their range; the top of a ridge or an atom may lie in the hole


def clamped(estimate: Array, depth: Array, repeating: Array) -> Array:
    """Keep each fill of a channel near the range of the known pixels around its hole.

    Where the texture is `repeating`, its copies vouch for more, such as an atom in a wider hole.
    """
    waiting, result, kinds = depth > 0, estimate.copy(), []
    rim = ~waiting & ndimage.maximum_filter(waiting, 2 * _RIM + 1)
    for radius in _RADII:
        if not waiting.any():
            break
        narrow = waiting & (2 * ndimage.maximum_filter(depth, radius + 1) + _BEYOND <= radius)
        waiting &= ~narrow
        if radius > _VOUCHED_RADIUS:
            narrow &= ~repeating
        if narrow.any():
            kinds.append((narrow, radius))

    def limit(kind: tuple[Array, int]) -> None:
        narrow, radius = kind
        relief = estimate - known_mean(estimate, rim, radius / _GROUND)
        low = ndimage.minimum_filter(np.where(rim, relief, np.inf), 2 * radius + 1)[narrow]
        high = ndimage.maximum_filter(np.where(rim, relief, -np.inf), 2 * radius + 1)[narrow]
        margin = _MARGIN * (high - low)
        result[narrow] += np.clip(relief[narrow], low - margin, high + margin) - relief[narrow]

    each(limit, kinds)
    return result
