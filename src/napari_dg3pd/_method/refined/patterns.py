"""Stage 2: a first estimate, from the strongest local frequencies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._progress import Reporter
from ..filters.continuation import continue_spectrum
from .draft import LEAST_SIGMA, Draft

_FIRST_LEVEL = 200  # near the intensity range, so that only strong waves pass at first
_LEAST_FALL = 3  # in heavy noise the first level still lies this many times above the last
_LAST_LEVEL = 1.5  # in sigmas. It is low, because later stages remove noise but add no detail.
_SHARE_POWER = 0.4  # the noise in a window falls about as the root of its known share
_LOWEST_LEVEL = 2 * LEAST_SIGMA  # at zero, nothing would move into the holes
_STEPS, _STEPS_WITHOUT_HOLES = 32, 8  # it is the filling that needs a slow fall
_AVERAGED_STEPS = 8  # each shifts the windows, so their mean shows no grid
# Only the strongest waves cross a wide hole, and they take their time. So each pixel of depth
# beyond that of a narrow hole adds steps above the first level, as far as a window can reach.
_NARROW, _MOST_EXTRA_DEPTH, _STEPS_PER_PIXEL, _CROSSING_FACTOR = 8, 30, 3, 4


def continue_patterns(draft: Draft, report: Reporter, picture: Callable[[], np.ndarray]) -> None:
    """Threshold at a falling level, and average the last steps."""
    falling = _falling_levels(draft)
    levels = np.r_[falling, [falling[-1]] * _AVERAGED_STEPS]
    for channel, (plane, estimate) in enumerate(zip(draft.observed, draft.estimate, strict=True)):
        for step, latest in enumerate(continue_spectrum(plane, draft.known, levels)):
            estimate += (latest - estimate) / max(1, step - len(falling) + 1)
            report((channel + step / len(levels)) / len(draft.observed), picture)


def _falling_levels(draft: Draft) -> np.ndarray:
    last = max(_LAST_LEVEL * draft.sigma * draft.share**_SHARE_POWER, _LOWEST_LEVEL)
    first = max(_FIRST_LEVEL, _LEAST_FALL * last)
    levels = np.geomspace(first, last, _STEPS if draft.depth.any() else _STEPS_WITHOUT_HOLES)
    crossing = int(_STEPS_PER_PIXEL * np.clip(draft.depth.max() - _NARROW, 0, _MOST_EXTRA_DEPTH))
    return np.r_[np.geomspace(_CROSSING_FACTOR * first, first, crossing), levels]
