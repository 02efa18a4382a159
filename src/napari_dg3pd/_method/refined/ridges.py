"""Stage 9: carries ridges across wide holes at the contrast of their neighbours.

The other stages aim at the least error, so they fade a ridge whose place is in doubt. That leaves a
pale smear in a print. Here the waves in the fill are raised, along the direction of the ridges
around. Nothing is drawn where the fill holds no wave, or where no ridges surround it.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.gabor import Gabor
from ..filters.local import bell, known_mean
from .draft import Draft

_WIDE = 3  # the least depth of a hole in which ridges fade
_RIM = 2  # known pixels this near a wide hole may have faded too, and set no standard
_NEARBY = 1.2  # in periods: the radius over which direction and contrast are judged
_DIRECTED = (0.1, 0.25)  # the coherence of the slopes; a lattice has less
_EVEN = (0.62, 0.75)  # squared mean over mean square of the waves' height; an edge has less
_WAVY = (0.15, 0.3)  # the waves' share of all the detail
# The share of the neighbours' contrast that a fill is raised to, and the radius in periods over
# which its own is judged. Ridges vary by about that much, so a good fill is left as it is.
_AIM, _STRETCH = 0.88, 0.5
_ROUNDS, _MOST_GAIN = 8, 1.4  # in a round


def with_ridges(estimate: Array, draft: Draft) -> Array:
    """Return the strongest channel, with the ridges in its wide holes raised."""
    if draft.depth.max() < _WIDE:
        return estimate
    period = draft.period / 2
    radius = _NEARBY * period
    wide = ~draft.known & ndimage.maximum_filter(draft.depth >= _WIDE, 2 * _WIDE - 1)
    sound = draft.known & ~ndimage.maximum_filter(wide, 2 * _RIM + 1)
    if not sound.any():
        return estimate
    detail = estimate - bell(estimate, period / 2)
    angles, coherence = _directions(bell(detail, period / 8), sound, radius)
    weight = np.interp(coherence, _DIRECTED, (0, 1)) * wide * ~draft.repeating
    if not weight.any():
        return estimate

    gabor, heights = Gabor(period, angles), np.zeros_like(estimate)
    heights[sound] = np.abs(gabor.waves(estimate, sound))
    height, power, energy = (known_mean(x, sound, radius) for x in (heights, heights**2, detail**2))
    weight *= np.interp(height**2 / (power + 1e-9), _EVEN, (0, 1))
    weight *= np.interp(power / (2 * energy + 1e-9), _WAVY, (0, 1))
    where = weight > 0
    # The change grows from the rim inward, so that it leaves no step.
    reach = (weight * np.minimum(draft.depth / _WIDE, 1))[where].astype(np.float32)
    change, aim = np.zeros_like(estimate), _AIM**2 * energy[where]
    for _ in range(_ROUNDS if where.any() else 0):
        waves = gabor.waves(estimate + change, where)
        heights[where] = np.abs(waves)
        reached, carried = (
            known_mean(x, where, _STRETCH * period)[where]
            for x in ((detail + change) ** 2, heights**2 / 2)
        )
        gain = np.sqrt(np.clip(1 + (aim - reached) / (carried + 1e-9), 1, _MOST_GAIN**2))
        change[where] += reach * (gain - 1) * waves.real
    return estimate + change


def _directions(detail: Array, sound: Array, radius: float) -> tuple[Array, Array]:
    """The angle across the ridges, carried into the holes, and from 0 to 1 how well it holds."""
    down, right = (ndimage.sobel(detail, axis) for axis in (0, 1))
    cosine, sine, strength = (
        known_mean(each, sound, radius)
        for each in (right**2 - down**2, 2 * right * down, right**2 + down**2)
    )
    return np.arctan2(sine, cosine) / 2, np.hypot(sine, cosine) / (strength + 1e-9)
