"""The refined method. Every stage goes back to the known pixels, which keeps their contrast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from .detail import return_detail
from .ghosts import without_ghosts
from .learnt import correct
from .light import conserve_light
from .observation import Observation
from .patches import compare_patches
from .patterns import continue_patterns
from .repeats import fill_repeats
from .ridges import with_ridges
from .surroundings import around_holes
from .twins import Twins
from .weighing import weigh

Shown = Callable[[Array], Array]  # makes a picture of the whole plane from a part's estimate


def restore(
    plane: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> Array:
    """Return the restored plane. Without noise, only the surroundings of the holes are read."""
    if settings.smoothing * calibration.level:
        return _restored(plane, known, calibration, settings, report, lambda estimate: estimate)
    calibration = replace(calibration, spectra=())  # there is no noise to whiten
    restored, parts = plane.copy(), around_holes(known)
    bounds = np.cumsum([0, *(known[part].size for part in parts)])
    for part, start, stop in zip(parts, bounds / bounds[-1:].clip(1), bounds[1:], strict=False):

        def shown(estimate: Array, part: tuple[slice, slice] = part) -> Array:
            restored[:, *part] = estimate
            return restored

        span = report.part(float(start), float(stop / bounds[-1]))
        shown(_restored(plane[:, *part], known[part], calibration, settings, span, shown))
    return restored


def _restored(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: Shown,
) -> Array:
    normalised = calibration.normalise(plane, known)
    trusted = known & ~hot_pixels(normalised, known, calibration.count)
    sigma, fast = settings.smoothing * calibration.level, settings.effort == "fast"
    observation = Observation(normalised, trusted, calibration)
    twins = Twins(observation, sigma, calibration.period, fast)

    def picture() -> Array:
        planes = observation.unstabilised(twins.estimate())
        return shown(calibration.denormalise(planes, plane.dtype))

    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, picture if start else None)
        return span

    (_sketch if fast else _refine)(twins, begin, picture)
    begin(1, 1, "Finishing")
    kept = known & ~trusted if sigma else known
    return np.where(kept, plane, calibration.denormalise(_finished(twins), plane.dtype))


Begin = Callable[[float, float, str], Reporter]  # starts a stage, at its place on the progress bar


def _sketch(twins: Twins, begin: Begin, picture: Callable[[], Array]) -> None:
    """Stages 2 and 3, and 7 if there are twins."""
    continue_patterns(twins, begin(0, 0.5, "Continuing patterns"), picture)
    correct(twins, None, begin(0.5, 1, "Sharpening edges"))
    if len(twins.drafts) == 2:
        weigh(twins, [], begin(1, 1, "Weighing against the data"))


def _refine(twins: Twins, begin: Begin, picture: Callable[[], Array]) -> None:
    """Stages 2 to 7."""
    continue_patterns(twins, begin(0, 0.12, "Continuing patterns"), picture)
    correct(twins, None, begin(0.12, 0.3, "Sharpening edges"))
    pilots = twins.estimates
    compare_patches(twins, begin(0.3, 0.55, "Comparing patches"))
    compared = twins.estimates
    correct(twins, pilots, begin(0.55, 0.73, "Sharpening edges"))
    uncopied = twins.estimates
    fill_repeats(twins, begin(0.73, 0.92, "Filling repeating texture"))
    if twins.mean.sigma:
        weigh(twins, [compared, uncopied], begin(0.92, 1, "Weighing against the data"))


def _finished(twins: Twins) -> Array:
    """The last stages, which end in normalised units."""
    draft, observation = twins.mean, twins.observation
    if draft.sigma:
        return_detail(draft)
    else:
        draft.estimate = np.where(draft.known, draft.observed, draft.estimate)
    first, *others = twins.estimate()
    channels = [with_ridges(first, draft), *others]
    fills = [without_ghosts(channel, draft.depth, draft.repeating) for channel in channels]
    estimate = observation.unstabilised(np.stack(fills))
    if draft.sigma:
        for channel, noise in enumerate(observation.calibration.noise):
            observed = observation.normalised[channel]
            estimate[channel] = conserve_light(estimate[channel], observed, draft.known, noise)
    return estimate
