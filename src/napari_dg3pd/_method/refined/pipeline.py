"""The refined method. Every stage goes back to the known pixels, which keeps their contrast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import PlaneResult
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from .detail import return_detail
from .flat_areas import smooth_flat_areas
from .ghosts import without_ghosts
from .light import conserve_light
from .observation import Observation
from .parts import decompose, final_cartoon
from .patches import PASSES, compare_patches
from .patterns import continue_patterns
from .repeats import fill_repeats
from .twins import Twins
from .weighing import weigh


def restore(
    plane: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> PlaneResult:
    """Refine a plane, and split the result into cartoon and texture."""
    normalised = calibration.normalise(plane, known)
    trusted = known & ~hot_pixels(normalised, known, calibration.count)
    sigma = settings.smoothing * calibration.level
    if not sigma:  # there is no noise to whiten
        calibration = replace(calibration, spectra=())
    observation = Observation(normalised, trusted, calibration)
    twins = Twins(observation, sigma, calibration.period)
    draft = twins.mean

    def in_units(whitened: Array) -> Array:
        planes = observation.unstabilised(observation.coloured(whitened))
        return calibration.denormalise(planes, plane.dtype)

    _refine(twins, settings, report, lambda: in_units(draft.estimate))
    estimate = _finished(twins)
    kept = known & ~trusted if sigma else known
    restored = np.where(kept, plane, calibration.denormalise(estimate, plane.dtype))
    cartoon, weight = final_cartoon(draft)
    texture = (weight * (restored - in_units(cartoon))).astype(plane.dtype)
    parts = {"cartoon": restored - texture, "texture": texture, "texture_region": draft.region}
    return PlaneResult(parts)


def _refine(
    twins: Twins, settings: Settings, report: Reporter, picture: Callable[[], Array]
) -> None:
    """Stages 2 to 8. The numbers are their places on the progress bar."""

    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, picture if start else None)
        return span

    draft = twins.mean
    if not draft.sigma and draft.known.all():
        decompose(draft, settings, begin(0, 1, "Decomposing"))
    else:
        continue_patterns(twins, begin(0, 0.1, "Continuing patterns"), picture)
        # The decomposition cannot keep all cores busy, so it runs beside the first pass.
        beside = partial(decompose, draft, settings, begin(0.1, 0.19, "Decomposing"))
        bounds = np.linspace(0.19, 0.68, len(PASSES) + 1).tolist()
        compare_patches(twins, 0, report.part(bounds[0], bounds[1], "Comparing patches"), beside)
        smooth_flat_areas(twins)
        for turn in range(1, len(PASSES)):
            sharper = twins.estimates  # in the end, those before the last and largest patches
            compare_patches(twins, turn, begin(bounds[turn], bounds[turn + 1], "Comparing patches"))
        uncopied = twins.estimates
        fill_repeats(twins, begin(0.68, 0.95, "Filling repeating texture"))
        if draft.sigma:
            weigh(twins, [sharper, uncopied], begin(0.95, 0.99, "Weighing against the data"))
            return_detail(draft)
    begin(1, 1, "Finishing")


def _finished(twins: Twins) -> Array:
    """Stages 9 and 10, which end in normalised units."""
    draft, observation = twins.mean, twins.observation
    fills = [without_ghosts(channel, draft.depth, draft.repeating) for channel in twins.estimate()]
    estimate = observation.unstabilised(np.stack(fills))
    if draft.sigma:
        for channel, noise in enumerate(observation.calibration.noise):
            observed = observation.normalised[channel]
            estimate[channel] = conserve_light(estimate[channel], observed, draft.known, noise)
    return estimate
