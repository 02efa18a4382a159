"""What all planes and tiles of an image share: intensity scale, noise, colours, texture period."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE, Crop, Series
from .components import Components, combined, principal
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

    Several channels have `components`, each with noise of `uniform_level`. `spectra` are theirs.
    """

    offset: Array
    unit: float
    noise: tuple[Noise, ...] = ()
    components: Components | None = None
    spectra: tuple[Spectrum | None, ...] = ()
    period: float = 0.0
    spread: Array | float = 0.0  # of each channel's values about `offset`, in normalised units
    bulk: float = 1.0  # the share of the range that four fifths of the pixels lie in
    sharpness: float = 0.0  # the variance of the finest detail, over that of the noise
    artefacts: Mapping[str, float] = field(default_factory=dict)  # plain ones, by their doubts

    @property
    def sigma(self) -> tuple[float, ...]:
        """Each channel's RMS noise in the image's units."""
        return tuple(noise.sigma * self.unit for noise in self.noise)

    @property
    def level(self) -> float:
        """The RMS noise over all channels, in normalised units."""
        return float(np.sqrt(np.mean([noise.sigma**2 for noise in self.noise])))

    @property
    def uniform_level(self) -> float:
        """The same after stabilising, which is less if counts are sparse."""
        return float(np.sqrt(np.mean([Stabiliser(noise).level ** 2 for noise in self.noise])))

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

    def grey(self, plane: Array, known: Array) -> Array:
        """The strongest component of a plane, normalised but not stabilised."""
        return self.mix(self.normalise(plane, known), 1)[0]

    def stabilised(self, normalised: Array) -> Array:
        """The channels with uniform noise."""
        return np.stack(list(map(Stabiliser.forward, map(Stabiliser, self.noise), normalised)))

    def unstabilised(self, mapped: Array) -> Array:
        return np.stack(list(map(Stabiliser.inverse, map(Stabiliser, self.noise), mapped)))

    def mix(self, planes: Array, count: int | None = None) -> Array:
        """The components of some channels, or the first `count`."""
        return combined(self.components.mixing[:count], planes) if self.components else planes

    def unmix(self, planes: Array) -> Array:
        return combined(self.components.unmixing, planes) if self.components else planes

    def unmix_variances(self, variances: Array) -> Array:
        return combined(self.components.unmixing**2, variances) if self.components else variances


def calibrate(
    samples: Samples,
    settings: Settings,
    report: Reporter = SILENT,
    series: Series = (),
    areas: Samples = (),
    reduced: bool = False,
) -> Calibration:
    """Measure an image on (plane, known) crops of it. About 512 x 512 pixels in all suffice.

    The noise is measured on the differences within a `series` instead, if that is better. The
    known pixels of `areas` hold nothing but noise. If `reduced`, so do no components.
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
        # A camera's noise follows the brightness, rather than each channel's own value.
        if colour and settings.channels != "joint":
            greys = [(plane.sum(0) / np.float32(len(plane) ** 0.5), seen) for plane, seen in scaled]
            beside = estimate_noise(greys, span.part(0, 0)).sigma
        noise = _noise_by_channel(crops, areas, plain, span, changes, beside)
    found = replace(calibration, noise=tuple(noise)).uniform_level
    if settings.sigma is not None:
        given = np.broadcast_to(settings.sigma, len(noise)).tolist()
        noise = [
            each.with_sigma(min(sigma / calibration.unit, _LIMIT))
            for each, sigma in zip(noise, given, strict=True)
        ]
    spectra = tuple(each.spectrum for each in noise)
    calibration = replace(calibration, noise=tuple(noise), spectra=spectra)
    if colour:
        stabilised = [(calibration.stabilised(plane), known) for plane, known in scaled]
        level, spread = calibration.uniform_level, np.ravel(calibration.spread)
        factors = _equaliser(noise, level, spread / spread.max() if spread.any() else 1)
        components = principal(stabilised, factors, level, reduced)
        spectra = spectra[: len(components.mixing)]
        calibration = replace(calibration, components=components, spectra=spectra)
        if found:
            calibration = _equalised(calibration, found, scaled, areas, plain, report.part(0.5, 1))
    period = settings.texture_period or largest_period(
        [(calibration.mix(plane, 1)[0], known) for plane, known in scaled]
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
        fine_detail(calibration.mix(plane, 1)[0] / level, known, calibration.spectra[0])
        for plane, known in ((calibration.stabilised(plane), known) for plane, known in samples)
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


def _equaliser(noise: Sequence[Noise], level: float, contrasts: Array | float = 1) -> Array:
    """Scales channels to one level of noise. One that is nearly clean is not blown up."""
    levels = np.maximum([Stabiliser(each).level for each in noise], level / 5 * contrasts)
    return np.divide(level, levels, out=np.ones(len(noise)), where=levels > 0)


def _equalised(
    calibration: Calibration,
    level: float,
    samples: Samples,
    areas: Samples,
    plain: bool,
    report: Reporter,
) -> Calibration:
    """A colour camera's noise is shared between channels, so the rotation leaves it unequal."""
    assert calibration.components is not None
    samples, areas = (
        [(calibration.mix(calibration.stabilised(plane)), known) for plane, known in each]
        for each in (samples, areas)
    )
    noise = _noise_by_channel(samples, areas, plain, report, beside=level)
    components = calibration.components.scaled(_equaliser([Noise(n.sigma) for n in noise], level))
    return replace(calibration, components=components, spectra=tuple(n.spectrum for n in noise))
