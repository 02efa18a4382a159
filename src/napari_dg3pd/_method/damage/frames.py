"""Finds the rows of a movie's frame that are black, torn or flashed, by the frames around it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..filters.pyramid import blur

REACH = 3  # frames on each side; their median is right even if one of them is bad too
_LEAST_CELL, _MOST_CELLS = 4, 64
_LOST, _SURE = 1 / 3, 7  # rows that show less of the picture are torn; in standard errors
_ABRUPT = 4  # a flash is so many times as high as any change before or after it


def cell_width(columns: int) -> int:
    """Rows are compared as the means of stretches of so many pixels."""
    return max(_LEAST_CELL, -(-columns // _MOST_CELLS))


def bad_rows(frames: Sequence[Array], own: int) -> Array:
    """Of one among some frames of (rows, cells). At a stack's end, only blank rows are found."""
    cells = np.stack(frames)
    unknown = np.isnan(cells)
    if cells.shape[2] < _LEAST_CELL or unknown[own].all() or len(cells) < 3:
        return np.zeros(cells.shape[1], bool)
    cells = np.where(unknown, np.where(unknown[own], cells[~unknown].mean(), cells[own]), cells)
    # Rows of sparse counts are blank by chance, but then they are in the other frames too.
    blank = np.ptp(cells, axis=2) == 0
    rare = ndimage.maximum_filter1d(np.delete(blank, own, 0), 15).mean(0) <= 0.5
    bad = blank[own] & (rare | (blank[own].all() and np.median(blank.mean(1)) < 0.5))
    bad = ndimage.binary_opening(bad, np.ones(_LEAST_CELL))
    if 0 < own < len(cells) - 1:
        sides = np.median(cells[:own], 0), np.median(cells[own + 1 :], 0)
        cells[own] = np.where(unknown[own], np.mean(sides, 0), cells[own])
        bad |= _torn(cells[own], *sides) | _flashed(cells[own], *sides, cells[[own - 1, own + 1]])
    return bad


def _torn(own: Array, before: Array, after: Array) -> Array:
    """The band of rows that lacks the detail which the frames on both sides share.

    What only this frame shows does not count, so a cell that lights up is no fault.
    """
    own, before, after = (np.diff(each) for each in (own, before, after))
    first, last = (blur(each, 1.5) for each in (before, after))
    if np.sum(first * last) <= _LOST * np.sqrt(np.sum(first**2) * np.sum(last**2)):
        return np.zeros(len(own), bool)  # the picture changes too fast to miss any of it
    terms = _LOST * before * after - own * (before + after) / 2
    # Empty rows say nothing, and so go with the rows around them.
    evidence, variances = terms.sum(1), np.square(terms).sum(1)
    sums = np.r_[0, np.cumsum(evidence + np.sqrt(np.quantile(variances, 0.25)))]
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: stop + 1]))
    band = (np.arange(len(own)) >= start) & (np.arange(len(own)) < stop)
    return band & (evidence[band].sum() > _SURE * np.sqrt(variances[band].sum()))


def _flashed(own: Array, before: Array, after: Array, nearest: Array) -> Array:
    """Rows that jump as a whole by more than the picture's contrast, and come straight back."""
    usual = (before + after) / 2
    height = np.abs(np.clip(0, *np.quantile(own - usual, [0.1, 0.9], 1)))  # of nearly every cell
    changes = [
        np.median(np.abs(a - b), 1)
        for a, b in [(before, after), *((each, usual) for each in nearest)]
    ]
    least = _ABRUPT * np.maximum(changes[0], np.minimum(*changes[1:]))
    return height > np.maximum(least, usual.std())
