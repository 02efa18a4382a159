"""The slow stages, in their order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._arrays import Array
from ...._progress import Reporter
from ...conventions import Part
from ...filters.local import fade, gaussian_blur
from ...filters.spots import with_spots
from ...kernels.compiler import compile_kernels
from ..recording import Recording
from .clamp import clamped
from .correction import corrected
from .exemplars import from_exemplars
from .nlbayes import from_patches
from .observation import Observation
from .ridges import with_ridges
from .thresholding import thresholded

# Where two estimates nearly agree, their errors differ and the network's gets this share. Where
# they are further apart than so much of the noise's variance, the network has missed a pattern.
_SHARE, _APART, _RADIUS = 0.4, 0.03, 6


@dataclass(frozen=True)
class Stages:
    """What the stages made of the components of a part of a plane."""

    result: Array
    earlier: list[Array]  # the network's, that of thresholding, and that of the patches
    residual: Array  # whitened
    repeating: Array  # where close copies were found
    observation: Observation


def from_similarity(recording: Recording, part: Part, first: Array, report: Reporter) -> Stages:
    """Improve on the network's `first` estimate."""
    compile_kernels(report)
    data = Observation(recording, part)
    learnt, sketched = data.whitened(first), 1 if data.fast else 0.3

    def mixed(estimate: Array) -> Array:
        if data.sigma:
            gaps = learnt - estimate
            apart = np.stack([gaussian_blur(gap**2, _RADIUS) for gap in gaps]) / (
                _APART * data.sigma**2
            )
            estimate = estimate + _SHARE * fade(apart, 1) * gaps
        return data.look_again(estimate)

    sketch = thresholded(data, report.part(0, sketched / 2, "Continuing patterns"))
    span = report.part(sketched / 2, sketched, "Sharpening edges")
    compared = corrected(data, data.look_again(sketch), None, span)
    estimate = expected = mixed(compared)
    repeating = np.zeros_like(data.known)
    if not data.fast:
        compared = from_patches(data, estimate, report.part(sketched, 0.6, "Comparing patches"))
        span = report.part(0.6, 0.7, "Sharpening edges")
        estimate = mixed(corrected(data, compared, estimate, span))
        span = report.part(0.7, 1, "Filling repeating texture")
        estimate, repeating, expected = from_exemplars(data, estimate, span)
    if data.sigma:
        each = zip(estimate, data.values, data.values - expected, strict=True)
        estimate = np.stack([with_spots(*planes, data.known, data.sigma) for planes in each])
    else:
        estimate = np.where(data.known, data.values, estimate)
    strongest, *others = data.coloured(estimate)
    channels = [with_ridges(strongest, data, repeating), *others]
    result = np.stack([clamped(each, data.depth, repeating) for each in channels])
    earlier = [first, data.coloured(sketch), data.coloured(compared)]
    return Stages(result, earlier, data.values - estimate, repeating, data)
