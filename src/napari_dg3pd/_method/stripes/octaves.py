"""What the stripes' network is shown, and what its answers mean. Training uses the same.

The means of the cells are split into octaves across the lines. In each, several things may be
stripes: the waves in the lines' levels, the rest of those levels, and slow changes along each line.
The network says for each line how much of each to take. No feature depends on the image's units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array
from ..filters.pyramid import smooth_fill
from .profile import levels_of, waves_in

OCTAVES, OFFERS, FEATURES, SIGNED_FEATURES = 7, 8, 26, 5
_RADII = (16, 6, 2.2)  # of the slow changes, in cells
_QUIETEST = 0.05  # of the usual variance, so that no flat place rules a mean


@dataclass(frozen=True)
class Octave:
    """It has only as many lines as its frequencies need."""

    gain: Array  # on the cosine transform across the lines
    known: Array
    offers: Array  # (offers, lines, cells)
    shown: Array  # (features, lines, 1)

    def part_of(self, cosines: Array) -> Array:
        return _band(self.gain, cosines)

    def cosines(self, part: Array, lines: int) -> Array:
        """The adjoint of `part_of`. Over all octaves it is the inverse, but for the mean."""
        return np.pad(
            self.gain * fft.dct(part, axis=0, norm="ortho"), ((0, lines - len(part)), (0, 0))
        )


def _band(gain: Array, cosines: Array) -> Array:
    return fft.idct(gain * cosines[: len(gain)], axis=0, norm="ortho")


def octaves(means: Array, known: Array, lattice: bool) -> tuple[list[Octave], float]:
    """From the finest on, and the frequency of the strongest wave. Those of a `lattice` stay."""
    count, seen = len(means), known > 0.2
    levels = levels_of(means, seen)
    waves, frequency = waves_in(levels, known.mean(1))
    rest = smooth_fill((means - levels[:, None])[None], seen)[0]
    cosines = fft.dct(np.c_[waves, levels - waves, rest], axis=0, norm="ortho").astype(np.float32)
    place = np.clip(-np.log2(np.arange(count) / (2 * count) + 1e-9) - 2, 0, OCTAVES - 1)
    found, finest = [], None
    for index in range(OCTAVES):
        lines = -(-count // 2**index)
        gain = np.cos(np.pi / 2 * np.minimum(np.abs(place - index), 1)) * (np.arange(count) > 0)
        gain = gain[:lines, None].astype(np.float32)
        starts = np.arange(lines) * count // lines
        share = (np.add.reduceat(known * seen, starts) * lines / count).astype(np.float32)
        offers, shown, powers = _offered(_band(gain, cosines), share)
        finest = powers if finest is None else finest
        told = [
            *(powers - finest) / 6,
            index / 3,
            np.log(lines) / 3,
            np.log(known.sum(1).max()) / 2,
        ]
        shown += [*told, lattice]
        offers[0] *= not lattice
        stacked = np.stack(np.broadcast_arrays(*shown), dtype=np.float32)
        found.append(Octave(gain, share, offers, stacked[..., None]))
    return found, frequency


def _middle(values: Array) -> float:
    """The upper median, which takes a tenth of the time on so few values."""
    return float(np.sort(values, None)[values.size // 2])


def _offered(band: Array, known: Array) -> tuple[Array, list, Array]:
    """The offers, the features of this octave alone, and logarithms of its usual powers."""
    waves, levels, rest = band[:, :1], band[:, 1:2], band[:, 2:]
    known, present = known + 1e-4, known.sum(1) >= 0.3 * known.sum(1).max()
    nearby = ndimage.gaussian_filter(known, (1, 1.5))

    def weights_for(misses: Array) -> Array:
        """A line's offset is best seen where the picture is quiet."""
        variance = ndimage.gaussian_filter(known * misses**2, (1, 1.5)) / nearby
        return known / (variance + _QUIETEST * _middle(variance[known >= known.max() / 2]) + 1e-12)

    def mean(values: Array, weights: Array = known) -> Array:
        return (weights * values).sum(1, keepdims=True) / weights.sum(1, keepdims=True)

    weights = weights_for(rest)
    weighted, plain = mean(rest, weights), mean(rest)
    error, left, slow = 1 / weights.sum(1, keepdims=True), rest - weighted, []
    weights = weights_for(left - ndimage.gaussian_filter1d(left, _RADII[-1]))
    for radius in _RADII:
        total, weight = ndimage.gaussian_filter1d([weights * left, weights], radius, truncate=2.5)
        slow.append(total / (weight + 0.2 * mean(weights)))
        left = left - slow[-1]
    best = levels + weighted
    beside = ndimage.correlate1d(best, [0.5, 0, 0.5], 0)
    offers = np.stack(np.broadcast_arrays(waves, levels, weighted, plain, beside, *slow))

    def usual(powers: Array) -> float:
        return math.log(_middle(powers[present]) + 1e-12)

    def over(powers: Array, others: Array) -> Array:
        return np.log((ndimage.gaussian_filter1d(powers, 1, 0) + 1e-12) / others + 1e-3)[:, 0] / 4

    fast, unit = mean(left**2, weights) + 1e-12, np.sqrt(error)
    changes = [mean(each**2, weights) for each in slow]
    signed = [each / unit for each in (waves, levels, best, levels + plain)]
    signed.append(best / np.exp(usual(best**2) / 2))
    shown: list = [np.arcsinh(each[:, 0]) / 2.5 for each in signed]
    shown += [over(each, fast) for each in (*changes, mean(rest**2))]
    shown += [over(best**2, error), over(error, np.exp(usual(error))), known.mean(1)]
    shown += [(usual(each) - usual(fast)) / 3 for each in changes]
    shown += [(usual(each**2) - usual(error)) / 6 for each in (best, waves + unit / 9)]
    shown += [(np.log(np.mean(best[present] ** 2) + 1e-12) - usual(best**2)) / 3]
    powers = np.array([usual(each) for each in (fast, best**2, mean(rest**2))])
    return offers, [*shown, (powers[2] - powers[0]) / 3], powers
