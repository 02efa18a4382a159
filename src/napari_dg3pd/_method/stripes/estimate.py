"""The stripes of one channel of a plane. Rows are in the stripes' direction throughout."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..conventions import INTENSITY_RANGE
from ..filters.pyramid import smooth_fill
from .lattices import sparing_lattices
from .octaves import cosines_at, octaves
from .strengths import strengths

LEAST_ROWS, LEAST_CELLS = 32, 4
_ROUNDS = 3
_LASTING, _EDGE = 41, 8  # an edge lasts for half so many rows, and is so many usual rises high
_RAW = 4  # in a raw probe scan, the rows' levels span this many times the contrast within them
_ROUGH, _WANDER, _FAR = 3, 1.7, 8  # they bend beyond chance, and so much more over so many rows
_SHORTEST, _MOST_COSINES = 32, 128  # half a period along the row, in pixels
_DARK = 0.05  # of the range: how far black is taken to lie below the darkest places
_SMOOTHER = 0.99  # shadows must leave the plane this much smoother than offsets do


@dataclass(frozen=True, eq=False)
class Stripes:
    """Offsets, or if there is a `black`, the logarithm of gains on the light above that."""

    cosines: Array  # (rows, cosines)
    length: float  # over which the cosines run, in pixels
    black: float | None = None

    def within(self, values: Array, rows: slice, columns: Array) -> Array:
        """What they add to these values, which lie in some rows and at the places `columns`."""
        waves = cosines_at((columns + 0.5) / self.length, self.cosines.shape[1])
        field = self.cosines[rows] @ waves.T
        if self.black is None:
            return field
        return np.maximum(values - self.black, 0) * -np.expm1(-field)


def find_stripes(means: Array, known: Array, cell: int, report: Reporter = SILENT) -> Stripes:
    """`means` are those of stretches of `cell` pixels, and `known` is the share of each that is."""
    length, none = means.shape[1] * cell, np.zeros((len(means), 1))
    seen = known > 0
    if len(means) < LEAST_ROWS or means.shape[1] < LEAST_CELLS or not seen.any():
        return Stripes(none, length)
    low, high = np.quantile(means[seen], [0.01, 0.99])
    if not (span := high - low or np.ptp(means[seen])):
        return Stripes(none, length)
    levels = np.where(seen, means - low, 0) / span
    offsets = _fitted(INTENSITY_RANGE * levels, known, cell, report.part(0, 0.5))
    if not offsets.any():
        return Stripes(none, length)
    light = np.log(np.maximum(levels + _DARK, _DARK / 2))
    gains = _fitted(INTENSITY_RANGE * light, known, cell, report.part(0.5, 1))
    added = Stripes(offsets * (span / INTENSITY_RANGE), length)
    shadows = Stripes(gains / INTENSITY_RANGE, length, float(low - _DARK * span))

    def roughness(stripes: Stripes) -> float:
        middles = (np.arange(means.shape[1]) + 0.5) * cell - 0.5
        left = means - stripes.within(means, slice(None), middles)
        return float(np.sum(np.abs(np.diff(left, axis=0)) * known[1:] * known[:-1]))

    return shadows if roughness(shadows) < _SMOOTHER * roughness(added) else added


def _fitted(means: Array, known: Array, cell: int, report: Reporter) -> Array:
    """(rows, cosines). Each round weighs the places by what the last one left there."""
    rows, cells = means.shape
    parts, slow = list(octaves(known, cell)), np.clip(cells * cell // _SHORTEST, 1, _MOST_COSINES)
    places, cosines = (np.arange(cells) + 0.5) / cells, np.zeros((rows, 1))
    filled = smooth_fill(means[None], known > 0)[0]
    spared, raw = sparing_lattices(filled, slow), _is_raw(filled)
    if not raw:
        means = means - _level_edges(filled)
    for turn in range(_ROUNDS):
        field = cosines @ cosines_at(places, cosines.shape[1]).T
        filled = field + _filled(means - field, known > 0, by_rows=raw and not turn)
        spectrum = spared * fft.dct(filled, axis=0, norm="ortho")
        for octave in parts:
            octave.look(spectrum, slow, level=raw and not turn)
            report(turn / _ROUNDS)
        powers = strengths(parts)
        cosines = np.zeros((rows, len(powers[0])))
        if not np.any(powers):
            break
        for octave, power in zip(parts, powers, strict=True):
            octave.fit(power)
            own = fft.dct(octave.stripes, axis=0, norm="ortho")
            cosines[: len(octave.gain)] += octave.gain * own
            report(turn / _ROUNDS)
        cosines = fft.idct(cosines, axis=0, norm="ortho")
    return cosines


def _is_raw(means: Array) -> bool:
    """Any level jump is then a fault. In other images, one far beyond the stripes is real."""
    levels = np.median(means, axis=1, keepdims=True)
    contrast = np.ptp(np.quantile(means - levels, [0.01, 0.99]))
    # Layers and slopes span as much, but the levels of a scan also wander at random.
    near, far = (means[2 * k :] - 2 * means[k:-k] + means[: -2 * k] for k in (1, _FAR))
    bends, wide = (np.median(each, axis=1, keepdims=True) for each in (near, far))
    chance = np.median(np.abs(near - bends)) / np.sqrt(means.shape[1])
    return bool(
        np.ptp(levels) > _RAW * contrast
        and _ROUGH * chance < np.median(np.abs(bends)) < np.median(np.abs(wide)) / _WANDER
    )


def _level_edges(means: Array) -> Array:
    """The picture's steps that run along the rows. They hold all frequencies, as stripes do."""
    rises = np.median(np.diff(means, axis=0, prepend=means[:1]), axis=1)
    lasting = ndimage.median_filter(np.cumsum(rises), _LASTING, mode="nearest")
    steps = np.diff(lasting, prepend=lasting[0])
    far = np.abs(ndimage.convolve1d(steps, np.ones(3))) > _EDGE * np.median(np.abs(rises))
    return np.cumsum(steps * far)[:, None]


def _filled(means: Array, seen: Array, by_rows: bool) -> Array:
    """`by_rows`, a hole takes the level of its own row."""
    levels = np.zeros((len(means), 1))
    if by_rows:
        counts = seen.sum(1, keepdims=True)
        levels = np.where(seen, means, 0).sum(1, keepdims=True) / np.maximum(counts, 1)
        levels = smooth_fill(levels[None], counts > 0)[0]
    return levels + smooth_fill((means - levels)[None], seen)[0]
