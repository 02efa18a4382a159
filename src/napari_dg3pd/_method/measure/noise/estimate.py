"""Finds one channel's noise from its known pixels: first its variance, then its spectrum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...._arrays import Array
from ...._progress import SILENT, Reporter
from ...conventions import Planes
from ...filters.local import known_mean
from .counts import clipped_share, empty_level
from .curve import fit_curve
from .model import Curve, Noise, Spectrum
from .probes import take_probes, varied
from .spectrum import SpectrumFit

_BRIGHTNESS_RADIUS = 1.5  # a blur that leaves little noise and most of the contrast
_SHADING_RADIUS = 12  # what varies more slowly is taken off before spectra are measured
# Probes find the weakest frequencies. If the noise is this much stronger than they say, they saw
# mostly the image. Their curve may then be too steep, so flatter ones are tried too.
_HIDDEN = 3


def estimate_noise(
    samples: Planes,
    report: Reporter = SILENT,
    white: bool = False,
    carriers: list[Array] | None = None,
) -> Noise:
    """Fit the noise of (plane, known) samples that are scaled to about 0..255.

    `carriers` hold noise like each sample's, with less of the image. They default to the samples.
    """
    carriers = carriers or [plane for plane, _ in samples]
    empty = empty_level(samples)
    probes = take_probes(samples, carriers, empty, report.part(0, 0.6))
    if probes is None:
        return Noise(0.0)
    variance, curve = fit_curve(probes, empty)
    brightness = [known_mean(plane, known, _BRIGHTNESS_RADIUS) for plane, known in samples]
    levels = np.concatenate([b[known] for b, (_, known) in zip(brightness, samples, strict=True)])
    clipped = clipped_share(samples, empty)

    def following(curve: Curve | None) -> Noise:
        mean = variance if curve is None else curve(levels).mean()
        return Noise(float(np.sqrt(mean)), curve, empty=empty, clipped=clipped)

    noise = following(curve)
    if white or not noise.sigma:
        return noise
    detail = [
        (carrier - known_mean(carrier, known, _SHADING_RADIUS), varied(plane, known, empty))
        for (plane, known), carrier in zip(samples, carriers, strict=True)
    ]

    def fitted(noise: Noise) -> tuple[Noise, SpectrumFit]:
        report(0.7)
        return noise, SpectrumFit(detail, [noise.variance(each) for each in brightness])

    fits = [fitted(noise)]
    if curve is not None and fits[0][1].contrast > _HIDDEN:
        flatter = [following(curve.flattened()), following(None)]
        fits += [fitted(each.with_sigma(noise.sigma)) for each in flatter]
    coloured, fit = min(fits, key=lambda pair: pair[1].unevenness)
    if (table := fit.believed()) is None:
        return noise.with_sigma(noise.sigma / fits[0][1].grain ** 0.5)
    coloured = coloured.with_sigma(coloured.sigma * float(np.sqrt(table.mean())))
    return replace(coloured, spectrum=Spectrum(table / table.mean()))
