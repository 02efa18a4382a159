"""Looks over a part of an image for plain artefacts, which the user may not know a tool for."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..conventions import Crop, Part
from ..damage.detector import odds_of_damage
from ..damage.legends import legend_rows
from ..stripes.estimate import find_stripes

_LEAST_SIDE, _SIDE = 64, 288  # of the part
_SPIKES, _SURE = 5, 3  # so many pixels, with at least these log odds
_VISIBLE = 0.5  # of the noise: the least height of stripes
_FARTHEST, _BEYOND_CHANCE = 12, 7  # of a zigzag: its offset in pixels, and in standard errors


def artefacts(crop: Crop, sigma: float, stripes_stay: bool, report: Reporter) -> dict[str, float]:
    """Those in the middle of a crop whose noise has the level `sigma`, each with a measure."""
    plane, known = crop
    if min(known.shape) < _LEAST_SIDE:
        return {}
    # The part starts on an even row.
    part = [slice(start := max(n - _SIDE, 0) // 4 * 2, start + _SIDE) for n in known.shape]
    plane, known = plane[*part], (known & ~legend_rows(plane)[:, None])[*part]

    def read(own: Part) -> Crop:
        return plane[None, *own], known[own]

    sets = find_stripes(read, known.shape, "any", report).sets if stripes_stay else ()
    found = {
        "ripple" if each.period else "stripes": each.height
        for each in sets
        if each.height > _VISIBLE * sigma
    }
    if (spikes := np.sum(odds_of_damage(plane, known, [], report)[0] > _SURE)) >= _SPIKES:
        found["spikes"] = int(spikes)
    return found | ({"zigzag": offset} if (offset := zigzag(plane, known)) else {})


def zigzag(plane: Array, known: Array) -> float:
    """The offset of a two-way scan, by cross-correlation of odd rows with their neighbours.

    A slanting edge shifts the row above and the row below opposite ways, and so cancels.
    """
    pairs = known[:, 2:] & known[:, :-2]
    slopes = np.where(pairs, plane[:, 2:] - plane[:, :-2].astype(float), 0)
    slopes = np.tanh(slopes / (3 * np.abs(slopes).mean() + 1e-30))  # no few edges rule the sums
    odd, even = slopes[1:-1:2, _FARTHEST:-_FARTHEST], slopes[:-2:2] + slopes[2::2]
    windows = np.lib.stride_tricks.sliding_window_view(even, odd.shape[1], 1)[:, ::-1]
    products = np.einsum("yx,ylx->ly", odd, windows)
    means = products.mean(1)
    best = 1 + int(np.argmax(means[1:-1]))
    leads = products[best] - products[-1 - best]
    if leads.mean() * np.sqrt(len(leads)) <= _BEYOND_CHANCE * leads.std():
        return 0.0
    before, top, after = means[best - 1 : best + 2]
    shift = np.clip((after - before) / (2 * (2 * top - before - after) + 1e-30), -0.5, 0.5)
    return round(float(best - _FARTHEST + shift), 1)
