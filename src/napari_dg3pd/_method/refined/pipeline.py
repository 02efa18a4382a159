"""The refined method: a network, and then self-similarity where there is fine detail."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..filters.pyramid import blur
from ..measure.calibration import Calibration
from .choice import as_modelled, costly_holes, rich_detail
from .errors import refined_variance
from .first import first_estimate
from .recording import Recording
from .similarity import from_similarity
from .surroundings import around_holes

Shown = Callable[[Array], Array]  # makes a picture of the whole from a part's estimate

_FIRST_SHARE = 0.3  # of the progress bar
_AROUND, _SEAM = 24, 8  # the slow stages count this far around what needs them, and then fade out


def restore(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: Shown = lambda estimate: estimate,
    errors: Array | None = None,
) -> Array:
    """Return the restored plane. Without noise, only the surroundings of the holes are read.

    `errors` receives the RMS error to expect, wherever the plane was read.
    """
    if settings.smoothing * calibration.level:
        return _restored(plane, known, calibration, settings, report, shown, errors)
    calibration = replace(calibration, spectra=())  # there is no noise to whiten
    restored, parts = plane.copy(), around_holes(known)
    for part, span in zip(parts, spans(parts, known, report), strict=True):
        draw = drawn_into(restored, (slice(None), *part), shown)
        own = None if errors is None else errors[:, *part]
        draw(_restored(plane[:, *part], known[part], calibration, settings, span, draw, own))
    return restored


def drawn_into(whole: Array, part: tuple, shown: Shown = lambda estimate: estimate) -> Shown:
    def draw(estimate: Array) -> Array:
        whole[part] = estimate
        return shown(whole)

    return draw


def spans(parts: list[tuple[slice, slice]], plane: Array, report: Reporter) -> list[Reporter]:
    """Share out the progress bar by the sizes of some parts of a plane."""
    bounds = np.cumsum([0, *(plane[part].size for part in parts)])
    return [report.part(*pair) for pair in pairwise((bounds / max(bounds[-1], 1)).tolist())]


def _restored(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: Shown,
    errors: Array | None,
) -> Array:
    recording = Recording(plane, known, calibration, settings.smoothing * calibration.level)
    seen, span = recording.trusted & ~recording.hidden, report.part(0, _FIRST_SHARE, "Denoising")
    estimate, variance, peaks = first_estimate(
        recording.normalised, seen, calibration, settings, span
    )
    peaks &= recording.noisy  # without noise, all fine detail would count
    recording.continue_into_padding(estimate)

    def picture() -> Array:
        return shown(recording.picture(estimate))

    report = report.part(_FIRST_SHARE, 1)
    report(0, picture)
    wanted = costly_holes(known, variance[0] * ~recording.hidden)
    if recording.noisy and settings.effort != "fast":
        wanted |= rich_detail(estimate[0], recording.sigma, calibration)
    parts, last_variance = around_holes(~wanted), variance if errors is None else variance.copy()
    for part, span in zip(parts, spans(parts, known, report), strict=True):
        first, seen = estimate[:, *part], recording.trusted[part] & ~peaks[part]
        if not seen.any():
            continue
        data = recording.normalised[:, *part]
        stages = from_similarity(data, seen, first, calibration, settings, span)
        near = ndimage.maximum_filter(wanted[part], 2 * _AROUND + 1)
        if recording.noisy:
            removed = calibration.stabilised(data)[0] - first[0]
            share = blur(near, _SEAM) * as_modelled(removed, seen, recording.sigma)
            share *= ~peaks[part]
        else:
            share = near & ~seen
        if errors is not None:
            own = last_variance[:, *part]
            own += share * (refined_variance(stages, own) - own)
        first += share * (stages.result - first)
        span(1, picture)

    result, kept = recording.finished(estimate, variance)
    if errors is not None:
        errors[:] = recording.errors(estimate, last_variance, kept)
    return result
