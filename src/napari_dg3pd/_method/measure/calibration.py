"""What all planes and tiles of an image share: intensity scale, noise, colours, texture period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE, Crop, Series
from ..kernels.compiler import compile_kernels
from .noise.differences import differences
from .noise.estimate import estimate_noise
from .noise.model import Noise, Spectrum
from .noise.stabiliser import Stabiliser
from .outliers import hot_pixels
from .period import largest_period

Array = np.ndarray
Samples = Sequence[tuple[Array, Array]]

# Far outliers are cut to this, so that their squares stay within float32.
_LIMIT = 1e7


@dataclass(frozen=True, eq=False)
class Calibration:
    """Small and picklable. `noise` is per channel, in normalised units.

    `mixing` turns normalised channels into decorrelated ones, the strongest first, in each of which
    the noise is `level` once it is stabilised. `spectra` are theirs.
    """

    offset: Array
    unit: float
    noise: tuple[Noise, ...] = ()
    mixing: Array | None = None
    spectra: tuple[Spectrum | None, ...] = ()
    period: float = 0.0
    spread: Array | float = 0.0  # of each channel's values about `offset`, in normalised units

    @property
    def sigma(self) -> tuple[float, ...]:
        """Each channel's RMS noise in the image's units."""
        return tuple(noise.sigma * self.unit for noise in self.noise)

    @property
    def level(self) -> float:
        """The RMS noise over all channels, in normalised units."""
        return float(np.sqrt(np.mean([noise.sigma**2 for noise in self.noise])))

    @property
    def count(self) -> float:
        """The most that one count adds to a channel, in normalised units. 0 without shot noise."""
        return max((abs(noise.curve.slope) for noise in self.noise if noise.curve), default=0)

    @property
    def sparse(self) -> bool:
        """Whether a pixel holds less than one count on average."""
        return self.level < self.count

    @property
    def signal_dependent(self) -> bool:
        """Whether the noise varies with brightness."""
        return any(noise.curve for noise in self.noise)

    def normalise(self, plane: Array, known: Array) -> Array:
        """Float32 around zero with a range of about 255, and zero in the holes."""
        with np.errstate(over="ignore"):
            scaled = (np.where(known, plane, self.offset) - self.offset) / self.unit
        return np.clip(scaled, -_LIMIT, _LIMIT).astype(np.float32, order="C")

    def denormalise(self, plane: Array, dtype: np.dtype) -> Array:
        """Back in the image's units."""
        return (plane * np.float64(self.unit) + self.offset).astype(dtype)

    def blind_error(self, guess: Array) -> Array:
        """The RMS error of a guess at pixels of which nothing is known, in the image's units."""
        return np.hypot(self.spread * np.float64(self.unit), guess - self.offset)

    def mix(self, planes: Array) -> Array:
        """Decorrelate the channels."""
        return planes if self.mixing is None else _combine(self.mixing, planes)

    def unmix(self, planes: Array) -> Array:
        """Undo `mix`."""
        return planes if self.mixing is None else _combine(np.linalg.inv(self.mixing), planes)


def _combine(matrix: Array, planes: Array) -> Array:
    return np.einsum("ab,b...->a...", matrix.astype(np.float32), planes, order="C")


def calibrate(
    samples: Samples, settings: Settings, report: Reporter = SILENT, series: Series = ()
) -> Calibration:
    """Measure an image on (plane, known) crops of it. About 512 x 512 pixels in all suffice.

    The noise is measured on the differences within a `series` instead, if that is better.
    """
    compile_kernels(report)
    report = report.part(0, 1, "Measuring the noise")
    report(0)
    calibration = _scale(samples, settings)

    def scale(crop: Crop) -> Crop:
        plane = calibration.normalise(*crop)
        return plane, crop[1] & ~hot_pixels(plane, crop[1])

    scaled = list(map(scale, samples))
    colour = len(calibration.offset) > 1

    plain = settings.noise_model == "constant"
    measures = settings.sigma is None or (bool(np.any(settings.sigma)) and not plain)
    noise = [Noise(0.0)] * len(calibration.offset)
    if measures:
        paired = differences([(scale(own), scale(near), scale(far)) for own, near, far in series])
        crops, changes = paired or (scaled, None)
        noise = _noise_by_channel(crops, plain, report.part(0, 0.5 if colour else 1), changes)
    if settings.sigma is not None:
        given = np.broadcast_to(settings.sigma, len(noise)).tolist()
        noise = [
            found.with_sigma(min(sigma / calibration.unit, _LIMIT))
            for found, sigma in zip(noise, given, strict=True)
        ]
    spectra = tuple(each.spectrum for each in noise)
    calibration = replace(calibration, noise=tuple(noise), spectra=spectra)
    if colour:
        stabilised = [(_stabilised(plane, noise), known) for plane, known in scaled]
        calibration = replace(calibration, mixing=_principal_colours(calibration, stabilised))
        if measures:
            calibration = _equalised(calibration, stabilised, plain, report.part(0.5, 1))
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
    inner = (np.clip(values.T, levels[1], levels[3]) - levels[2]) / unit
    spread = np.sqrt(np.mean(inner**2, axis=0)).reshape(-1, 1, 1)
    return Calibration(levels[2].reshape(-1, 1, 1), float(unit), spread=spread)


def _noise_by_channel(
    samples: Samples, plain: bool, report: Reporter, changes: list[Array] | None = None
) -> list[Noise]:
    """With `plain`, the noise is taken to be white and uniform."""
    count = len(samples[0][0])
    found = [
        estimate_noise(
            [(plane[channel], known) for plane, known in samples],
            report.part(channel / count, (channel + 1) / count),
            plain,
            changes and [change[channel] for change in changes],
        )
        for channel in range(count)
    ]
    return [Noise(each.sigma) for each in found] if plain else found


def _stabilised(planes: Array, noise: Sequence[Noise]) -> Array:
    return np.stack([Stabiliser(n).forward(plane) for n, plane in zip(noise, planes, strict=True)])


def _equaliser(noise: Sequence[Noise]) -> Array:
    """Scales channels to the RMS of their noise. A nearly clean one is not blown up."""
    level = np.sqrt(np.mean([each.sigma**2 for each in noise]))
    return np.diag([level / max(each.sigma, level / 3) if level else 1 for each in noise])


def _principal_colours(calibration: Calibration, stabilised: Samples) -> Array:
    """The mixing that rotates channels of equal noise to their principal components."""
    equaliser = _equaliser(calibration.noise)
    values = np.hstack([_combine(equaliser, plane[:, known]) for plane, known in stabilised])
    centred = values.astype(float) - values.mean(1, keepdims=True)
    return np.linalg.eigh(np.einsum("an,bn->ab", centred, centred))[1].T[::-1] @ equaliser


def _equalised(
    calibration: Calibration, stabilised: Samples, plain: bool, report: Reporter
) -> Calibration:
    """A colour camera's noise is shared between channels, so the rotation leaves it unequal."""
    mixed = [(calibration.mix(plane), known) for plane, known in stabilised]
    noise = _noise_by_channel(mixed, plain, report)
    spectra = tuple(each.spectrum for each in noise)
    return replace(calibration, mixing=_equaliser(noise) @ calibration.mixing, spectra=spectra)
