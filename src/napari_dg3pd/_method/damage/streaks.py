"""Finds rows, and stretches of rows, that jump away from those on both sides.

Planes are as in `spikes`. Columns are found by turning the plane.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.pyramid import smooth_fill
from .spikes import LEAST_NOISE, MAD_TO_SIGMA

_MARGIN = 3  # mirrored rows above and below
# By width: the share of the next step out that a cubic through the rows outside would add, and the
# most that step may be of the jump. A real line with a sigma of 0.7 pixels has more.
_BANDS = {1: (1 / 3, 0.36), 2: (1 / 2, 0.22), 3: (3 / 5, 0.15)}
_RUN, _SHORTEST = 17, 14  # pixels: over which a jump must hold, and of a scar
_SCAR, _LINE = 2.5, 1.5  # the least jumps, in noise levels
_SURE = 6  # times the usual jump nearby
_NEARBY, _THIRD_TO_SIGMA = (41, 3), 2.35  # in rows and in runs
_STEADY = 14  # a scar's mean jump, in standard errors
_END = 7  # pixels that are looked at beyond it and beside it
_SIGNS = 6  # of eight
_WHOLE = 0.75  # a scar across this share of the row is a line
_WIDEST_DEAD = 1 / 8  # of the plane


@dataclass(frozen=True)
class _Band:
    """For each place as the first of `width` rows: its steps up from the rows on each side."""

    width: int
    above: Array
    below: Array
    shoulder: Array  # the mean of the next steps out
    bare: Array  # what is left of that if a ridge under the band is taken off
    inner: Array  # how far the middle of three rows differs from the others

    def part(self, row: int, along: slice) -> _Band:
        parts = self.above, self.below, self.shoulder, self.bare, self.inner
        return _Band(self.width, *(each[row : row + 1, along] for each in parts))

    def smoothed(self, along: int) -> _Band:
        """By medians over runs, which overlap by half."""
        along = min(along, self.above.shape[1])
        parts = self.above, self.below, self.shoulder, self.bare, self.inner
        runs = (np.lib.stride_tricks.sliding_window_view(each, along, 1) for each in parts)
        return _Band(self.width, *(np.median(each[:, :: along // 2 + 1], 2) for each in runs))

    @property
    def jump(self) -> Array:
        return (self.above + self.below) / 2 - _BANDS[self.width][0] * self.shoulder

    def abrupt(self, slack: float = 1) -> Array:
        """A gap between two scars has shoulders that fall as far as it rises."""
        height = (self.above + self.below) / 2
        side, size = np.sign(height), np.abs(height)
        shoulder, flat = side * self.bare, np.abs(self.inner) < 0.3 * size
        both = np.minimum(side * self.above, side * self.below) > 0.55 * size
        return (
            both
            & flat
            & (shoulder < slack * _BANDS[self.width][1] * size)
            & (shoulder > -0.7 * size)
        )


def find_streaks(plane: Array, known: Array, noise: float) -> tuple[Array, Array]:
    """Return the whole lines, and the scars."""
    lines, scars = np.zeros(len(plane), bool), np.zeros(plane.shape, bool)
    if len(plane) > 4 * _MARGIN and plane.shape[1] >= _SHORTEST:
        lines = _dead_rows(plane, known) | _offset_rows(plane, noise)
        level = _levelled(plane)
        noise = min(noise, _grain(plane))
        if (scars := _scars(level, noise)).any():  # one may have hidden the next
            scars |= _scars(smooth_fill(level[None], ~scars)[0], noise)
        lines |= scars.mean(1) > _WHOLE
    return lines[:, None] & known, scars & known & ~lines[:, None]


def _bands(plane: Array) -> Iterator[_Band]:
    padded = np.pad(plane, ((_MARGIN, 2 * _MARGIN), (0, 0)), "reflect")

    def row(offset: int) -> Array:
        return padded[_MARGIN + offset : _MARGIN + offset + len(plane)]

    for width in _BANDS:
        up, down = row(-1) - row(-2), row(width) - row(width + 1)
        shoulder, slope = (up + down) / 2, (up - down) / 2
        inner = row(1) - (row(0) + row(2)) / 2 if width == 3 else (row(0) - row(width - 1)) / 4
        above, below = row(0) - row(-1) - slope / 2, row(width - 1) - row(width) + slope / 2
        further = (row(-2) - row(-3) + row(width + 1) - row(width + 2)) / 2
        ridge = np.clip(further, np.minimum(shoulder, 0), np.maximum(shoulder, 0))
        yield _Band(width, above, below, shoulder, shoulder - 0.7 * ridge, inner)


def _dead_rows(plane: Array, known: Array) -> Array:
    """Bands of one value between rows in which that value is rare."""
    level = np.median(plane, axis=1, keepdims=True)
    dead = ((plane == level) | ~known).all(1) & (known.mean(1) > 0.5)
    for (band,) in ndimage.find_objects(ndimage.label(dead)[0]):
        beside = [row for row in (band.start - 1, band.stop) if 0 <= row < len(plane)]
        widest = max(_WIDEST_DEAD * len(plane), _MARGIN) if len(beside) == 2 else _MARGIN
        alike = np.mean(plane[beside] == level[band.start], axis=1)
        dead[band] = band.stop - band.start <= widest and alike.max() < 0.3
    return dead


def _offset_rows(plane: Array, noise: float) -> Array:
    """Rows that jump in each quarter of their length, and much further than rows usually do."""
    found = np.zeros(len(plane), bool)
    for band in _bands(plane):
        whole, parts = band.smoothed(plane.shape[1]), band.smoothed(plane.shape[1] // 4)
        jump = whole.jump[:, 0]
        least = max(_SURE * MAD_TO_SIGMA * np.median(np.abs(jump)), _LINE * noise)
        held = np.min(np.sign(whole.jump) * parts.jump, axis=1) > 0.3 * np.abs(jump)
        for first in np.flatnonzero(whole.abrupt()[:, 0] & held & (np.abs(jump) > least)):
            _mark(found[:, None], plane, int(first), band.width, slice(None), noise)
    return found


def _grain(plane: Array) -> float:
    """The noise within rows. The noise model counts their offsets too."""
    along = MAD_TO_SIGMA * np.median(np.abs(np.diff(plane, axis=1))) / np.sqrt(2)
    contrast = np.ptp(np.quantile(plane - np.median(plane, axis=1, keepdims=True), [0.01, 0.99]))
    return float(max(along, LEAST_NOISE * contrast, 1e-6))


def _levelled(plane: Array) -> Array:
    """Without the offsets of its rows, if most rows have one, as in a raw probe scan."""
    steps = np.diff(plane, axis=0)
    usual = np.median(steps, axis=1, keepdims=True)
    offsets = MAD_TO_SIGMA * np.median(np.abs(np.diff(usual, axis=0))) / np.sqrt(3)
    chance = MAD_TO_SIGMA * np.median(np.abs(steps - usual)) / np.sqrt(plane.shape[1])
    if offsets <= max(3 * chance, _grain(plane) / 3):
        return plane
    return plane - np.cumsum(np.vstack([usual[:1] * 0, usual]), axis=0)


def _scars(plane: Array, noise: float) -> Array:
    """Each is followed along its row from the run in which it is surest."""
    found, seeds, bands = np.zeros(plane.shape, bool), [], list(_bands(plane))
    run = min(_RUN, plane.shape[1])
    for band in bands:
        runs = band.smoothed(run)
        size = np.abs(runs.jump)
        # A scar disturbs six rows or more, so the usual jump is taken from the quietest third.
        usual = _THIRD_TO_SIGMA * ndimage.percentile_filter(size, 33, _NEARBY, mode="mirror")
        sure = runs.abrupt(slack=1.6) & (size > np.maximum((_SURE - 1) * usual, _SCAR * noise))
        sure[0] = sure[-band.width :] = False  # a ridge that the border cuts has one side only
        for row, at in zip(*np.nonzero(sure), strict=True):
            seeds.append((runs.jump[row, at], band.width, row, at * (run // 2 + 1) + run // 2))
    jumps = {band.width: (band.jump, band) for band in bands}
    for height, width, row, column in sorted(seeds, key=lambda seed: -abs(seed[0])):
        if found[row : row + width, column].all():
            continue
        jump, band = jumps[width]
        # Both sides must jump, or else the scar has ended and an edge goes on.
        sides = np.minimum(band.above[row] / height, band.below[row] / height)
        share = np.minimum(jump[row] / height, sides + 0.4)
        gains = np.clip(share - min(0.5, _SURE * noise / abs(height)), -0.5, 0.5)
        start, stop = column + 1 - _reach(gains[column::-1]), column + _reach(gains[column:])
        if stop - start >= _SHORTEST and _is_scar(band, jump / height, row, slice(start, stop)):
            _mark(found, plane, row, width, slice(max(start - 1, 0), stop + 1), noise)
    return found


def _is_scar(band: _Band, jumps: Array, row: int, along: slice) -> bool:
    """`jumps` are shares of its own. Texture may hide any one sign, and a real line show a few."""
    own = jumps[row, along]
    height, length = np.median(own), len(own)
    error = MAD_TO_SIGMA * np.median(np.abs(own - height)) / np.sqrt(length)
    # A slanting line leaves its rows towards its ends, and goes on in the next ones.
    straight = band.part(row, along).smoothed(length // 2).abrupt().mean() > 0.6
    near = jumps[max(row - 1, 0) : row + 2]
    beyond = near[:, max(along.start - _END, 0) : along.start], near[:, along.stop :][:, :_END]
    ends = [np.median(end, axis=1).max() < 0.3 * height if end.size else straight for end in beyond]
    flanks = jumps[: max(row - band.width - 1, 0)][-_END:], jumps[row + band.width + 2 :][:_END]
    busy = min(np.sqrt(np.mean(np.median(f[:, along], axis=1) ** 2)) for f in flanks if f.size)
    graded = height > np.outer([_STEADY * error, _SURE * busy], [1, 2])
    return bool(2 * straight + sum(ends) + graded.sum() >= _SIGNS)


def _reach(gains: Array) -> int:
    """The length whose gains sum highest, before they have fallen too far from their best."""
    sums = np.cumsum(np.r_[0, gains])
    return int(np.argmax(sums[np.logical_and.accumulate(sums > np.maximum.accumulate(sums) - 3)]))


def _mark(found: Array, plane: Array, first: int, width: int, along: slice, noise: float) -> None:
    """Mark a band, and a row on either side that goes part of the way with it."""
    found[first : first + width, along] = True
    for edge, out in [(first, -1), (first + width - 1, 1)]:
        if 0 <= edge + 3 * out < len(plane) and edge < len(plane):
            own, rim, next_, far = (plane[edge + k * out, along] for k in range(4))
            jump = np.median(own - rim)
            lifts = np.sign(jump) * (rim - 2 * next_ + far)
            doubt = 3 * MAD_TO_SIGMA * np.median(np.abs(lifts - np.median(lifts)))
            if np.median(lifts) > max(0.08 * abs(jump), noise, doubt / np.sqrt(len(lifts) / 4)):
                found[edge + out, along] = True
