"""What all planes and tiles of an image share: intensity scale, noise and texture period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._progress import SILENT, Reporter
from .._settings import Settings
from .compiler import compile_kernels
from .decomposition import INTENSITY_RANGE
from .noise import Noise, estimate_noise
from .period import largest_period

Array = np.ndarray

# Far outliers are cut to this, so that their squares stay within float32.
_LIMIT = 1e7


@dataclass(frozen=True)
class Calibration:
    """Small and picklable. `noise` is per channel, in normalised units."""

    offset: tuple[float, ...]
    unit: float
    noise: tuple[Noise, ...]
    period: float

    @property
    def sigma(self) -> tuple[float, ...]:
        """Each channel's RMS noise in the image's units."""
        return tuple(noise.sigma * self.unit for noise in self.noise)

    @property
    def signal_dependent(self) -> bool:
        """Whether the noise varies with brightness."""
        return any(noise.slope for noise in self.noise)

    def normalise(self, plane: Array, known: Array) -> Array:
        """Float32 around zero with a range of about 255, and zero in the holes."""
        offset = np.reshape(self.offset, (-1, 1, 1))
        scaled = (np.where(known, plane, offset) - offset) / self.unit
        return np.clip(scaled, -_LIMIT, _LIMIT).astype(np.float32, order="C")

    def denormalise(self, plane: Array, dtype: np.dtype) -> Array:
        """Back in the image's units."""
        return (plane * np.float64(self.unit) + np.reshape(self.offset, (-1, 1, 1))).astype(dtype)


def calibrate(
    samples: Sequence[tuple[Array, Array]], settings: Settings, report: Reporter = SILENT
) -> Calibration:
    """Measure an image on (plane, known) crops of it. About 512 x 512 pixels in all suffice."""
    compile_kernels(report)
    report = report.part(0, 1, "Measuring the noise")
    report(0)
    values = np.concatenate([plane[:, known] for plane, known in samples], axis=1).astype(float)
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99], axis=1)
    span = (high - low).max() or np.ptp(values, axis=1).max() or settings.sigma or 1.0
    scale = Calibration(tuple(middle.tolist()), float(span) / INTENSITY_RANGE, (), 0)
    scaled = [(scale.normalise(plane, known), known) for plane, known in samples]

    noise = []
    for channel in range(len(values)):
        found = Noise(0.0)
        if settings.sigma != 0 and (settings.sigma is None or settings.noise_model == "auto"):
            stage = report.part(channel / len(values), (channel + 1) / len(values))
            found = estimate_noise([(plane[channel], known) for plane, known in scaled], stage)
        sigma = found.sigma if settings.sigma is None else min(settings.sigma / scale.unit, _LIMIT)
        slope = found.slope if settings.noise_model == "auto" else 0.0
        noise.append(Noise(sigma, slope, found.pivot))
    period = settings.texture_period or largest_period(
        [(plane.mean(0), known) for plane, known in scaled]
    )
    return Calibration(scale.offset, scale.unit, tuple(noise), period)
