"""Finds the stripes of one channel of a plane, which it reads a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, special

from ..._arrays import Array
from ..._arrays.layout import blocks
from ..._progress import Reporter
from .. import networks
from ..conventions import Crop, Part
from ..measure.flats import padding
from .lines import Direction, Lines
from .octaves import octaves
from .spectrum import PlaneSpectrum

# It returns a part of the plane, and in a movie also of its usual frame, with the known pixels.
Reader = Callable[[Part], Crop]

LEAST_LINES, LEAST_CELLS = 32, 4
# Stripes that nobody has pointed to need these log odds, and this share of the picture's contrast.
_PLAIN, _FAINTEST = 4, 0.05
_MOST_SETS, _SURVEYED = 3, 1024  # of stripes in different directions; the side that tells which
_LEAST_WAVES = 4  # in such a ripple
_STRETCH = 64  # cells; the network has learnt on lines of up to twice as many
_BLACKS = (0.05, 0.6)  # how far black may lie below the darkest places, as a share of the range


@dataclass(frozen=True, eq=False)
class StripeSet:
    """Offsets, or if there is a `black`, the logarithm of gains on the light above that."""

    lines: Lines
    field: Array  # (lines, cells)
    odds: float  # the logarithm of those that there are stripes
    period: float  # in pixels, if most of them are a ripple, and else 0
    height: float = 0.0  # their RMS
    black: float | None = None

    def of(self, values: Array, field: Array) -> Array:
        return (
            field if self.black is None else np.maximum(values - self.black, 0) * -np.expm1(-field)
        )


@dataclass(frozen=True)
class Stripes:
    sets: tuple[StripeSet, ...] = ()
    padding: tuple[float, ...] = ()  # values that were never measured, and so hold no stripes

    def within(self, values: Array, part: Part) -> Array:
        """What they add to the values of a part of the plane."""
        added = np.zeros(values.shape)
        for each in self.sets:
            added += each.of(values - added, each.lines.spread(each.field, part))
        return np.where(np.isin(values, self.padding), 0, added)


def find_stripes(
    read: Reader, shape: tuple[int, ...], way: str, report: Reporter, fixed: Stripes | None = None
) -> Stripes:
    """`way` is "horizontal", "vertical" or "any". They come on top of a movie's `fixed` ones."""
    found, done = Stripes(fixed.sets if fixed else (), _padding(read, shape, report)), []

    def rest(part: Part) -> Crop:
        report(0)
        planes, known = read(part)
        known = known & ~np.isin(planes[0], found.padding)
        planes = np.where(known, planes, 0).astype(float)
        planes[0] -= found.within(planes[0], part) * known
        return planes, known

    middle = tuple(slice(max(n - _SURVEYED, 0) // 2, min((n + _SURVEYED) // 2, n)) for n in shape)
    for _ in range(_MOST_SETS if way == "any" else 1):
        planes, known = rest(middle)  # type: ignore[arg-type]
        lattice, directions = False, []
        if min(shape) >= LEAST_CELLS**2 and known.any():
            spectrum = PlaneSpectrum(planes[0] - planes[1:].sum(0), known)
            lattice, directions = spectrum.lattice, spectrum.directions() if way == "any" else []
        directions = directions if way == "any" else [Direction(way == "vertical")]
        sets = [
            _fitted(rest, Lines(each, shape), lattice, _PLAIN * (way == "any"), report)
            for each in directions
            if each not in done
        ]
        if not (best := max(filter(None, sets), key=lambda each: each.height, default=None)):
            break
        found = replace(found, sets=(*found.sets, best))
        done.append(best.lines.direction)
    return found


def _padding(read: Reader, shape: tuple[int, ...], report: Reporter) -> tuple[float, ...]:
    values: set[float] = set()
    for planes, known in map(read, blocks(shape)):
        report(0)
        if (flat := padding(planes[:1], known)).any():  # a dead line is none
            values.update(np.unique(planes[0, ndimage.minimum_filter(flat, 5)]).tolist())
    return tuple(values)


def _fitted(
    read: Reader, lines: Lines, lattice: bool, least_odds: float, report: Reporter
) -> StripeSet | None:
    """As offsets or as shadows, whichever leaves the plane smoother."""
    if lines.shape[0] < LEAST_LINES or lines.shape[1] < LEAST_CELLS:
        return None
    sums = np.zeros((3, *lines.shape))
    for part in blocks(lines.plane_shape):
        planes, known = read(part)
        lines.add(sums[: 1 + len(planes)], np.concatenate([[known], planes]), part)
    shares, means = sums[0] / lines.cell, sums[1 : 1 + len(planes)] / np.maximum(sums[0], 1e-9)
    if not (seen := shares > 0.2).any() or not (span := np.ptp(means[0, seen])):
        return None
    low, high = np.quantile(means[0, seen], [0.01, 0.99])

    def fit(black: float | None) -> tuple[Array, StripeSet]:
        least = _BLACKS[0] * span / 4
        own = means if black is None else np.log(np.maximum(means - black, least))
        found = replace(
            _near_and_far(own[0] - own[1:].sum(0), shares, lines, lattice, report), black=black
        )
        added = found.of(means[0], found.field)
        steps = np.abs(np.diff(means[0] - added, axis=0))[seen[1:] & seen[:-1]]
        height = float(np.sqrt(np.average(added**2, weights=shares)))
        return steps, replace(found, height=height)

    steps, best = fit(None)
    if least_odds and _LEAST_WAVES * best.period > lines.shape[0]:
        lattice = True  # a few rows of things are too few to make peaks, and look like a ripple
        steps, best = fit(None)
    if best.odds < least_odds:
        return None
    shadows = (fit(float(low - each * (high - low or span))) for each in _BLACKS)
    fewer, shadow = min(shadows, key=lambda each: each[0].sum())
    if np.sum(steps - fewer) > 2 * np.linalg.norm(steps - fewer):  # by more than chance
        best = shadow
    if least_odds and best.height < _FAINTEST * np.diff(np.quantile(means[0, seen], [0.3, 0.7])):
        return None
    return replace(best, field=lines.sharpened(best.field).astype(np.float32))


def _near_and_far(
    means: Array, known: Array, lines: Lines, lattice: bool, report: Reporter
) -> StripeSet:
    """Offsets show best over a line's whole length, and curtains, which fade, over a stretch."""
    cells, width = means.shape[1], _STRETCH
    if cells <= 2 * width:
        return _estimated(means, known, lines, lattice, report)
    starts = np.arange(width) * cells // width
    shares, merged = np.add.reduceat([known, means * known], starts, 2)
    some = np.maximum.reduceat(known, starts, 1)
    whole = _estimated(merged / np.maximum(shares, 1e-9), some, lines, lattice, report)
    whole = replace(whole, field=whole.field.mean(1, keepdims=True))
    sums, weights, odds = np.zeros(means.shape), np.full(cells, 1e-9), []
    for start in np.linspace(0, cells - width, -(-2 * cells // width) - 1).astype(int):
        part, taper = np.s_[:, start : start + width], np.hanning(width + 2)[1:-1]
        if np.any(known[part] > 0.2):
            rest = means[part] - whole.field
            own = _estimated(rest, known[part], lines, lattice, report)
            sums[part] += taper * own.field * special.expit(own.odds)
            odds.append(own.odds)
        weights[part[1]] += taper
    return replace(whole, field=whole.field + sums / weights, odds=max(whole.odds, np.median(odds)))


def _estimated(
    means: Array, known: Array, lines: Lines, lattice: bool, report: Reporter
) -> StripeSet:
    centre, unit = np.median(means[known > 0.2]), np.std(means[known > 0.2]) or 1.0
    parts, frequency = octaves((means - centre) / unit, known, lattice)
    shown = {f"octave{index}": each.shown for index, each in enumerate(parts)}
    odds, *shares = networks.run("stripes", report, **shown)
    taken = [each.offers * share for each, share in zip(parts, shares, strict=True)]
    cosines = sum(
        each.cosines(own.sum(0), len(means)) for each, own in zip(parts, taken, strict=True)
    )
    ripple = 2 * sum(np.sum(each[0] ** 2) for each in taken) > np.sum(np.square(cosines))
    period = 1 / (frequency * np.hypot(1, lines.direction.slope)) if ripple else 0.0
    field = unit * fft.idct(cosines, axis=0, norm="ortho")
    return StripeSet(lines, field, float(odds.item()), float(period))
