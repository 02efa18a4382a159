"""Finds the noise's spectrum under the power of the quietest places.

The image can only add power, and adds most at slow frequencies. So the noise is the shape that runs
along the most frequencies, the fast ones above all, and exceeds none. It is believed only where the
quietest windows and the next ones have about the same power, as those of no texture have.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ...conventions import Planes
from .model import TABLE
from .periodograms import frequencies, quiet_power, through_taper
from .rings import Ring, noise_in, rings_of, slow_rises
from .shapes import FAST, WHITE, best_shape

_SIZE, _RADII = 16, (6, 5, 4, 3, 2.3)  # of the windows, and of the rings in cycles a window
_SLOW_SIZE, _SLOW_RADII = 32, (3.2, 2.2, 1.3)
# What a shape must save of the cost of white noise. Few images look like a smear, many like a blur.
_SMEAR_EVIDENCE, _BLUR_EVIDENCE = 0.08, 0.25
_SURE = 3  # a fast ring with this many times the white level needs no shape to be believed
_EVEN = 0.26  # two neighbouring rings must be this even; clean textures have 0.33 or more
_PURE = 0.8  # the noise's share of the innermost ring, from which slower ones are looked at
_LEAST_FACTOR = 0.3  # by which a ring may lower the shape
_DIRECTED, _MOST_RAISED = (0.22, 0.32), 5  # in cycles a pixel, where directions begin to count
_GRAIN_RISE, _GRAIN_EVEN = 2, 0.2  # of the second ring over white, and what grain is counted from


class SpectrumFit:
    """The best shape for some samples, in units of their `variances`, and the test of it."""

    def __init__(self, samples: Planes, variances: list[Array]) -> None:
        self._samples, self._variances = samples, variances
        self._power = quiet_power(samples, variances, _SIZE)
        self._rings = [Ring(radius / _SIZE, 1, 0, 0) for radius in _RADII]
        if self._power is not None:
            self._rings = rings_of(self._power, WHITE, _RADII)

    @property
    def contrast(self) -> float:
        """The quiet power at middling frequencies, over that of white noise."""
        return self._rings[1].ratio

    @property
    def unevenness(self) -> float:
        """Low if the `variances` are right, up to a factor."""
        return float(np.mean([ring.step for ring in self._rings[1:4]]))

    @property
    def grain(self) -> float:
        """How many times the noise the fastest frequencies hold, if the image shows even there."""
        if self.contrast < _GRAIN_RISE:
            return 1.0
        return 1 + 2 * max(min(ring.unevenness for ring in self._rings) - _GRAIN_EVEN, 0)

    def believed(self) -> Array | None:
        """The noise's power as a `Spectrum` table, or None if it is taken to be white."""
        pairs = pairwise(ring.unevenness for ring in self._rings[:-1])
        if self._power is None or min(map(np.mean, pairs)) > _EVEN:
            return None
        sure = max(ring.noise for ring in self._rings[:3])
        shape, smeared, saving = best_shape(self._power, sure, self._rings if sure > _SURE else [])
        if smeared and saving > _SMEAR_EVIDENCE:
            return shape
        if saving < _BLUR_EVIDENCE and sure < _SURE:
            return None
        rings, shares = rings_of(self._power, shape, _RADII), noise_in(self._rings)
        factors = np.maximum(np.multiply(shares, [ring.ratio for ring in rings]), _LEAST_FACTOR)
        if sure < _SURE:  # the rings may then owe their rise to the image alone
            factors = np.minimum(factors, 1)
        elif shares[-1] > _PURE and (
            slow := quiet_power(self._samples, self._variances, _SLOW_SIZE)
        ):
            rings += rings_of(slow, shape, _SLOW_RADII)
            rises = slow_rises(rings[len(_RADII) - 1], rings[len(_RADII) :])
            factors = np.r_[factors, factors[-1] * np.array(rises)]
        places = [FAST, *(ring.frequency for ring in rings[: len(factors)])]
        table = shape * np.interp(frequencies(TABLE), places[::-1], np.r_[1, factors][::-1])
        return table if sure < _SURE else _by_direction(table, self._power.quiet)


def _by_direction(table: Array, quiet: Array) -> Array:
    """Raise the fast frequencies at which the noise exceeds the rest of its ring.

    A camera's mosaic does that along the axes, and what was missed there would stay as ripples.
    """
    # Noise looks the same in a mirror, and an oblique texture does not.
    quiet = np.minimum(quiet, np.roll(quiet[::-1], 1, axis=0))
    reach = np.interp(frequencies(_SIZE), _DIRECTED, (0, 1))
    places = np.indices(table.shape) * _SIZE / TABLE
    raised = table
    for _ in range(2):  # the windows blur the spectrum, so one step falls short
        excess = np.maximum(quiet / through_taper(raised, _SIZE), 1) ** reach
        raised = raised * ndimage.map_coordinates(excess, places, order=1, mode="grid-wrap")
    return np.minimum(raised, _MOST_RAISED * table)
