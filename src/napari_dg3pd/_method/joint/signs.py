"""The signs of error at each pixel, which the predictor weighs. The training script shows the same.

Nearly all are local energies against the pixel's *unit*, a first guess at its squared error. So
they do not depend on the image's brightness or scale.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._arrays import Array
from ..filters.local import bell, known_mean
from ..filters.pyramid import smooth_fill
from .traces import Traces

COUNT = 48
_BANDS = (1, 2.5, 6)  # the radii of the blurs between which the estimate's detail is split
_NEAR, _AROUND, _FAR = 1, 4, 12  # radii of the local means
_HOLE_ERROR = 0.25  # of the detail's energy around a hole
_FAINTEST = 0.002  # of the unit; less energy than this says no more
_LEAST_UNIT = 1e-4


def signs(traces: Traces, channel: int) -> tuple[Array, Array]:
    """Return (signs, rows, columns), and the unit."""
    known, level = traces.known, np.float32(traces.calibration.level)
    estimate = traces.estimate[channel]
    blurs = [estimate, *(bell(estimate, radius) for radius in _BANDS)]
    bands = [(blurs[k] - blurs[k + 1]) ** 2 for k in range(len(_BANDS))]
    around = np.maximum(known_mean(np.sum(bands, 0), known, _AROUND), 0)
    unit = level**2 * bool(traces.smoothing) + _HOLE_ERROR * around * ~known + _LEAST_UNIT

    def ratio(energy: Array) -> Array:
        return np.log(np.maximum(energy, 0) / unit + _FAINTEST) / 3

    def all_signs() -> Iterator[Array | float]:
        yield from map(ratio, _energies(traces, channel, bands))
        yield from (ratio(np.full_like(unit, energy)) for energy in (level**2, 1))
        # By Tweedie's formula, the best estimate's variance is the noise that it lets through.
        shared = traces.noise[channel] * traces.passed[channel] / (level**2 + _LEAST_UNIT)
        for radius in (2, 8):
            yield 2 * np.clip(known_mean(shared, known, radius), -0.5, 1.5)
        yield from _geometry(traces)
        yield from _circumstances(traces, channel)

    shown = np.empty((COUNT, *known.shape), np.float16)
    for plane, sign in zip(shown, all_signs(), strict=True):
        plane[:] = sign
    return shown, unit


def _energies(traces: Traces, channel: int, bands: list[Array]) -> Iterator[Array]:
    known, estimate = traces.known, traces.estimate[channel]
    # A fill that is fainter than the detail around it has left that much out.
    for band in bands:
        yield from (bell(band, _NEAR), bell(band, _AROUND))
        yield from (known_mean(band, known, radius) for radius in (_AROUND, _FAR))
    down, across = (np.diff(estimate, axis=k, append=estimate.take([-1], k)) for k in (0, 1))
    yield bell(down**2 + across**2, 0.7)
    yield bell((estimate - smooth_fill(estimate[None], known)[0]) ** 2, 1.5)
    left = (traces.observed[channel] - estimate) * known
    yield from (known_mean(left**2, known, radius) for radius in (1.5, 8))
    yield bell(bell(left, 1.5) ** 2, 2.5)
    for earlier in traces.earlier:
        change = (earlier[channel] - estimate) ** 2
        yield from (bell(change, _NEAR), bell(change, _AROUND))
    passed = traces.passed[channel] ** 2
    yield from (bell(passed, radius) for radius in (_NEAR, _AROUND, _FAR))
    yield known_mean(traces.noise[channel] ** 2, known, _AROUND)


def _geometry(traces: Traces) -> Iterator[Array]:
    holes = ~traces.known
    yield holes
    yield np.log1p(np.minimum(traces.depth, 40))
    yield from (2 * bell(holes, radius) for radius in (1, 2.5, 8))
    yield bell(traces.depth > 0, 2.5)
    yield bell(traces.repeating, 2)


def _circumstances(traces: Traces, channel: int) -> Iterator[float]:
    calibration = traces.calibration
    spectrum = calibration.spectra[channel] if calibration.spectra else None
    yield 2 * np.mean(spectrum.correlations) if spectrum else 0
    yield np.log(np.clip(calibration.level, 1, 100) / 20)
    yield np.log(max(traces.smoothing, 0.25)) if traces.smoothing else 0
    yield from (not traces.smoothing, bool(traces.noise.any()), traces.fast)
    yield from (1, 1)  # the planes are joined; and the predictor has no biases
