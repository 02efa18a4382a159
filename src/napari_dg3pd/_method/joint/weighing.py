"""Weighs the estimate against the data in each octave, so that no blur does better.

An octave becomes ``a * estimate + b * (data - estimate)``, plus shares of earlier estimates, with
one set of weights for faint places and one for strong ones. A blur is the choice ``a = b``, and the
estimate itself is ``a = 1, b = 0``. The weights with the least error follow from Stein's unbiased
risk estimate, which needs only to know how each term answers to noise: the twins tell that.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import lsq_linear

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.local import bell, share_around_known
from ..refined.observation import cosines, from_cosines
from ..refined.twins import NUDGE, Twins

_FASTEST, _OCTAVES = 0.36, 6  # the first octave's centre, in cycles a pixel; `light` takes the rest
_STRONG, _STRENGTH_RADIUS = 4, 1.5  # a place is strong from this many noise variances nearby
_FILL_RADIUS, _LEAST_SHARE = 2, 0.7  # known pixels speak for the scattered holes this near them
_DENSE = 0.5
_SPREAD = 0.7  # by how much weights are expected to change; it steadies those with few samples
# The share by which the noise may have been underestimated, which would bring noise back. It is
# far larger for a spectrum with a peak above `_PEAKED`, which is harder to measure.
_DOUBT, _PEAKED_DOUBT, _PEAKED = 0.1, 0.4, 2
# For each term, faint and strong: the least and the most change of its weight, and its share of the
# doubt. The terms are the estimate, what it leaves of the data, and each earlier estimate.
_TERMS = [(-1, 0.2, 0.3), (-1, 0.1, 0), (0, 1, 1), (0, 1, 1)]
_EARLIER_TERM = (0, 1, 1)


def weigh(planes: list[Twins], earlier: list[Array], report: Reporter) -> None:
    """Give the twins of some planes the best mix, with the same weights in all.

    `earlier` holds some of their past estimates, as (twins, planes, channels, rows, columns).
    """
    observation = planes[0].observation
    weight, judged = np.stack([_standing_in(twins.mean.known) for twins in planes], 1)[:, :, None]
    estimates = observation.coloured(np.stack([twins.estimates for twins in planes], 1))
    noise = np.stack([twins.noise for twins in planes])
    offers = np.empty((2 + len(earlier), *estimates.shape), np.float32)
    offers[0] = cosines(estimates)
    for twin, sign in enumerate((1, -1)):
        data = np.stack([twins.stabilised for twins in planes]) + sign * NUDGE * noise
        offers[1, twin] = cosines(weight * (data - estimates[twin]))
    for offer, past in zip(offers[2:], earlier, strict=True):
        offer[:] = cosines(judged * (observation.coloured(past) - estimates))
    spectra, noise = observation.calibration.spectra, cosines(weight * noise)
    for channel, spectrum in enumerate(spectra):
        doubt = _PEAKED_DOUBT if spectrum and spectrum.table.max() > _PEAKED else _DOUBT
        span = report.part(channel / len(spectra), (channel + 1) / len(spectra))
        estimates[:, :, channel] += _changes(
            offers[:, :, :, channel], noise[:, channel], doubt, span
        )
    for twins, mixed in zip(planes, estimates.swapaxes(0, 1), strict=True):
        twins.adopt(observation.whitened(mixed))


def is_dense(known: Array) -> bool:
    """If not, an estimate that is better on the known pixels may well be worse between them."""
    return share_around_known(known, _FILL_RADIUS) > _DENSE


def _standing_in(known: Array) -> Array:
    """For how many pixels each known one speaks, and how far each pixel is spoken for."""
    share = bell(known.astype(np.float32), _FILL_RADIUS)
    least = _LEAST_SHARE * share_around_known(known, _FILL_RADIUS)
    return np.stack([known / np.maximum(share, least), np.minimum(share / least, 1)])


def _changes(offers: Array, noise: Array, doubt: float, report: Reporter) -> Array:
    """What to add to each twin, from the cosines of (offers, twins, planes, rows, columns)."""
    changes = np.zeros_like(offers[0])
    for octave in range(_OCTAVES):
        gain = octave_gain(noise.shape[1:], octave)
        part = np.s_[..., : gain.shape[0], : gain.shape[1]]
        if gain.any():
            bands, noise_band = (from_cosines(gain * each[part]) for each in (offers, noise))
            change = _best_change(bands, noise_band, float(np.mean(gain**2)), doubt)
            changes[part] += gain * cosines(change)
        report((octave + 1) / _OCTAVES)
    return from_cosines(changes)


def octave_gain(shape: tuple[int, ...], octave: int) -> Array:
    """The gain of one octave, on as few cosines as hold it. The squares of all sum to 1."""
    shrink = 2 ** max(octave - 1, 0)
    axes = [np.arange(-(-side // shrink), dtype=np.float32) / (2 * side) for side in shape]
    place = np.log2(_FASTEST / np.clip(np.hypot(*np.ix_(*axes)), 1e-9, _FASTEST)) - octave
    return np.cos(np.pi / 2 * place) * (np.abs(place) < 1)


def _best_change(offers: Array, noise: Array, bandwidth: float, doubt: float) -> Array:
    """What to add to one octave of each twin. `bandwidth` is the octave's share of the cosines."""
    variance = float(np.mean(noise**2)) + 1e-12
    terms, gaps = (_terms(twin, variance) for twin in offers.swapaxes(0, 1))
    gaps -= terms  # in place, to their mean and half the way from the first to the second
    gaps /= 2
    terms += gaps
    least, most, doubted = np.transpose(_TERMS + [_EARLIER_TERM] * (len(terms) - len(_TERMS)))
    # A term that fits what the estimate leaves owes that to the image, or to the noise in both.
    by_noise = -_dot(gaps, noise) / NUDGE
    by_image = _dot(terms, offers[1].mean(0)) - by_noise - doubt * doubted * np.maximum(by_noise, 0)
    gram = np.array([_dot(terms, term) for term in terms])
    ridge = 2 * variance / bandwidth / _SPREAD**2 + 1e-5 * gram.diagonal()
    root = np.linalg.cholesky((gram + np.diag(ridge)) / ridge.min())
    weights = lsq_linear(
        root.T, np.linalg.solve(root, by_image / ridge.min()), (least, most), "bvls"
    )
    mean, gap = (
        np.einsum("t,tzyx->zyx", weights.x.astype(np.float32), each) for each in (terms, gaps)
    )
    return np.stack([mean - gap, mean + gap])


def _terms(offers: Array, variance: float) -> Array:
    strength = np.stack([bell(plane**2, _STRENGTH_RADIUS) for plane in offers[0]])
    faint = 1 / (1 + strength / (_STRONG * variance))
    return (offers[:, None] * np.stack([faint, 1 - faint])).reshape(-1, *faint.shape)


def _dot(terms: Array, planes: Array) -> Array:
    return np.einsum("tzyx,zyx->tzy", terms, planes).sum((1, 2), dtype=float)
