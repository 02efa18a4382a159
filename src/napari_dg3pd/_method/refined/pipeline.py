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
from ..filters.pyramid import blur, smooth_fill
from ..measure.calibration import Calibration
from ..measure.flats import padding, saturated
from ..measure.outliers import hot_pixels
from ..trust.errors import in_units, noise_of
from .choice import costly_holes, rich_detail
from .draft import LEAST_SIGMA
from .errors import refined_variance
from .first import first_estimate
from .light import conserve_light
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
    normalised, fast = calibration.normalise(plane, known), settings.effort == "fast"
    trusted = known & ~hot_pixels(normalised, known, calibration.count)
    sigma = settings.smoothing * calibration.level

    noisy = sigma > LEAST_SIGMA  # the slow stages cannot remove less
    flat = padding(normalised, known) if sigma else np.zeros_like(known)
    # Padding is a hole to the network, and then holds its guess, so that no stage meets the step.
    hidden = flat & (noisy and (trusted & ~flat).any())

    def picture() -> Array:
        guess = calibration.denormalise(calibration.unstabilised(estimate), plane.dtype)
        return shown(np.where(flat, plane, guess))

    span = report.part(0, _FIRST_SHARE, "Denoising")
    estimate, variance = first_estimate(normalised, trusted & ~hidden, calibration, settings, span)
    if hidden.any():
        normalised = np.where(hidden, calibration.unstabilised(estimate), normalised)
    report = report.part(_FIRST_SHARE, 1)
    report(0, picture)

    first_variance = variance if errors is None else variance.copy()
    wanted = costly_holes(known, variance[0] * ~hidden)
    if noisy and not fast:
        wanted |= rich_detail(estimate[0], sigma, calibration)
    parts = around_holes(~wanted)
    for part, span in zip(parts, spans(parts, known, report), strict=True):
        first, seen = estimate[:, *part], trusted[part]
        stages = from_similarity(normalised[:, *part], seen, first, calibration, settings, span)
        near = ndimage.maximum_filter(wanted[part], 2 * _AROUND + 1)
        share = blur(near, _SEAM) if noisy else near & ~seen
        if errors is not None:
            own = variance[:, *part]
            own += share * (refined_variance(stages, own) - own)
        first += share * (stages.result - first)
        span(1, picture)

    def errors_at(pixels: Array) -> Array:
        at = (slice(None), pixels, None)
        return in_units(first_variance[at], estimate[at], calibration)[..., 0] / calibration.unit

    result, kept = calibration.unstabilised(estimate), known
    if sigma:
        kept = known & ~trusted | flat
        for channel, noise in enumerate(calibration.noise):
            result[channel] = conserve_light(
                result[channel], normalised[channel], known & ~kept, noise
            )
        kept = kept | saturated(normalised, trusted & ~flat, result, errors_at)
    if hidden.any() and not known.all():  # a hole in the padding is filled with padding
        within = smooth_fill(hidden[None].astype(np.float32), known)[0] > 0.5
        plane, kept = np.where(within, smooth_fill(plane, hidden), plane), kept | within
    if errors is not None:
        measured = noise_of(plane, known, calibration) * ~flat
        errors[:] = np.where(kept, measured, in_units(variance, estimate, calibration))
    return np.where(kept, plane, calibration.denormalise(result, plane.dtype))
