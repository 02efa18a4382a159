"""Stage 2: a first estimate, from the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._progress import Reporter
from ..filters.continuation import Continuation
from .draft import LEAST_SIGMA, Draft
from .twins import Twins

_FIRST_LEVEL = 200  # near the intensity range, so that only strong waves pass at first
_LEAST_FALL = 3  # in heavy noise the first level still lies this many times above the last
_LAST_LEVEL = 2  # in sigmas. Some noise passes, because later stages remove that more easily.
_SPARSE_LEVEL = 1.4  # for sparse counts, whose noise is mostly weaker than it is taken to be
_SHARE_POWER = 0.4  # the noise in a window falls about as the root of its known share
_LOWEST_LEVEL = 2 * LEAST_SIGMA  # at zero, nothing would move into the holes
_STEPS, _FAST_STEPS, _STEPS_WITHOUT_HOLES = 32, 13, 3  # it is the filling that needs a slow fall
_AVERAGED_STEPS = 4  # for each twin; each shifts the windows, so their mean shows no grid
_STEPS_PER_LOOK = 4  # after so many, the fill has changed enough to whiten the data again
# Only the strongest waves cross a wide hole, and they take their time. So each pixel of depth
# beyond that of a narrow hole adds steps above the first level, as far as a window can reach.
_NARROW, _MOST_EXTRA_DEPTH, _STEPS_PER_PIXEL, _CROSSING_FACTOR = 8, 30, 3, 4


def continue_patterns(
    twins: Twins, report: Reporter, picture: Callable[[], np.ndarray] | None
) -> None:
    """Threshold at a falling level, and average the last steps. Each twin has its own."""
    draft, levels = twins.mean, _falling_levels(twins)
    channels = [Continuation(plane, draft.known) for plane in draft.observed]

    def observe(draft: Draft) -> None:
        for channel, plane in zip(channels, draft.observed, strict=True):
            channel.observe(plane)

    def step(level: float) -> np.ndarray:
        return np.stack([channel.step(level) for channel in channels])

    for done, level in enumerate(levels, 1):
        draft.estimate = step(level)
        if done % _STEPS_PER_LOOK == 0 and twins.observation.mixes_holes:
            twins.observe()
            observe(draft)
        report(done / (len(levels) + 2 * _AVERAGED_STEPS), picture)
    twins.part()
    estimates = []
    for twin in twins.drafts:
        observe(twin)
        estimates.append(np.mean([step(levels[-1]) for _ in range(_AVERAGED_STEPS)], axis=0))
        report(1)
    twins.adopt(np.stack(estimates))


def _falling_levels(twins: Twins) -> np.ndarray:
    draft, steps = twins.mean, _FAST_STEPS if twins.fast else _STEPS
    sigmas = _SPARSE_LEVEL if twins.observation.calibration.sparse else _LAST_LEVEL
    last = max(sigmas * draft.sigma * draft.share**_SHARE_POWER, _LOWEST_LEVEL)
    first = max(_FIRST_LEVEL, _LEAST_FALL * last)
    levels = np.geomspace(first, last, steps if draft.depth.any() else _STEPS_WITHOUT_HOLES)
    crossing = int(_STEPS_PER_PIXEL * np.clip(draft.depth.max() - _NARROW, 0, _MOST_EXTRA_DEPTH))
    return np.r_[np.geomspace(_CROSSING_FACTOR * first, first, crossing), levels]
