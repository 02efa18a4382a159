"""Finds one channel's noise: by a network that is told nothing, or from an area of plain noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ...._arrays import Array
from ...._progress import SILENT, Reporter
from ... import networks
from ...conventions import Planes
from ...filters.pyramid import blur, local_mean
from ..shrinkage import SURE, waves_of
from . import features, fit
from .counts import clipped_share, empty_level
from .model import BAND_EDGES, TABLE, Noise, Spectrum

_WHITE = 0.12  # the RMS logarithm of a spectrum that counts as flat
_SCATTERED, _ROUNDS, _STEPS = 0.55, 2, 8  # below this known share, waves are taken out first
_CHANCE, _LOWER = 1.3, 0.93  # a measure is above its limit, or below another, beyond chance
_LEAST_SIDE = 64  # it has met few smaller pictures, and doubts them even when it is right
_SPIKY = 0.5  # with heavier tails, a few counts make the periodogram, and it is no limit
_SHADING_RADIUS = 12  # in a sample of noise, what varies more slowly is uneven light
_REACH = 0.12  # of a sample's side


def estimate_noise(
    samples: Planes,
    report: Reporter = SILENT,
    carriers: list[Array] | None = None,
    beside: float = 0,
) -> Noise:
    """The noise of (plane, known) samples.

    `carriers` hold noise like each sample's, with less of the image. They default to the samples.
    In a colour image, `beside` is the noise level of the brightness.
    """
    values = np.concatenate([plane[known] for plane, known in samples])
    if not len(values) or not np.ptp(values):
        return Noise(0.0)
    empty = empty_level(samples)
    if empty is None and np.isin(values, (values.min(), values.max())).all():
        return Noise(0.0)  # a drawing
    found = _metered(samples, carriers, beside, report)
    share = _known_share(samples)
    for _ in range(_ROUNDS if share < _SCATTERED and not carriers else 0):
        rest = [plane - _waves(plane, known, found.sigma, share) for plane, known in samples]
        again = _metered(samples, rest, beside, report.part(1, 1))
        if again.sigma > _LOWER * found.sigma:
            break
        found = again
    return replace(found, empty=empty, clipped=clipped_share(samples, empty))


def _metered(
    samples: Planes, carriers: list[Array] | None, beside: float, report: Reporter
) -> Noise:
    planes, cells = _stacked(samples, carriers)
    shown, told, unit = features.scaled(planes, cells, beside)
    logarithms, bands, tails, doubt = networks.run("meter", report, planes=shown, cells=told)
    variances = unit**2 * np.exp(logarithms.astype(float))
    bands = np.exp(bands.reshape(len(BAND_EDGES) - 1, -1))
    # A lattice has power between its peaks only if there is noise, but the meter sees no peaks.
    most = fit.median_powers(planes[0], planes[1], variances.reshape(cells.shape[1:]))
    capped = np.where(bands > _CHANCE * most, most, bands)
    if (kept := np.average(capped, weights=fit.BAND_AREAS)) < _LOWER and tails < _SPIKY:
        variances, bands = kept * variances, capped / kept
    brightness, share = cells.reshape(2, -1)
    present = share > 0
    return Noise(
        float(np.sqrt(np.average(variances, weights=share))),
        fit.fit_curve(brightness[present], variances[present], share[present]),
        _spectrum(bands + fit.LEAST_POWER / 2),
        float(tails),
        doubt=float(special.expit(doubt)) * any(min(k.shape) >= _LEAST_SIDE for _, k in samples),
    )


def _known_share(samples: Planes) -> float:
    """Around a usual known pixel."""
    return float(np.mean(np.concatenate([blur(known, 3)[known] for _, known in samples])))


def _waves(plane: Array, known: Array, sigma: float, share: float) -> Array:
    """Among scattered holes ridges look like noise, until iterative shrinkage joins them up."""
    relief = (plane - local_mean(plane, known, _SHADING_RADIUS / 2)) / np.float32(sigma)
    waves, step = np.zeros_like(relief), np.float32(max(share, 0.1) ** -0.5) * known
    for _ in range(_STEPS):
        waves = waves_of(waves + step * (relief - waves), None, SURE)
    return np.float32(sigma) * waves


def settled(found: Noise, areas: Planes) -> Noise:
    """The noise of areas that hold nothing else.

    They tell nothing of other brightnesses. So the curve that was `found` is kept if it rises as
    shot noise does, and made to pass through their level.
    """
    noises = [(plane - local_mean(plane, known, _SHADING_RADIUS), known) for plane, known in areas]
    noise, values = (np.concatenate([a[known] for a, known in each]) for each in (noises, areas))
    if not np.ptp(values):
        return Noise(0.0)
    sums = np.sum([fit.covariance_sums(*each) for each in noises], 0)
    # A small sample tells only of near neighbours.
    lags = np.exp(-((np.fft.fftfreq(TABLE, 1 / TABLE) / (_REACH * np.sqrt(len(noise)))) ** 4))
    sums[0] *= np.outer(lags, lags)
    spectrum = _spectrum(fit.band_powers(sums))
    if not (found.sigma and found.curve and found.curve.slope > 0):
        found = replace(found, sigma=1.0, curve=None)
    factor = np.mean(noise**2, dtype=float) / found.variance(values - noise).mean()
    found = found.with_sigma(found.sigma * float(np.sqrt(factor)))
    return replace(found, spectrum=spectrum, tails=fit.tail_weight(noise), doubt=0.0)


def _stacked(samples: Planes, carriers: list[Array] | None) -> list[Array]:
    """The samples' planes and cells, one below the other. Narrow ones get unknown columns."""
    parts = []
    for index, (plane, known) in enumerate(samples):
        if known.any():
            shown, cells = features.detail_of(plane, known)
            parts.append(
                (features.detail_of(carriers[index], known)[0] if carriers else shown, cells)
            )
    parts.sort(key=lambda part: float(part[0][0, 0].std()))  # so that their order does not matter
    stacked = []
    for arrays in zip(*parts, strict=True):
        width = max(each.shape[2] for each in arrays)
        wide = [
            np.pad(each, [(0, 0), (0, 0), (0, width - each.shape[2])], "symmetric")
            for each in arrays
        ]
        for each, own in zip(wide, arrays, strict=True):
            each[1, :, own.shape[2] :] = 0
        stacked.append(np.concatenate(wide, 1))
    return stacked


def _spectrum(bands: Array) -> Spectrum | None:
    """None if it is white. Slow bands count beyond their area, because the picture lies in them."""
    weights = np.sqrt(fit.BAND_AREAS)
    flat = np.average(np.log(bands) ** 2, weights=weights) < _WHITE**2
    return None if flat else Spectrum.from_bands(bands)
