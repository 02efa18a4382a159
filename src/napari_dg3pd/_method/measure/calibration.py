"""What all planes and tiles of an image share: intensity scale, noise, colours, texture period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE, Crop, Series
from .flats import padding
from .noise.differences import differences
from .noise.estimate import estimate_noise, settled
from .noise.model import Noise, Spectrum
from .noise.stabiliser import Stabiliser
from .outliers import bright_peaks, hot_pixels
from .period import largest_period
from .shrinkage import fine_detail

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
    bulk: float = 1.0  # the share of the range that four fifths of the pixels lie in
    sharpness: float = 0.0  # the variance of the finest detail, over that of the noise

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

    def stabilised(self, normalised: Array) -> Array:
        """With uniform noise, and decorrelated."""
        return self.mix(_stabilised(normalised, self.noise))

    def unstabilised(self, planes: Array) -> Array:
        """Undo `stabilised`."""
        pairs = zip(self.noise, self.unmix(planes), strict=True)
        return np.stack([Stabiliser(noise).inverse(plane) for noise, plane in pairs])

    def mix(self, planes: Array) -> Array:
        """Decorrelate the channels."""
        return planes if self.mixing is None else _combine(self.mixing, planes)

    def unmix(self, planes: Array) -> Array:
        """Undo `mix`."""
        return planes if self.mixing is None else _combine(np.linalg.inv(self.mixing), planes)


def _combine(matrix: Array, planes: Array) -> Array:
    return np.einsum("ab,b...->a...", matrix.astype(np.float32), planes, order="C")


def calibrate(
    samples: Samples,
    settings: Settings,
    report: Reporter = SILENT,
    series: Series = (),
    areas: Samples = (),
) -> Calibration:
    """Measure an image on (plane, known) crops of it. About 512 x 512 pixels in all suffice.

    The noise is measured on the differences within a `series` instead, if that is better. The
    known pixels of `areas` hold nothing but noise.
    """
    report = report.part(0, 1, "Measuring the noise")
    report(0)
    samples = _without_padding(samples)
    calibration = _scale(samples, settings)

    def scale(crop: Crop) -> Crop:
        plane = calibration.normalise(*crop)
        sound = crop[1] & ~hot_pixels(plane, crop[1])
        return plane, calm if (calm := sound & ~bright_peaks(plane)).any() else sound

    scaled, areas = list(map(scale, samples)), list(map(scale, areas))
    colour = len(calibration.offset) > 1

    plain = settings.noise_model == "constant"
    measures = settings.sigma is None or (bool(np.any(settings.sigma)) and not plain)
    noise = [Noise(0.0)] * len(calibration.offset)
    if measures:
        paired = differences([tuple(map(scale, map(_unpadded, each))) for each in series])  # type: ignore[misc]
        crops, changes = paired or (scaled, None)
        span, beside = report.part(0, 1 - colour / 2), 0.0
        if colour:  # a camera's noise follows the brightness, rather than each channel's own value
            greys = [(plane.sum(0) / np.float32(len(plane) ** 0.5), seen) for plane, seen in scaled]
            beside = estimate_noise(greys, span.part(0, 0)).sigma
        noise = _noise_by_channel(crops, areas, plain, span, changes, beside)
    found = replace(calibration, noise=tuple(noise)).level
    if settings.sigma is not None:
        given = np.broadcast_to(settings.sigma, len(noise)).tolist()
        noise = [
            each.with_sigma(min(sigma / calibration.unit, _LIMIT))
            for each, sigma in zip(noise, given, strict=True)
        ]
    spectra = tuple(each.spectrum for each in noise)
    calibration = replace(calibration, noise=tuple(noise), spectra=spectra)
    if colour:
        stabilised = [(_stabilised(plane, noise), known) for plane, known in scaled]
        calibration = replace(calibration, mixing=_principal_colours(calibration, stabilised))
        if found:
            calibration = _equalised(calibration, found, scaled, areas, plain, report.part(0.5, 1))
    period = settings.texture_period or largest_period(
        [(calibration.mix(plane)[0], known) for plane, known in scaled]
    )
    thorough = settings.method == "refined" and settings.effort != "fast"
    sharpness = _sharpness(calibration, scaled) if thorough else 0
    return replace(calibration, period=period, sharpness=sharpness)


def _sharpness(calibration: Calibration, samples: Samples) -> float:
    """It is 0 in shot noise. Such images are mostly blurred by their optics."""
    level = np.float32(calibration.level)
    if not level or calibration.count * INTENSITY_RANGE > level**2:
        return 0.0
    details = [
        fine_detail(calibration.stabilised(plane)[0] / level, known, calibration.spectra[0])
        for plane, known in samples
    ]
    return float(np.mean(np.concatenate(details) ** 2, dtype=float))


def _unpadded(crop: Crop) -> Crop:
    return crop[0], crop[1] & ~padding(*crop)


def _without_padding(samples: Samples) -> Samples:
    """Unless that leaves nothing to measure."""
    return [crop for crop in map(_unpadded, samples) if crop[1].any()] or samples


def _scale(samples: Samples, settings: Settings) -> Calibration:
    values = np.concatenate([plane[:, known] for plane, known in samples], axis=1).astype(float)
    levels = np.quantile(values, [0, 0.01, 0.5, 0.99, 1], axis=1, method="nearest")
    least, low, _, high, most = levels / INTENSITY_RANGE  # divided first, so that nothing overflows
    sigma = np.max(settings.sigma or 0)
    unit = (high - low).max() or (most - least).max() or (sigma or 1) / INTENSITY_RANGE
    inner = (np.clip(values.T, levels[1], levels[3]) - levels[2]) / unit
    spread = np.sqrt(np.mean(inner**2, axis=0)).reshape(-1, 1, 1)
    bulk = np.diff(np.quantile(inner, [0.1, 0.9], axis=0), axis=0).max() / INTENSITY_RANGE
    return Calibration(levels[2].reshape(-1, 1, 1), float(unit), spread=spread, bulk=bulk or 1.0)


def _noise_by_channel(
    samples: Samples,
    areas: Samples,
    plain: bool,
    report: Reporter,
    changes: list[Array] | None = None,
    beside: float = 0,
) -> list[Noise]:
    """With `plain`, the noise is taken to be white and uniform."""
    count, found = len(samples[0][0]), []
    for channel in range(count):
        noise = estimate_noise(
            [(plane[channel], known) for plane, known in samples],
            report.part(channel / count, (channel + 1) / count),
            changes and [change[channel] for change in changes],
            beside,
        )
        if areas:
            noise = settled(noise, [(plane[channel], known) for plane, known in areas])
        found.append(noise.plain() if plain else noise)
    return found


def _stabilised(planes: Array, noise: Sequence[Noise]) -> Array:
    return np.stack([Stabiliser(n).forward(plane) for n, plane in zip(noise, planes, strict=True)])


def _equaliser(noise: Sequence[Noise], level: float) -> Array:
    """Scales channels to one level of noise. A nearly clean one is not blown up."""
    return np.diag([level / max(each.sigma, level / 5) if level else 1 for each in noise])


def _principal_colours(calibration: Calibration, stabilised: Samples) -> Array:
    """The mixing that rotates channels of equal noise to their principal components."""
    equaliser = _equaliser(calibration.noise, calibration.level)
    values = np.hstack([_combine(equaliser, plane[:, known]) for plane, known in stabilised])
    centred = values.astype(float) - values.mean(1, keepdims=True)
    return np.linalg.eigh(np.einsum("an,bn->ab", centred, centred))[1].T[::-1] @ equaliser


def _equalised(
    calibration: Calibration,
    level: float,
    samples: Samples,
    areas: Samples,
    plain: bool,
    report: Reporter,
) -> Calibration:
    """A colour camera's noise is shared between channels, so the rotation leaves it unequal."""
    samples, areas = (
        [(calibration.stabilised(plane), known) for plane, known in each]
        for each in (samples, areas)
    )
    noise = _noise_by_channel(samples, areas, plain, report, beside=calibration.level)
    spectra = tuple(each.spectrum for each in noise)
    return replace(
        calibration, mixing=_equaliser(noise, level) @ calibration.mixing, spectra=spectra
    )
