"""Carries ridges across wide holes at the contrast of their neighbours.

The other stages aim at the least error, so they fade a ridge whose place is in doubt. That leaves a
pale smear in a print. Here the waves in the fill are raised, along the direction of the ridges
around. Nothing is drawn where the fill holds no wave, or where no ridges surround it. The
filters are those of Hong, Wan and Jain (1998), Fingerprint image enhancement.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ...filters.gabor import Gabor
from ...filters.local import gaussian_blur
from ...kernels.threads import each
from .observation import Observation

_WIDE = 3  # the least depth of a hole in which ridges fade
_RIM = 2  # known pixels this near a wide hole may have faded too, and set no standard
_NEARBY = 1.2  # in periods: the radius over which direction and contrast are judged
_LEAST_SOUND = 0.01  # the share of sound pixels there, below which nothing is known of ridges
_DIRECTED = (0.1, 0.25)  # the coherence of the slopes; a lattice has less
_EVEN = (0.62, 0.75)  # squared mean over mean square of the waves' height; an edge has less
_WAVY = (0.15, 0.3)  # the waves' share of all the detail
# The share of the neighbours' contrast that a fill is raised to, and the radius in periods over
# which its own is judged. Ridges vary by about that much, so a good fill is left as it is.
_AIM, _STRETCH = 0.85, 0.5
_ROUNDS, _MOST_GAIN = 5, 1.7  # in a round


def with_ridges(estimate: Array, data: Observation, repeating: Array) -> Array:
    """Return the strongest channel, with the ridges in its wide holes raised."""
    if data.depth.max() < _WIDE:
        return estimate
    period = data.period / 2
    radius = _NEARBY * period
    wide = ~data.known & ndimage.maximum_filter(data.depth >= _WIDE, 2 * _WIDE - 1)
    sound = data.known & ~ndimage.maximum_filter(wide, 2 * _RIM + 1)
    share = gaussian_blur(sound, radius)

    def around(values: Array) -> Array:
        return np.maximum(gaussian_blur(values * sound, radius), 0) / np.maximum(
            share, _LEAST_SOUND
        )

    detail = estimate - gaussian_blur(estimate, period / 2)
    angles, coherence = _directions(gaussian_blur(detail, period / 8), sound, radius)
    weight = _ramp(coherence, _DIRECTED) * (wide & ~repeating & (share > _LEAST_SOUND))
    if not weight.any():
        return estimate
    gabor, heights, energy = Gabor(period, angles), np.zeros_like(estimate), around(detail**2)
    heights[sound] = np.abs(gabor.waves(estimate, sound))
    power = around(heights**2)
    weight *= _ramp(around(heights) ** 2 / (power + 1e-9), _EVEN)
    weight *= _ramp(power / (2 * energy + 1e-9), _WAVY)
    # The change grows from the rim inward, so that it leaves no step.
    weight *= np.minimum(data.depth / _WIDE, 1)
    return _raised(estimate, gabor, weight, _AIM**2 * energy - detail**2, detail, period)


def _raised(
    estimate: Array, gabor: Gabor, weight: Array, wanting: Array, detail: Array, period: float
) -> Array:
    """Amplify the waves, round by round, until they make up the energy that is `wanting`."""
    where = weight > 0
    weight, wanting, detail = weight[where], wanting[where], detail[where]
    raised, change, plane = estimate.copy(), np.zeros_like(detail), np.zeros_like(estimate)

    def nearby(values: Array) -> Array:
        plane[where] = values
        return gaussian_blur(plane, _STRETCH * period)[where]

    for _ in range(_ROUNDS if where.any() else 0):
        waves = gabor.waves(raised, where)
        lacking = nearby(wanting - change * (2 * detail + change))
        gain = 1 + lacking / np.maximum(nearby(np.abs(waves) ** 2 / 2), 1e-9)
        change += weight * (np.sqrt(np.clip(gain, 1, _MOST_GAIN**2)) - 1) * waves.real
        raised[where] = estimate[where] + change
    return raised


def _directions(detail: Array, sound: Array, radius: float) -> tuple[Array, Array]:
    """The angle across the ridges, carried into the holes, and from 0 to 1 how well it holds."""
    down, right = (ndimage.sobel(detail, axis) * sound for axis in (0, 1))
    products = right**2 - down**2, 2 * right * down, right**2 + down**2
    cosine, sine, strength = each(lambda product: gaussian_blur(product, radius), products)
    return np.arctan2(sine, cosine) / 2, np.sqrt(sine**2 + cosine**2) / np.maximum(strength, 1e-9)


def _ramp(values: Array, ends: tuple[float, float]) -> Array:
    return np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)
