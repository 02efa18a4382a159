"""The first estimate of a plane, by the denoising network. On most micrographs it is the last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..filters.pyramid import smooth_fill
from ..measure.calibration import Calibration
from ..measure.noise.stabiliser import Stabiliser
from .denoiser import denoise
from .features import Problem, departures, guided_pilot

_LEAST_LEVEL = 0.5  # in normalised units: the noise that is assumed where there is none
_PEAK, _FOOT, _PEAK_WIDTH = 150, 12, 25  # in sigmas above the ground, and in pixels
_GUIDE_CONTRAST = 0.3  # of the noise; less in the first channel's estimate says nothing of others


def first_estimate(
    normalised: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> tuple[Array, Array, Array]:
    """The stabilised and decorrelated channels, their squared errors, and any very bright peaks.

    The ground between those is estimated again, without them.
    """
    problems, unit = _problems(normalised, known, calibration, settings.smoothing)
    fast = settings.effort == "fast"
    peaks = _peaks(problems[0].observed, known) if settings.smoothing * calibration.level else None
    if peaks is None or not (known & ~peaks).any():
        peaks, (estimates, errors) = np.zeros_like(known), _denoised(problems, fast, report)
    else:
        whole = _denoised(problems, fast, report.part(0, 0.5))
        problems, _ = _problems(normalised, known & ~peaks, calibration, settings.smoothing)
        estimates, errors = np.where(peaks, whole, _denoised(problems, fast, report.part(0.5, 1)))
    return estimates * unit, errors * unit**2, peaks


def _denoised(problems: list[Problem], fast: bool, report: Reporter) -> Array:
    """The estimates and their squared errors. The strongest channel guides the others."""
    results: list[tuple[Array, Array]] = []
    for index, problem in enumerate(problems):
        if results:
            pilot = guided_pilot(problem.observed, results[0][0], _GUIDE_CONTRAST)
            problem = replace(problem, pilot=pilot)
        span = report.part(index / len(problems), (index + 1) / len(problems))
        results.append(denoise(problem, fast, span))
    return np.stack(results, 1)


def _peaks(observed: Array, known: Array) -> Array | None:
    """Narrow things so bright that their halos in the filters would drown the ground, if any."""
    if np.ptp(observed) < _PEAK:
        return None
    height = ndimage.white_tophat(np.where(known, observed, observed.max()), _PEAK_WIDTH) * known
    peaks = ndimage.binary_propagation(height > _PEAK, mask=height > _FOOT)
    return peaks | ndimage.maximum_filter(peaks, 5) & ~known if peaks.any() else None


def _problems(
    normalised: Array, known: Array, calibration: Calibration, smoothing: float
) -> tuple[list[Problem], np.float32]:
    """One for each channel, and their unit."""
    planes = smooth_fill(calibration.stabilised(normalised), known)
    level, more = calibration.level, {}
    if len(planes) == 1 and calibration.signal_dependent:
        stabiliser = Stabiliser(calibration.noise[0])
        level, more = stabiliser.level, departures(stabiliser, planes[0])
    unit = np.float32(smoothing * level or _LEAST_LEVEL)
    tails = float(np.mean([each.tails for each in calibration.noise]))
    pairs = zip(planes / unit, calibration.spectra or [None] * len(planes), strict=True)
    return [Problem(plane, known, spectrum, tails, **more) for plane, spectrum in pairs], unit
