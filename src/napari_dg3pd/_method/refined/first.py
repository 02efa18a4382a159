"""The first estimate of a plane, by the denoising network. On most micrographs it is the last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.pyramid import smooth_fill
from .denoiser import denoise
from .features import Problem, departures, guided_pilot
from .recording import Recording

_GUIDE_CONTRAST = 0.3  # of the noise; less in the first component's estimate says nothing of others


def first_estimate(recording: Recording, report: Reporter) -> tuple[Array, Array]:
    """The components and their squared errors.

    The ground between very bright peaks is estimated again without them and their halos.
    """
    peaks, seen = recording.peaks, recording.seen
    if not peaks.any():
        return tuple(_denoised(recording, seen, report))
    whole = _denoised(recording, seen, report.part(0, 0.5))
    return tuple(np.where(peaks, whole, _denoised(recording, seen & ~peaks, report.part(0.5, 1))))


def _denoised(recording: Recording, known: Array, report: Reporter) -> Array:
    """The strongest component guides the others."""
    calibration, unit = recording.calibration, recording.unit
    planes, more = smooth_fill(recording.stabilised(), known), {}
    if len(recording.stabilisers) == 1 and calibration.signal_dependent:
        more = departures(recording.stabilisers[0], planes[0])
    tails = float(np.mean([each.tails for each in calibration.noise]))
    results = np.empty((2, *planes.shape), np.float32)
    for index, spectrum in enumerate(calibration.spectra or [None] * len(planes)):
        problem = Problem(planes[index] / unit, known, spectrum, tails, **more)
        if index:
            pilot = guided_pilot(problem.observed, results[0, 0], _GUIDE_CONTRAST)
            problem = replace(problem, pilot=pilot)
        span = report.part(index / len(planes), (index + 1) / len(planes))
        results[:, index] = denoise(problem, recording.fast, span)
    results[0] *= unit
    results[1] *= unit**2
    return results
