"""The quiet power in rings of frequencies, and how much of it may be the image's."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from .periodograms import QuietPower, frequencies, through_taper

LEAK = 3  # the image's share of a ring's power may be this many times the ring's step
_DIRECTIONS = (
    0.4  # the quantile that stands for a ring; textures are strong in some directions only
)
_FAST_RINGS = 3  # one of the outermost so many is taken to hold only noise
_USUAL_LEAK = 1.7  # the image's power over the noise's, for each unit of unevenness gained
_SLACK = 1.1  # by which noise may rise faster than a Gaussian filter's
_PATTERN, _SLOW_PATTERN = 2.8, 1.9  # from ring to ring, only a pattern rises more steeply
_CHANCE = 0.06  # a step that noise alone makes
_LEAST_RATIO = 0.5  # no noise is much weaker than the probes found it


class Ring(NamedTuple):
    frequency: float  # in cycles a pixel
    ratio: float  # of the quiet power to that of some shape
    step: float  # the share by which the second class of windows exceeds the first
    wide_step: float  # and the third those two, which shows a fainter image

    @property
    def unevenness(self) -> float:
        return (self.step + self.wide_step) / 2

    @property
    def noise(self) -> float:
        """The part of `ratio` that is surely noise."""
        return self.ratio * (1 - LEAK * self.step)


def rings_of(power: QuietPower, shape: Array, radii: Iterable[float]) -> list[Ring]:
    """Compare the power with a table of `shape`, at radii in cycles a window."""
    size = len(power.quiet)
    ratios = power.quiet / through_taper(shape, size)
    scale = np.abs(ndimage.uniform_filter(power.quiet, 3, mode="wrap")) + 1e-9
    rings = []
    for radius in radii:
        ring, steps = np.abs(size * frequencies(size) - radius) < 0.55, [[0.0, 0.0]]
        # Holes mix a window's frequencies, which makes a step where there is none.
        for classes, trust in [(power.by_neighbours, 1), (power.by_frequencies, power.share**2)]:
            first, second, third = np.abs(classes / scale)[:, ring].mean(1) + 1e-9
            steps.append([trust * (second / first - 1), trust * (2 * third / (first + second) - 1)])
        ratio = float(np.quantile(ratios[ring], _DIRECTIONS))
        rings.append(Ring(radius / size, ratio, *np.max(steps, axis=0).tolist()))
    return rings


def noise_in(rings: list[Ring]) -> list[float]:
    """The noise's share of each ring, for rings that run inward and are compared with white noise.

    Some noise is uneven itself, as JPEG's and a mosaic's are, so only what the rings gain over the
    evenest counts for the image. Noise from a filter also rises ever more slowly, to a plateau.
    """
    evenest = int(np.argmin([ring.unevenness for ring in rings[:_FAST_RINGS]]))
    inward = np.maximum.accumulate([ring.unevenness for ring in rings[evenest:]])
    gained = np.r_[[0] * evenest, inward - inward[0]]
    levels: list[float] = []
    for index, (ring, gain) in enumerate(zip(rings, gained, strict=True)):
        ratio = max(ring.ratio, _LEAST_RATIO)
        level = ratio / (1 + _USUAL_LEAK * gain)
        if index >= 2:
            first, second = np.diff([each.frequency**2 for each in rings[index - 2 : index + 1]])
            filtered = _SLACK * levels[-1] * max(levels[-1] / levels[-2], 1) ** (second / first)
            pattern = ring is rings[-1] and ratio > _PATTERN * rings[-2].ratio
            level = min(level, max(filtered, 0 if pattern else ratio * (1 - LEAK * gain)))
        levels.append(min(max([level, *levels[-1:]]), ratio))
    return [
        level / max(ring.ratio, _LEAST_RATIO) for level, ring in zip(levels, rings, strict=True)
    ]


def slow_rises(outer: Ring, rings: list[Ring]) -> list[float]:
    """The factors by which noise outgrows its shape inside `outer`, for as long as it is noise.

    A camera's processing often leaves slow noise that no small filter explains.
    """
    factors, factor, step = [], 1.0, outer.step
    for last, ring in pairwise([outer, *rings]):
        if ring.ratio > _SLOW_PATTERN * last.ratio or outer.ratio <= 0:
            break
        # The image's share only grows inward, so a step that falls does so by chance.
        step = max(ring.step, (ring.step + step) / 2)
        least = ring.ratio / outer.ratio * (1 - LEAK * max(step - _CHANCE, 0))
        factors.append(factor := max(factor, least))
    return factors
