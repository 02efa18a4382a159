"""Exemplar inpainting, for textures that repeat closely, such as lattices.

Small patches cannot see across a wide hole, and they learn from the faded fill inside it. Here
large patches learn only from other, well-known ones. That is far better where close copies exist
and worse elsewhere, so it is used only where it also reproduces the known pixels. See Wexler,
Shechtman and Irani (2007), Space-time completion of video.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._arrays import Array
from ...._progress import Reporter
from ...filters.local import fade, gaussian_blur, known_mean
from .copies import TEXTURE_RADIUS, may_repeat
from .nlbayes import Pass, patch_pass
from .observation import Observation

# A patch spans about one repeat (the period is twice that), within limits set by holes and time.
_SIZE_PER_PERIOD, _SIZES = 0.45, (24, 32)
_SEARCH_RADIUS = 63  # past a wide hole, to the well-known patches around it
_ROUNDS, _TRIALS = 4, 2  # the first are judged, so that the rest skip what does not repeat
_ADVANCE = 6  # the pixels by which a round carries the pattern into a hole
_POLISH = Pass(16, 8, _SEARCH_RADIUS)  # smaller patches fit the copies to their surroundings
_LEAST_WEIGHT = 0.1  # below it, a copy would not show and is not worth its time
_BENEFIT = 3  # of the doubt: a copy improves over the rounds, so a third of the trust keeps it all
# On known pixels both are good and their errors differ, so the estimate keeps this share near them.
_KEPT, _KEPT_RADIUS = 0.25, 1.5
# Where a copy has this much weight, a pass that takes the noise for so many times stronger follows
# the data no longer. It tells what the other repeats lead one to expect.
_SURE, _BLIND = 0.3, 6
_JUDGING_RADIUS, _STEEPNESS = 24, 4  # a whole patch is judged, so the verdict can be sharp
_TEXTURE_ERROR = 0.025  # of the texture's energy; a copy that errs more is only a likeness
_NOISE_ERROR = 0.055  # of the noise variance; two good estimates differ by about this
# A local gap this many times the copy's usual error is the estimate's fault, as in a wide hole.
_FAILURE, _FAILURE_RADIUS = 5, 5


def from_exemplars(
    data: Observation, estimate: Array, report: Reporter
) -> tuple[Array, Array, Array]:
    """Where the texture repeats closely, take it from its well-known copies.

    Return the new estimate, where it repeats, and what the other repeats lead one to expect.
    """
    known, rounds, copies = data.known, _rounds(data), estimate
    weight = allowed = may_repeat(estimate[0], known, data.sigma, _SEARCH_RADIUS, report.part(0, 0))
    for turn, (plan, least_depth) in enumerate(rounds):
        wanted = weight > _LEAST_WEIGHT
        if not (wanted & known).any():
            return estimate, np.zeros_like(known), estimate
        span = report.part(turn / len(rounds), (turn + 1) / len(rounds))
        copies = patch_pass(data, copies, plan, turn, wanted & (data.depth >= least_depth), span)
        if turn < _TRIALS:
            weight = allowed * _trust(copies, estimate, wanted & known, data.sigma)
            allowed = np.minimum(_BENEFIT * weight, 1)
            copies = estimate + allowed * (copies - estimate)
    sure, expected = weight > _SURE, estimate
    if data.sigma:
        plan = replace(rounds[0][0], stride=rounds[0][0].size, noise=_BLIND)
        expected = np.where(
            sure, patch_pass(data, copies, plan, 0, sure, report.part(1, 1)), estimate
        )
    weight = weight * (1 - _KEPT * gaussian_blur(known.astype(np.float32), _KEPT_RADIUS))
    return data.look_again(estimate + weight * (copies - estimate)), sure, expected


def _rounds(data: Observation) -> list[tuple[Pass, int]]:
    """Each pass, with the depth in the holes at which it starts. Deep holes get more of them."""
    size = int(np.clip(_SIZE_PER_PERIOD * data.period, *_SIZES))
    plan = Pass(size, size // 2, radius=_SEARCH_RADIUS, from_dictionary=True)
    inward = range(_ADVANCE, min(data.depth.max(), plan.radius) - _ADVANCE, _ADVANCE // 2)
    return [(plan, 0)] * _ROUNDS + [(plan, depth) for depth in inward] + [(_POLISH, 0)]


def _trust(copied: Array, estimate: Array, judged: Array, sigma: float) -> Array:
    """From 0 to 1, by how closely the copy matches the estimate on the `judged` pixels."""
    gap = ((copied - estimate) ** 2).sum(0)
    error = known_mean(gap, judged, _JUDGING_RADIUS)
    energy = known_mean(_energy(copied), judged, _JUDGING_RADIUS)
    repeats = fade(error / (_TEXTURE_ERROR * energy + 1e-9), _STEEPNESS)
    within_noise = fade(error / (_NOISE_ERROR * sigma**2 + 1e-9), _STEEPNESS)
    estimate_failed = 1 - _FAILURE * error / (gaussian_blur(gap, _FAILURE_RADIUS) + 1e-9)
    return repeats * np.maximum(within_noise, estimate_failed)


def _energy(planes: Array) -> Array:
    return np.sum([(plane - gaussian_blur(plane, TEXTURE_RADIUS)) ** 2 for plane in planes], axis=0)
