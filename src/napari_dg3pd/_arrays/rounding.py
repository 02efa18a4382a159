"""Judges whether rounding an estimate to the input's integer or bool type spoils it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

# A shift of the light by this share shows in the intensities that people measure.
_LIGHT_SHARE = 0.01
# Denoising leaves about a quarter of the noise. Below this many steps of noise, the 0.29 steps
# that rounding adds are half of that or more.
_FAINT_NOISE = 2.5
# A result within this many steps of its input has lost only the grain of a clean image.
_GRAIN = 0.5
# An error of this share of the contrast leaves the picture about twenty levels, which show.
_CONTRAST_SHARE = 0.05
# Rounding the filled edges of a drawing moves less of their light than this; dim counts lose more.
_FILLED_LIGHT_SHARE = 0.1


@dataclass
class Moments:
    """The count, mean and spread of values that arrive in parts."""

    count: int = 0
    mean: float = 0.0
    scatter: float = 0.0  # the sum of squares about the mean

    def add(self, values: np.ndarray) -> None:
        if not values.size:
            return
        step = float(values.mean(dtype=float)) - self.mean
        share = values.size / (self.count + values.size)
        self.scatter += float(values.var(dtype=float)) * values.size + step**2 * self.count * share
        self.mean += step * share
        self.count += values.size

    @property
    def deviation(self) -> float:
        return math.sqrt(self.scatter / max(self.count, 1))

    @property
    def rms(self) -> float:
        return math.hypot(self.mean, self.deviation)


class Rounding:
    """What rounding and clipping do to one channel, summed over its tiles and planes."""

    def __init__(self, keeps_known: bool) -> None:
        self._keeps_known = keeps_known
        self._lowest = math.inf  # of the known values
        self._estimate = Moments()
        self._error = Moments()  # rounded less estimated
        self._filled = Moments()  # the estimate in the holes
        self._noise = Moments()  # known less estimated
        self._change = Moments()  # known less rounded

    def add(
        self, estimate: np.ndarray, rounded: np.ndarray, values: np.ndarray, known: np.ndarray
    ) -> None:
        """Take in one rectangle. `values` are the input's, and count only where `known`."""
        error = rounded.astype(estimate.dtype) - estimate
        given = values[known].astype(estimate.dtype)
        noise = given - estimate[known]
        self._lowest = min(self._lowest, float(given.min(initial=math.inf)))
        self._estimate.add(estimate)
        self._error.add(error)
        self._filled.add(estimate[~known])
        self._noise.add(noise)
        self._change.add(noise - error[known])

    @property
    def spoils(self) -> bool:
        if not self._noise.count or not self._error.rms:
            return False
        if self._keeps_known:
            return self._spoils_filled_pixels()
        if self._change.rms <= self._error.rms:
            return False  # rounding leads back to the input, which is clean or a drawing
        if self._noise.rms >= _FAINT_NOISE:
            # The lowest value is then a swing of the noise, and no floor.
            return self._shifts_light(min(self._lowest, 0))
        coarse = self._error.rms > _CONTRAST_SHARE * self._estimate.deviation
        return (coarse and self._change.rms > _GRAIN) or self._shifts_light(self._lowest)

    def _shifts_light(self, floor: float) -> bool:
        return abs(self._error.mean) > _LIGHT_SHARE * abs(self._estimate.mean - floor)

    def _spoils_filled_pixels(self) -> bool:
        shift = abs(self._error.mean) * self._error.count
        light = abs(self._filled.mean - self._lowest) * self._filled.count
        return shift > _FILLED_LIGHT_SHARE * light and self._shifts_light(self._lowest)
