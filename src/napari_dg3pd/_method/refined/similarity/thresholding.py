"""Iterative thresholding: an estimate from the strongest local frequencies.

See Guleryuz (2006), Nonlinear approximation based image recovery using adaptive sparse
reconstructions and iterated denoising.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._progress import Reporter
from ...filters.continuation import Continuation
from ...filters.local import share_around_known
from ..recording import LEAST_SIGMA
from .observation import Observation

_FIRST_LEVEL = 200  # near the intensity range, so that only strong waves pass at first
_LEAST_FALL = 3  # in heavy noise the first level still lies this many times above the last
_LAST_LEVEL = 2  # in sigmas. Some noise passes, because later stages remove that more easily.
_SPARSE_LEVEL = 1.4  # for sparse counts, whose noise is mostly weaker than it is taken to be
_STEPS, _FAST_STEPS, _STEPS_WITHOUT_HOLES = 32, 13, 3  # it is the filling that needs a slow fall
_AVERAGED_STEPS = 4  # each shifts the windows, so their mean shows no grid
_STEPS_PER_LOOK = 4  # after so many, the fill has changed enough to whiten the data again
# Only the strongest waves cross a wide hole, and they take their time. So each pixel of depth
# beyond that of a narrow hole adds steps above the first level, as far as a window can reach.
_NARROW, _MOST_EXTRA_DEPTH, _STEPS_PER_PIXEL, _CROSSING_FACTOR = 8, 30, 3, 4


def thresholded(data: Observation, report: Reporter) -> Array:
    """Threshold at a falling level, and average the last steps."""
    levels, channels = _falling_levels(data), [Continuation(v, data.known) for v in data.values]

    def step(level: float) -> Array:
        return np.stack([channel.step(level) for channel in channels])

    for done, level in enumerate(levels, 1):
        estimate = step(level)
        if done % _STEPS_PER_LOOK == 0 and data.colour is not None and data.depth.any():
            data.look_again(estimate)
            for channel, plane in zip(channels, data.values, strict=True):
                channel.observe(plane)
        report(done / (len(levels) + _AVERAGED_STEPS))
    return np.mean([step(levels[-1]) for _ in range(_AVERAGED_STEPS)], axis=0)


def _falling_levels(data: Observation) -> Array:
    # The noise in a window falls about as the root of its known share.
    noise = data.sigma * share_around_known(data.known, _NARROW) ** 0.4
    last = max((_SPARSE_LEVEL if data.sparse else _LAST_LEVEL) * noise, _LAST_LEVEL * LEAST_SIGMA)
    first, steps = max(_FIRST_LEVEL, _LEAST_FALL * last), _FAST_STEPS if data.fast else _STEPS
    levels = np.geomspace(first, last, steps if data.depth.any() else _STEPS_WITHOUT_HOLES)
    crossing = int(_STEPS_PER_PIXEL * np.clip(data.depth.max() - _NARROW, 0, _MOST_EXTRA_DEPTH))
    return np.r_[np.geomspace(_CROSSING_FACTOR * first, first, crossing), levels]
