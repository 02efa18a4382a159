"""A second network corrects each plane of a block, and is shown the planes around it too."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.local import bell
from ..refined import cues as in_plane
from ..refined.learnt import viewed_correction
from ..refined.twins import Twins
from .block import Block
from .motion import Motion

COUNT, SIGNED = 16, 13  # of the cues, and of the first ones, which change their sign with the image
_STEPS = (-1, 1, -2, 2)  # to the planes that are shown
_CHANGE_RADIUS = 2
_FARTHEST = 8  # in units; an earlier estimate that is further off says no more


@dataclass(frozen=True)
class Evidence:
    """What the earlier stages made of a block, as (twins, planes, channels, rows, columns)."""

    sketches: Array  # of each plane alone
    filtered: Array  # by the linear filter
    pilots: Array  # of the patch model
    events: Array
    motion: Motion


def correct_across(block: Block, found: Evidence, report: Reporter) -> None:
    def corrected(z: int, twins: Twins, span: Reporter) -> Array:
        estimates, around = twins.estimates, neighbours(z, len(block.planes), found.motion)
        for twin, channel in np.ndindex(estimates.shape[:2]):
            shown, unit = cues(block, found, (twin, z, channel), around)
            change = viewed_correction("stack-corrector", shown, twin + 2 * z, span)
            estimates[twin, channel] += unit * change
        return estimates

    block.adopt(np.stack(block.in_each(corrected, report), axis=1))


def neighbours(z: int, count: int, motion: Motion) -> list[tuple[int, Array]]:
    """The planes around one, mirrored at the block's ends, and where its pixels lie in each."""
    places = np.pad(np.arange(count), max(_STEPS), "reflect")[z + max(_STEPS) + np.array(_STEPS)]
    return [(other, motion.sources(z, other)) for other in places]


def cues(
    block: Block, found: Evidence, at: tuple[int, int, int], around: list[tuple[int, Array]]
) -> tuple[Array, Array]:
    """As for a single plane, for one twin, plane and channel. Events are hidden from it."""
    twin, z, channel = at

    def shared(z: int) -> Array:
        return block.planes[z].drafts[twin].estimate[channel] - found.events[twin, z, channel]

    def left(z: int) -> Array:
        draft = block.planes[z].drafts[twin]
        return (draft.observed[channel] - draft.estimate[channel]) * draft.known / block.sigma

    draft, event, estimate = block.planes[z].drafts[twin], found.events[at], shared(z)
    planes = estimate, found.pilots[at] - event, draft.observed[channel] - event
    own, unit = in_plane.cues(*planes, draft.known, draft.sigma)
    earlier = [
        np.clip(2 * (past[at] - draft.estimate[channel]) / unit, -_FARTHEST, _FARTHEST)
        for past in (found.filtered, found.sketches)
    ]
    changes = [shared(other).take(sources) - estimate for other, sources in around]
    changes = [2 * each / np.sqrt(unit**2 + bell(each**2, _CHANGE_RADIUS)) for each in changes]
    before, after, *further = (left(other).take(sources) for other, sources in around)
    holes = np.mean([~block.known[other].take(sources) for other, sources in around[:2]], axis=0)
    signed = [*own[: in_plane.SIGNED], *earlier, *changes, before, after, sum(further) / 2**0.5]
    return np.stack([*signed, *own[in_plane.SIGNED :], holes], dtype=np.float32), unit
