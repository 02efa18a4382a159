"""The refined method's stages, in their order. A plane and a block of planes both pass here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import Part
from ..kernels.threads import side_by_side
from ..measure.calibration import Calibration
from ..stacks.drift import are_alike
from ..stacks.gaps import fill_gaps
from ..stacks.joining import joined
from .choice import around_holes, costly_holes, rich_detail, say_of_slow_stages
from .first import first_estimate
from .recording import WHOLE, Recording
from .similarity.errors import refined_variance
from .similarity.stages import from_similarity

Shown = Callable[[Array], Array]  # makes a picture of the whole from a plane's result


def restore(
    planes: Array,
    known: Array,
    places: list[int],
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    errors: Array | None = None,
) -> tuple[Array, bool]:
    """Restore (planes, channels, rows, columns) that lie at `places` in their stack.

    Return them, and whether they were alike. If not, each was restored alone, and those in which
    nothing is known are left as they are. Without noise, only the surroundings of holes are read.
    `errors` receives the RMS error to expect, wherever a plane was read or made up.
    """
    restored, present = planes.copy(), np.flatnonzero(known.any((1, 2)))
    noisy = settings.smoothing * calibration.level > 0
    if not noisy:
        calibration = replace(calibration, spectra=())  # there is no noise to whiten
    alike = len(present) == 1 or are_alike(planes[present], known[present], calibration)
    pieces = [
        (group, *part)
        for group in ([present] if alike else present[:, None])
        for part in ([WHOLE] if noisy else around_holes(np.asarray(known[group].all(0))))
    ]

    def shown(z: int, part: Part, result: Array) -> Array:
        restored[z, :, *part] = result
        return restored

    for piece, span in zip(pieces, _spans(pieces, known, report), strict=True):
        group, part = piece[0], piece[1:]
        recordings = [
            Recording(planes[z, :, *part], known[z, *part], calibration, settings, span.part(0, 0))
            for z in group
        ]
        draw: list[Shown] = [partial(shown, int(z), part) for z in group]
        results = _restored(recordings, draw, span, errors is not None)
        for z, (result, error) in zip(group, results, strict=True):
            restored[z, :, *part] = result
            if errors is not None:
                errors[z, :, *part] = error
    if alike:
        fill_gaps(restored, errors, present, np.array(places), calibration, report.part(1, 1))
    return restored, alike


def _restored(
    recordings: list[Recording], shown: list[Shown], report: Reporter, with_errors: bool
) -> list[tuple[Array, Array | None]]:
    count = len(recordings)
    alone = 0.5 if count > 1 else 1

    def estimate(z: int, span: Reporter) -> tuple[Array, Array]:
        return _alone(recordings[z], shown[z], span, with_errors or count > 1)

    estimates = side_by_side(estimate, count, report.part(0, alone))
    if count > 1:
        observed = [r.stabilised(e) for r, (e, _) in zip(recordings, estimates, strict=True)]
        seen = np.stack([each.seen for each in recordings])
        unit, spectra = recordings[0].unit, recordings[0].calibration.spectra
        estimates = joined(observed, seen, estimates, unit, spectra, report.part(alone, 1))

    def finish(z: int, _: Reporter) -> tuple[Array, Array | None]:
        errors = recordings[z].errors(*estimates[z]) if with_errors else None
        return recordings[z].finished(estimates[z][0]), errors

    return side_by_side(finish, count, report.part(1, 1, "Finishing"))


def _alone(
    recording: Recording, shown: Shown, report: Reporter, with_errors: bool
) -> tuple[Array, Array]:
    """One plane's estimate and its squared error."""
    estimate, variance = first_estimate(recording, report.part(0, 0.3, "Denoising"))
    recording.review(estimate, variance)

    def picture() -> Array:
        return shown(recording.picture(estimate))

    report = report.part(0.3, 1)
    report(0, picture)
    wanted = costly_holes(recording.known, variance[0] * ~recording.hidden)
    if recording.noisy and not recording.fast:
        wanted |= rich_detail(estimate[0], recording.sigma, recording.calibration)
    parts = around_holes(~wanted)
    for part, span in zip(parts, _spans(parts, wanted, report), strict=True):
        first, own = estimate[:, *part], variance[:, *part]
        if recording.ground[part].any():
            stages = from_similarity(recording, part, first, span)
            share = say_of_slow_stages(recording, part, wanted[part], first)
            if with_errors:
                own += share * (refined_variance(stages, own) - own)
            first += share * (stages.result - first)
            span(1, picture)
    return estimate, variance


def _spans(parts: list, array: Array, report: Reporter) -> list[Reporter]:
    """Share out the progress bar by the sizes of some parts of an array."""
    bounds = np.cumsum([0, *(array[part].size for part in parts)])
    return [report.part(*pair) for pair in pairwise((bounds / max(bounds[-1], 1)).tolist())]
