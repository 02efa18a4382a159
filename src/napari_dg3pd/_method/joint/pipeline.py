"""Restores a block of planes: together if they are alike, and then the lost ones between them."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..kernels.threads import each
from ..measure.calibration import Calibration
from ..refined import pipeline as alone
from ..refined.draft import LEAST_SIGMA
from ..refined.surroundings import around_holes
from ..trust.errors import of_another
from .block import Block
from .gaps import Gap
from .likeness import are_alike
from .stages import refine
from .workpiece import Workpiece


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
    nothing is known are left as they are. `errors` receives the RMS error to expect in the rest.
    """
    restored, present = planes.copy(), np.flatnonzero(known.any((1, 2)))
    known, noisy = known[present], settings.smoothing * calibration.level > 0
    if not noisy:
        calibration = replace(calibration, spectra=())
    report.part(0, 0, "Comparing the planes")(0)
    alike = len(present) == 1 or _are_alike(planes[present], known, calibration)
    if len(present) == 1 or not alike:
        for index, z in enumerate(present):
            span = report.part(index / len(present), (index + 1) / len(present))
            shown = alone.drawn_into(restored, (z,))
            own = None if errors is None else errors[z]
            shown(alone.restore(planes[z], known[index], calibration, settings, span, shown, own))
    else:
        parts = [np.s_[:, :]] if noisy else around_holes(np.asarray(known.all(0)))
        for part, span in zip(parts, alone.spans(parts, known[0], report), strict=True):
            at = (present, slice(None), *part)
            shown = alone.drawn_into(restored, at)
            pieces = start(planes[at], known[:, *part], calibration, settings, span)
            own = None if errors is None else [errors[z, :, *part] for z in present]
            shown(_restored(pieces, span, shown, own))
    if alike:
        _fill_gaps(restored, errors, present, np.array(places), calibration, report.part(1, 1))
    return restored, alike


def _are_alike(planes: Array, known: Array, calibration: Calibration) -> bool:
    pairs = zip(planes, known, strict=True)
    greys = np.stack([calibration.mix(calibration.normalise(*pair))[0] for pair in pairs])
    return are_alike(greys, known, calibration.level)


def _fill_gaps(
    planes: Array,
    errors: Array | None,
    present: Array,
    places: Array,
    calibration: Calibration,
    report: Reporter,
) -> None:
    everywhere, sigma = np.ones(planes.shape[2:], bool), max(calibration.level, LEAST_SIGMA)
    for before, after in pairwise(present):
        if after > before + 1:
            ends = planes[before], planes[after]
            guides = [calibration.mix(calibration.normalise(end, everywhere))[0] for end in ends]
            gap = Gap(*ends, guides, sigma)
            for z in range(before + 1, after):
                share = (places[z] - places[before]) / (places[after] - places[before])
                planes[z] = gap.at(share)
                if errors is not None:
                    errors[z] = gap.errors_at(share, errors[before], errors[after], calibration)
                report(0)
    for z in [*range(present[0]), *range(present[-1] + 1, len(planes))]:
        end, *further = present if z < present[0] else present[::-1]
        planes[z] = planes[end]
        if errors is not None:
            errors[z] = calibration.blind_error(planes[z])
            if further:  # the copy is wrong by as much as the stack changes over that distance
                other = min(further, key=lambda k: abs(places[k] + places[z] - 2 * places[end]))
                times = max(abs((places[z] - places[end]) / (places[other] - places[end])), 1)
                change = of_another(planes[end], planes[other], errors[end], calibration)
                errors[z] = np.sqrt(times) * change


def start(
    planes: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> list[Workpiece]:
    """All are whitened alike, as the one with the median share of holes is."""
    usual = int(np.argsort(known.mean((1, 2)))[len(known) // 2])
    model = Workpiece(planes[usual], known[usual], calibration, settings, usual)

    def piece(z: int) -> Workpiece:
        return (
            model if z == usual else Workpiece(planes[z], known[z], calibration, settings, z, model)
        )

    return each(piece, range(len(planes)), report.part(0, 0.03, "Continuing patterns"))


def _restored(
    pieces: list[Workpiece], report: Reporter, shown: alone.Shown, errors: list[Array] | None
) -> Array:
    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, lambda: shown(np.stack([piece.picture() for piece in pieces])))
        return span

    def finish(z: int) -> Array:
        result = pieces[z].finished()
        if errors is not None:
            own = [past[:, z].mean(0) for past in earlier]
            errors[z][:] = pieces[z].errors(pieces[z].traces(result, own))
        return result

    earlier = refine(Block([piece.twins for piece in pieces]), begin)
    return np.stack(each(finish, range(len(pieces)), begin(0.96, 1, "Finishing")))
