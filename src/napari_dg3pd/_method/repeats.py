"""Dictionary fills for textures that repeat closely, such as lattices.

Small patches cannot see across a wide hole, and they learn from the faded fill inside it. Here
large patches learn only from other, well-known ones. That is far better where close copies exist
and worse elsewhere, so it is used only where it also reproduces the known pixels.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._progress import Reporter
from .local import bell, fade, known_mean
from .patch_model import Pass

Array = np.ndarray
PatchPass = Callable[[Array, Pass, int, Array, Reporter], Array]

_TRIALS, _ROUNDS = 2, 3
_POLISH = Pass(16, 10, radius=47)
_JUDGING_RADIUS = 24


def copy_repeats(
    patch_pass: PatchPass,
    estimate: Array,
    known: Array,
    sigma: float,
    period: float,
    report: Reporter,
) -> Array:
    """Return `estimate` with dictionary fills blended in."""
    size = int(np.clip(0.45 * period, 24, 32))
    plan = Pass(size, size // 2, radius=55, from_dictionary=True)
    allowed = 1 - fade(bell(_energy(estimate), 8) / (0.01 * sigma**2 + 1), 2)  # not on flat ground
    copied, weight = estimate, allowed
    for turn, step in enumerate([plan] * _ROUNDS + [_POLISH]):
        wanted = weight > 0.1
        if not (wanted & known).any():
            return estimate
        span = report.part(turn / (_ROUNDS + 1), (turn + 1) / (_ROUNDS + 1))
        copied = patch_pass(copied, step, turn, wanted, span)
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
