"""Dictionary fills for textures that repeat closely, such as lattices.

Small patches cannot see across a wide hole, and they learn from the faded fill inside it. Here
large patches learn only from other, well-known ones. That is far better where close copies exist
and worse elsewhere, so it is used only where it also reproduces the known pixels.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._progress import Reporter
from ..filters.local import bell, fade, known_mean
from .patches import Pass

Array = np.ndarray
PatchPass = Callable[[Array, Pass, int, Array, Reporter], Array]

_TRIALS, _ROUNDS = 2, 3
_ADVANCE = 6
_POLISH = Pass(16, 10, radius=47)
_JUDGING_RADIUS = 24


def copy_repeats(
    patch_pass: PatchPass,
    estimate: Array,
    depth: Array,
    sigma: float,
    period: float,
    report: Reporter,
) -> Array:
    """Return `estimate` with dictionary fills blended in. `depth` is that of the holes."""
    size = int(np.clip(0.45 * period, 24, 32))
    plan = Pass(size, size // 2, radius=55, from_dictionary=True)
    known = depth == 0
    flat = fade(known_mean(_energy(estimate), known, 8) / (0.01 * sigma**2 + 1), 2)
    copied, weight, allowed = estimate, 1 - flat, 1 - flat
    # A round carries the pattern a few pixels into a hole, so deep holes get more of them.
    inward = range(_ADVANCE, min(depth.max(), plan.radius) - _ADVANCE, _ADVANCE // 2)
    rounds = [(plan, 0)] * _ROUNDS + [(plan, least) for least in inward] + [(_POLISH, 0)]
    for turn, (step, least) in enumerate(rounds):
        wanted = weight > 0.1
        if not (wanted & known).any():
            return estimate
        span = report.part(turn / len(rounds), (turn + 1) / len(rounds))
        copied = patch_pass(copied, step, turn, wanted & (depth >= least), span)
        if turn < _TRIALS:
            weight = allowed * _trust(copied, estimate, wanted & known, sigma)
            allowed = np.minimum(3 * weight, 1)
            copied = estimate + allowed * (copied - estimate)
    # On known pixels both are good and their errors differ, so the copy does not take over fully.
    weight = weight * (1 - 0.4 * bell(known.astype(np.float32), 1.5))
    return estimate + weight * (copied - estimate)


def _trust(copied: Array, estimate: Array, judged: Array, sigma: float) -> Array:
    """From 0 to 1, by how closely the copy matches the estimate on the `judged` pixels."""
    gap = ((copied - estimate) ** 2).sum(0)
    error = known_mean(gap, judged, _JUDGING_RADIUS)
    energy = known_mean(_energy(copied), judged, _JUDGING_RADIUS)
    repeats = fade(error / (0.025 * energy + 1e-9), 4)
    within_noise = fade(error / (0.055 * sigma**2 + 1e-9), 4)
    # A gap far above the copy's usual error is the estimate's fault, as in a wide hole.
    estimate_failed = 1 - 5 * error / (bell(gap, 5) + 1e-9)
    return repeats * np.maximum(within_noise, estimate_failed)


def _energy(planes: Array) -> Array:
    return np.sum([(plane - bell(plane, 8)) ** 2 for plane in planes], axis=0)
