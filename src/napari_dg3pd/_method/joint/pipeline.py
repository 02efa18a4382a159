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
from ..refined.workpiece import Workpiece
from .block import Block
from .gaps import Gap
from .likeness import are_alike
from .stages import refine


def restore(
    planes: Array,
    known: Array,
    places: list[int],
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
) -> tuple[Array, bool]:
    """Restore (planes, channels, rows, columns) that lie at `places` in their stack.

    Return them, and whether they were alike. If not, each was restored alone, and those in which
    nothing is known are left as they are.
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
            shown(alone.restore(planes[z], known[index], calibration, settings, span, shown))
    else:
        parts = [np.s_[:, :]] if noisy else around_holes(np.asarray(known.all(0)))
        for part, span in zip(parts, alone.spans(parts, known[0], report), strict=True):
            at = (present, slice(None), *part)
            shown = alone.drawn_into(restored, at)
            shown(_restored(planes[at], known[:, *part], calibration, settings, span, shown))
    if alike:
        _fill_gaps(restored, present, np.array(places), calibration, report.part(1, 1))
    return restored, alike


def _are_alike(planes: Array, known: Array, calibration: Calibration) -> bool:
    pairs = zip(planes, known, strict=True)
    greys = np.stack([calibration.mix(calibration.normalise(*pair))[0] for pair in pairs])
    return are_alike(greys, known, calibration.level)


def _fill_gaps(
    planes: Array, present: Array, places: Array, calibration: Calibration, report: Reporter
) -> None:
    planes[: present[0]], planes[present[-1] :] = planes[present[0]], planes[present[-1]]
    everywhere, sigma = np.ones(planes.shape[2:], bool), max(calibration.level, LEAST_SIGMA)
    for before, after in pairwise(present):
        if after > before + 1:
            ends = planes[before], planes[after]
            guides = [calibration.mix(calibration.normalise(end, everywhere))[0] for end in ends]
            gap = Gap(*ends, guides, sigma)
            for z in range(before + 1, after):
                planes[z] = gap.at((places[z] - places[before]) / (places[after] - places[before]))
                report(0)


def _restored(
    planes: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: alone.Shown,
) -> Array:
    # All are whitened alike, as the one with the median share of holes is.
    usual = int(np.argsort(known.mean((1, 2)))[len(known) // 2])
    model = Workpiece(planes[usual], known[usual], calibration, settings, usual)

    def start(z: int) -> Workpiece:
        return (
            model if z == usual else Workpiece(planes[z], known[z], calibration, settings, z, model)
        )

    pieces = each(start, range(len(planes)), report.part(0, 0.03, "Continuing patterns"))

    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, lambda: shown(np.stack([piece.picture() for piece in pieces])))
        return span

    refine(Block([piece.twins for piece in pieces]), begin)
    return np.stack(each(Workpiece.finished, pieces, begin(0.96, 1, "Finishing")))
