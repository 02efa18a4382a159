"""The stages of the refined method on a block, with those that join its planes between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..kernels.threads import each
from ..refined.learnt import correct
from ..refined.patterns import continue_patterns
from ..refined.repeats import fill_repeats
from ..refined.twins import Twins
from .block import Block
from .cuboids import FAST_PASSES, PASSES, cuboid_pass
from .events import events
from .learnt import Evidence, correct_across
from .linear import LinearFilter
from .motion import Motion
from .weighing import is_dense, weigh

Begin = Callable[[float, float, str], Reporter]  # starts a stage, at its place on the progress bar

# The linear filter's share of the first pilot, from the known pixels to this depth in a hole.
_DEPTHS, _SHARES = (0, 2), (0.5, 0.95)
_WEIGHED = 200_000  # pixels that share their weights; a small plane alone would hold too few


def refine(block: Block, begin: Begin) -> list[Array]:
    """Run the stages. Return the earlier estimates of the twins that `Traces` holds."""
    found = join(block, begin)
    compared = block.estimates
    if not block.fast:
        _polish(block, found, compared, begin)
    elif len(found.events) == 2:
        _weigh(block, [found.filtered], begin(0.7, 0.96, "Weighing against the data"))
    for twins, event in zip(block.planes, found.events.mean(0), strict=True):
        # A spot is returned whole if it stands out from what the other planes lead one to expect.
        draft = twins.mean
        draft.expected = (draft.estimate if draft.expected is None else draft.expected) - event
    return [found.sketches, found.filtered, found.pilots, compared]


def _polish(block: Block, found: Evidence, compared: Array, begin: Begin) -> None:
    correct_across(block, found, begin(0.7, 0.82, "Sharpening edges"))
    corrected, report = block.estimates, begin(0.82, 0.88, "Filling repeating texture")
    block.in_each(lambda _, twins, span: fill_repeats(twins, span), report)
    if block.noisy:
        offers = [found.filtered]
        if is_dense(block.known[len(block.known) // 2]):
            offers += [found.sketches, compared, corrected]
        _weigh(block, offers, begin(0.88, 0.96, "Weighing against the data"))


def join(block: Block, begin: Begin) -> Evidence:
    """Take the block as far as the patch model."""
    report = begin(0.03, 0.12, "Continuing patterns")
    block.in_each(lambda _, twins, span: continue_patterns(twins, span, None), report)
    report = begin(0.12, 0.24, "Sharpening edges")
    block.in_each(lambda _, twins, span: correct(twins, None, span), report)
    sketches = block.estimates
    linear, filtered = _filtered(block, sketches, begin(0.24, 0.32, "Comparing the planes"))
    depths = np.stack([twins.mean.depth for twins in block.planes])[:, None]
    share = np.interp(depths, _DEPTHS, _SHARES).astype(np.float32) * (1 - block.alone)
    pilots = sketches + share * (filtered - sketches)

    report = begin(0.32, 0.4, "Following the motion")
    motion = Motion(pilots[:, :, 0].mean(0), block.sigma, linear.drift, report.part(0, 0.6))
    # In holes, a plane's own fill may well differ from its neighbours', and that is no event.
    own = _events(block, np.where(depths > 1, pilots, sketches), motion, report.part(0.6, 0.8))
    for channel, mean in enumerate(own.mean(0).swapaxes(0, 1)):
        filtered[:, :, channel] += own[:, :, channel] - linear.apply(mean * block.known)
    if len(sketches) == 2:  # the twins tell how much of the linear one the known pixels should have
        _weigh(block, [filtered], report.part(0.8, 1))
        share *= ~block.known[:, None]
    pilots = block.estimates
    pilots += share * (filtered - pilots)
    del linear, share, depths

    report = begin(0.4, 0.7, "Comparing patches")
    block.adopt(own + _compared(block, pilots - own, own, motion, report))
    block.narrow_holes()
    return Evidence(sketches, filtered, pilots, own, motion)


def _events(block: Block, estimates: Array, motion: Motion, report: Reporter) -> Array:
    def find(z: int, twins: Twins, _: Reporter) -> Array:
        return events(z, estimates, twins.mean.observed, block.known[z], block.sigma, motion)

    return np.stack(block.in_each(find, report), axis=1)


def _filtered(block: Block, sketches: Array, report: Reporter) -> tuple[LinearFilter, Array]:
    """The linear estimate of the twins, and the filter of the strongest channel."""
    known, noise = block.known, block.sigma**2 * float(block.known.mean())
    data = sketches.copy()
    for twin, planes in enumerate(data):
        np.copyto(planes, block.observed(twin), where=known[:, None])
    linear = LinearFilter.following(data[:, :, 0].mean(0), sketches[:, :, 0].mean(0), noise)
    free, count = ~known & ~block.unseen, data.shape[2]
    for done, twins in enumerate(np.moveaxis(data, 2, 0)[::-1]):
        span = report.part(done / count, (done + 1) / count)
        gap = (twins[0] - twins[-1]) / 2
        twins[:] = linear.fit(twins.mean(0), free, noise, span)
        if len(twins) == 2:
            gap = linear.apply(gap, free)
            twins[0] += gap
            twins[1] -= gap
    return linear, data


def _compared(block: Block, pilots: Array, own: Array, motion: Motion, report: Reporter) -> Array:
    """Make the passes of the patch model on what the planes share, which is all but their `own`."""
    plans = FAST_PASSES if block.fast else PASSES
    for turn, plan in enumerate(plans):
        patches = plan.patches
        if block.planes[0].observation.calibration.sparse:
            patches = replace(patches, grain=0)
        for twin, pilot in enumerate(pilots):
            done, count = turn * len(pilots) + twin, len(plans) * len(pilots)
            pilot[:] = cuboid_pass(
                block.observed(twin) - own[twin], block.known, pilot, block.sigma,
                replace(plan, patches=patches), motion, turn + twin, not block.noisy,
                report.part(done / count, (done + 1) / count),
            )  # fmt: skip
    return pilots


def _weigh(block: Block, earlier: list[Array], report: Reporter) -> None:
    count = len(block.planes)
    runs = np.array_split(np.arange(count), np.clip(block.known.size // _WEIGHED, 1, count))

    def weigh_run(run: Array) -> None:
        weigh([block.planes[z] for z in run], [past[:, run] for past in earlier], report.part(0, 0))

    each(weigh_run, runs, report)
