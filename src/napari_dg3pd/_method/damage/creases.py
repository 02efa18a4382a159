"""Finds creases in a pattern of ridges: strips without ink that have ink on both sides.

A valley is such a strip too, but it has its like one period further on each side. So a strip is
compared with the emptiest strip of its own shape that each of its flanks holds.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.pyramid import blur, local_mean, smooth_fill
from ..measure.calibration import Calibration
from ..measure.period import HEADROOM

_DIRECTIONS = 32
# All in ridge periods: the strips' widths and lengths, how far off their flanks lie, and how much
# of the ink around counts as usual there. A narrow strip is empty by chance unless it is long.
_STRIPS, _FLANK, _USUAL = ((0.25, 7), (0.5, 5.5), (0.8, 4.5)), 1.4, 1.5
_SEED, _GROWN = 0.58, 0.35  # how much emptier a strip is than its flanks, in the usual ink
_FADED = 0.65  # beside a crease, what has less of the usual ink than this is its rim
_RIDGED = 0.25  # ridges have at least this share of the contrast of the best ones
_DARKEST = 0.1  # of the brightest light


def find_creases(plane: Array, known: Array, calibration: Calibration, report: Reporter) -> Array:
    """They have the colour of the paper, which is the side on which more of them are found."""
    period, noise = calibration.period / HEADROOM, calibration.noise[0]
    light = local_mean(np.where(known, plane / (np.abs(plane[known]).max() or 1), 0), known, period)
    plane = smooth_fill(calibration.normalise(plane[None], known), known)[0]
    # Without the shading, whose slope would pass for ink.
    smooth = blur(plane, period / 12) - blur(plane, 2 * period)
    waves = np.abs(smooth - blur(smooth, period / 2))
    # The geometric mean is high only where waves are all around, and not beside a lone line.
    contrast = np.exp(blur(np.log(waves + 1e-3 * waves.max() + 1e-9), _USUAL * period))
    least = np.sqrt(noise.variance(blur(plane, period))) / 4
    lit = contrast / np.maximum(light, _DARKEST)  # ridges in the shade are as good, but dimmer
    good = [each > _RIDGED * np.quantile(each, 0.9) for each in (contrast, lit)]
    ridged = (good[0] | good[1]) & (contrast > least)
    inks = [_ink(sign * smooth, period) * ridged for sign in (-1, 1)]
    found, evidence = np.zeros((2, *plane.shape), bool), np.zeros(2)
    for index in range(_DIRECTIONS):
        report(index / _DIRECTIONS)
        for side, ink in enumerate(inks):
            weight, cover = _along(ink, 180 * index / _DIRECTIONS, period)
            evidence[side] += weight
            found[side] |= cover
    return ndimage.binary_dilation(found[np.argmax(evidence)])


def _ink(darkness: Array, period: float) -> Array:
    """0 on the paper, and 1 on average."""
    side = 2 * round(period) + 1
    paper = blur(ndimage.minimum_filter(blur(darkness, period / 8), side), period / 2)
    ink = np.maximum(darkness - paper, 0)
    return np.minimum(ink / np.maximum(blur(ink, _USUAL * period), 1e-6), 2.5)


def _along(ink: Array, angle: float, period: float) -> tuple[float, Array | bool]:
    """The evidence for creases at one angle, and what they cover."""
    turned, step = ndimage.rotate(ink, angle, order=1), round(_FLANK * period)
    lead = np.zeros(turned.shape, np.float32)
    for width, length in _STRIPS:
        strip = ndimage.uniform_filter(turned, (_odd(width * period), _odd(length * period)))
        emptiest = np.pad(ndimage.minimum_filter1d(strip, _odd(period), 0), ((step, step), (0, 0)))
        flanks = np.minimum(emptiest[: -2 * step], emptiest[2 * step :])
        np.maximum(lead, np.minimum(flanks, 1) - strip, out=lead)
    if lead.max() <= _SEED:
        return 0, False
    middles = ndimage.binary_propagation(lead > _SEED, mask=lead > _GROWN)
    cover = ndimage.maximum_filter(middles, _odd(period))
    cover &= ndimage.uniform_filter1d(turned, _odd(2 * period), 1) < _FADED
    return float(np.maximum(lead - _SEED, 0).sum()), _back(cover, angle, ink.shape)


def _back(turned: Array, angle: float, shape: tuple[int, ...]) -> Array:
    cosine, sine = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    matrix = np.array([[cosine, -sine], [sine, cosine]])
    offset = (np.array(turned.shape) - 1) / 2 - matrix @ ((np.array(shape) - 1) / 2)
    return ndimage.affine_transform(turned, matrix, offset, shape, order=0)


def _odd(size: float) -> int:
    return 2 * round((size - 1) / 2) + 1 if size > 1 else 1
