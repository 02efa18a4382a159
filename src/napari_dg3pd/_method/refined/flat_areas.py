"""Stage 5: the cartoon replaces the estimate where there is no texture, which removes ripples."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell, fade
from .draft import Draft
from .twins import Twins

_FIT_RADIUS = 4  # wide enough to hold both sides of an edge
_FLAT_NOISE, _FLAT_VARIANCE = 0.05, 0.01  # a cartoon that varies less gives no gain to fit
# The cartoon may differ from the estimate by ripples: this share of the noise variance, nearby.
_RIPPLE, _RIPPLE_RADIUS = 0.15, 3
_BLOTCH_RADIUS = 1.5  # a blur that weakens noise far more than faint structure
# What is left may exceed white noise only slightly, so it is measured widely and judged sharply.
_EXCESS, _EXCESS_RADIUS, _EXCESS_STEEPNESS = 1.1, 10, 8


def smooth_flat_areas(twins: Twins) -> None:
    """Outside the texture region, take the cartoon where it leaves nothing but noise."""
    draft = twins.mean
    if draft.sigma:
        cartoon = _with_contrast_of(draft.cartoon, draft.filled(), draft.sigma)
        weight = _flatness(cartoon, draft) * (1 - draft.inside())
        twins.adopt(twins.estimates + weight * (cartoon - twins.estimates))


def _with_contrast_of(cartoon: Array, planes: Array, sigma: float) -> Array:
    """Fit ``gain * cartoon + offset`` to each plane locally, as a guided filter does.

    The noise bound takes a slice of contrast from every shape. The fit puts it back and keeps the
    cartoon's edges. Where the cartoon is flat, the gain tends to 1 for the first plane, else to 0.
    """
    mean = bell(cartoon, _FIT_RADIUS)
    damping = (_FLAT_NOISE * sigma) ** 2 + _FLAT_VARIANCE
    variance = np.maximum(bell(cartoon**2, _FIT_RADIUS) - mean**2, 0) + damping
    fitted = np.empty_like(planes)
    for channel, plane in enumerate(planes):
        level = bell(plane, _FIT_RADIUS)
        covariance = bell(cartoon * plane, _FIT_RADIUS) - mean * level
        gain = (covariance + damping * (channel == 0)) / variance
        fitted[channel] = bell(gain, _FIT_RADIUS) * cartoon + bell(level - gain * mean, _FIT_RADIUS)
    return fitted


def _flatness(cartoon: Array, draft: Draft) -> Array:
    """From 0 to 1, how fully the cartoon explains each place.

    It must lie close to the estimate, and the slow part of what it leaves of the known pixels must
    be no stronger than white noise would be. Faint real structure fails the second test.
    """
    known, variance = draft.known, draft.sigma**2
    gap = bell(((cartoon - draft.estimate) ** 2).mean(0), _RIPPLE_RADIUS) / (_RIPPLE * variance)
    slow = bell(bell((draft.observed[0] - cartoon[0]) * known, _BLOTCH_RADIUS) ** 2, _EXCESS_RADIUS)
    share = bell(known.astype(np.float32), _EXCESS_RADIUS)
    white = variance * share / (4 * np.pi * _BLOTCH_RADIUS**2)
    return fade(gap, 2) * fade(slow / (_EXCESS * white + 1e-9), _EXCESS_STEEPNESS)
