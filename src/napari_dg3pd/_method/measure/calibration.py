"""What all planes and tiles of an image share: intensity scale, noise, colours, texture period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE
from ..kernels.compiler import compile_kernels
from .noise import estimate_noise
from .outliers import hot_pixels
from .period import largest_period
from .stabiliser import Noise

Array = np.ndarray
Samples = Sequence[tuple[Array, Array]]

# Far outliers are cut to this, so that their squares stay within float32.
_LIMIT = 1e7


@dataclass(frozen=True, eq=False)
class Calibration:
    """Small and picklable. `noise` is per channel, in normalised units.

    `mixing` turns normalised channels into decorrelated ones, the strongest first, in each of which
    the noise is `level`.
    """

    offset: Array
    unit: float
    noise: tuple[Noise, ...] = ()
    mixing: Array | None = None
    period: float = 0.0

    @property
    def sigma(self) -> tuple[float, ...]:
        """Each channel's RMS noise in the image's units."""
        return tuple(noise.sigma * self.unit for noise in self.noise)

    @property
    def level(self) -> float:
        """The RMS noise over all channels, in normalised units."""
        return float(np.sqrt(np.mean([noise.sigma**2 for noise in self.noise])))

    @property
    def signal_dependent(self) -> bool:
        """Whether the noise varies with brightness."""
        return any(noise.slope for noise in self.noise)

    def normalise(self, plane: Array, known: Array) -> Array:
        """Float32 around zero with a range of about 255, and zero in the holes."""
        with np.errstate(over="ignore"):
            scaled = (np.where(known, plane, self.offset) - self.offset) / self.unit
        return np.clip(scaled, -_LIMIT, _LIMIT).astype(np.float32, order="C")

    def denormalise(self, plane: Array, dtype: np.dtype) -> Array:
        """Back in the image's units."""
        return (plane * np.float64(self.unit) + self.offset).astype(dtype)

    def mix(self, planes: Array) -> Array:
        """Decorrelate the channels."""
        return planes if self.mixing is None else _combine(self.mixing, planes)

    def unmix(self, planes: Array) -> Array:
        """Undo `mix`."""
        return planes if self.mixing is None else _combine(np.linalg.inv(self.mixing), planes)

    def stabilise(self, planes: Array) -> Array:
        """Normalised channels to decorrelated ones with uniform noise."""
        return self.mix(np.stack(list(map(Noise.stabilise, self.noise, planes))))

    def unstabilise(self, planes: Array) -> Array:
        """Undo `stabilise`, for an estimate."""
        return np.stack(list(map(Noise.unstabilise, self.noise, self.unmix(planes))))


def _combine(matrix: Array, planes: Array) -> Array:
    return np.einsum("ab,b...->a...", matrix.astype(np.float32), planes, order="C")


def calibrate(samples: Samples, settings: Settings, report: Reporter = SILENT) -> Calibration:
    """Measure an image on (plane, known) crops of it. About 512 x 512 pixels in all suffice."""
    compile_kernels(report)
    report = report.part(0, 1, "Measuring the noise")
    report(0)
    calibration = _scale(samples, settings)
    scaled = [(calibration.normalise(plane, known), known) for plane, known in samples]
    scaled = [(plane, known & ~hot_pixels(plane, known)) for plane, known in scaled]
    colour = len(calibration.offset) > 1

    noise = [Noise(0.0)] * len(calibration.offset)
    if settings.sigma is None or (np.any(settings.sigma) and settings.noise_model == "auto"):
        noise = _noise_by_channel(scaled, report.part(0, 0.5 if colour else 1))
    if settings.sigma is not None:
        given = np.broadcast_to(settings.sigma, len(noise)).tolist()
        noise = [
            replace(found, sigma=min(sigma / calibration.unit, _LIMIT))
            for found, sigma in zip(noise, given, strict=True)
        ]
    if settings.noise_model == "constant":
        noise = [Noise(found.sigma) for found in noise]
    calibration = replace(calibration, noise=tuple(noise))
    if colour:
        calibration = _with_mixing(calibration, scaled, settings, report.part(0.5, 1))
    period = settings.texture_period or largest_period(
        [(calibration.mix(plane)[0], known) for plane, known in scaled]
    )
    return replace(calibration, period=period)


def _scale(samples: Samples, settings: Settings) -> Calibration:
    values = np.concatenate([plane[:, known] for plane, known in samples], axis=1).astype(float)
    levels = np.quantile(values, [0, 0.01, 0.5, 0.99, 1], axis=1, method="nearest")
    least, low, _, high, most = levels / INTENSITY_RANGE  # divided first, so that nothing overflows
    sigma = np.max(settings.sigma or 0)
    unit = (high - low).max() or (most - least).max() or (sigma or 1) / INTENSITY_RANGE
    return Calibration(levels[2].reshape(-1, 1, 1), float(unit))


def _noise_by_channel(samples: Samples, report: Reporter) -> list[Noise]:
    count = len(samples[0][0])
    return [
        estimate_noise(
            [(plane[channel], known) for plane, known in samples],
            report.part(channel / count, (channel + 1) / count),
        )
        for channel in range(count)
    ]


def _with_mixing(
    calibration: Calibration, samples: Samples, settings: Settings, report: Reporter
) -> Calibration:
    """Rotate to the principal components of colour, with the noise equal before and after."""

    def equaliser(noise: Sequence[Noise]) -> Array:
        level = calibration.level
        return np.diag([level / max(each.sigma, level / 3) if level else 1 for each in noise])

    calibration = replace(calibration, mixing=equaliser(calibration.noise))
    values = np.hstack([calibration.stabilise(plane[:, known]) for plane, known in samples])
    centred = values.astype(float) - values.mean(1, keepdims=True)
    axes = np.linalg.eigh(np.einsum("an,bn->ab", centred, centred))[1].T[::-1]
    mixing = axes @ equaliser(calibration.noise)
    if settings.sigma is None:
        # A colour camera's noise is shared between channels, so the rotation leaves it unequal.
        rotated = replace(calibration, mixing=mixing).stabilise
        noise = _noise_by_channel([(rotated(plane), known) for plane, known in samples], report)
        mixing = equaliser(noise) @ mixing
    return replace(calibration, mixing=mixing)
