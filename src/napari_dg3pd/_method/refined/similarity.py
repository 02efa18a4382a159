"""The slow stages, which learn from the image itself: thresholding, patches and exemplars."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..filters.local import bell, fade
from ..kernels.compiler import compile_kernels
from ..measure.calibration import Calibration
from .detail import return_detail
from .draft import Draft
from .ghosts import without_ghosts
from .learnt import correct
from .observation import Observation
from .patches import compare_patches
from .patterns import continue_patterns
from .repeats import fill_repeats
from .ridges import with_ridges
from .twins import Twins

# Where two estimates nearly agree, their errors differ and the network's gets this share. Where
# they are further apart than so much of the noise's variance, the network has missed a pattern.
_SHARE, _APART, _RADIUS = 0.4, 0.03, 6


@dataclass(frozen=True)
class Stages:
    """What the stages made of a plane. Estimates are stabilised and decorrelated."""

    result: Array
    earlier: list[Array]  # the network's, that of thresholding, and that of the patches
    draft: Draft
    fast: bool


def from_similarity(
    normalised: Array,
    known: Array,
    first: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
) -> Stages:
    """Improve on the network's `first` estimate."""
    compile_kernels(report)
    sigma, fast = settings.smoothing * calibration.level, settings.effort == "fast"
    observation = Observation(normalised, known, calibration)
    twins = Twins(observation, sigma, calibration.period, fast, paired=False)
    sketched, whitened = 1 if fast else 0.3, observation.whitened(first)
    continue_patterns(twins, report.part(0, sketched / 2, "Continuing patterns"), None)
    sketch = twins.estimate().copy()
    correct(twins, None, report.part(sketched / 2, sketched, "Sharpening edges"))
    compared = twins.estimate()
    _mix(twins, whitened)
    if not fast:
        pilots = twins.estimates
        compare_patches(twins, report.part(sketched, 0.6, "Comparing patches"))
        compared = twins.estimate()
        correct(twins, pilots, report.part(0.6, 0.7, "Sharpening edges"))
        _mix(twins, whitened)
        fill_repeats(twins, report.part(0.7, 1, "Filling repeating texture"))
    report.part(1, 1, "Finishing")(0)
    return Stages(finished(twins), [first, sketch, compared], twins.mean, fast)


def finished(twins: Twins) -> Array:
    """The mean of the twins, with its spots and ridges at full height, and without ghosts."""
    draft = twins.mean
    if draft.sigma:
        return_detail(draft)
    else:
        draft.estimate = np.where(draft.known, draft.observed, draft.estimate)
    strongest, *others = twins.estimate()
    channels = [with_ridges(strongest, draft), *others]
    return np.stack([without_ghosts(each, draft.depth, draft.repeating) for each in channels])


def _mix(twins: Twins, first: Array) -> None:
    if sigma := twins.mean.sigma:
        gaps = first - twins.mean.estimate
        apart = np.stack([bell(gap**2, _RADIUS) for gap in gaps]) / (_APART * sigma**2)
        twins.adopt(twins.estimates + _SHARE * fade(apart, 1) * gaps)
