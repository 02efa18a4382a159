"""What the denoising network is shown, and what its answers mean. Training uses the same.

The plane is split into bands by Wiener filters for the measured noise spectrum. The network says at
each pixel how much of each band is noise and how far to follow a pilot, and adds a correction of
its own. So every blur is among its choices, and it meets noise of any spectrum in nearly the same
form. No feature depends on the image's brightness or scale.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.pyramid import blur
from ..measure.noise.model import TABLE, Spectrum
from ..measure.noise.stabiliser import Stabiliser
from ..measure.shrinkage import low_passes, waves_of

_CUTOFFS = (0.3, 0.15, 0.07, 0.03, 0.012)  # in cycles a pixel, for white noise
BANDS = len(_CUTOFFS)
# Of the features and of the answers: how many, and how many first ones turn with the image's sign.
FEATURES, SIGNED_FEATURES, ANSWERS, SIGNED_ANSWERS = 16, 9, BANDS + 4, 2
_LEAST_POWER = 0.1  # whitening would raise the edges of holes, where the noise is weaker still
_BRIGHTNESS_RADIUS, _GUIDE_RADIUS = 2.5, 4
_ENERGY_RADIUS, _CONTRAST = 4, 3  # detail above so many sigmas is scaled down to that
_SHOWN, _REMOVED = (
    8,
    100,
)  # in sigmas of a band: where it saturates, and where it is surely no noise


@dataclass(frozen=True)
class Problem:
    """One channel with uniform noise of level 1, and some fill in its holes."""

    observed: Array
    known: Array
    spectrum: Spectrum | None = None
    tails: float = 0.0
    skew: Array | float = 0.0  # how fast the level grew with brightness before it was made uniform
    share: Array | float = 1.0  # the real noise, which differs from 1 where counts are sparse
    pilot: Array | None = None  # from another channel; else the local waves are the pilot

    def changed(self, change: Callable[[Array], Array]) -> Problem:
        """The problem with each of its planes changed."""
        planes = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: change(each) for name, each in planes.items()})  # type: ignore[arg-type]


def departures(stabiliser: Stabiliser, mapped: Array) -> dict[str, Array]:
    """A problem's `skew` and `share`, from a plane that the stabiliser has mapped."""
    coarse = blur(mapped, _BRIGHTNESS_RADIUS)[::2, ::2]
    share = np.broadcast_to(stabiliser.noise_share(coarse), coarse.shape)
    planes = {
        "skew": stabiliser.skew(coarse),
        "share": share * (stabiliser.sigma / stabiliser.level),
    }
    rows, columns = mapped.shape
    return {name: each.repeat(2, 0).repeat(2, 1)[:rows, :columns] for name, each in planes.items()}


@dataclass(frozen=True)
class Features:
    shown: Array  # (features, rows, columns)
    removable: Array  # the bands, and last what the pilot leaves of the data
    unit: Array  # of the correction and the error
    colour: Array  # the noise's amplitude at each coefficient of the cosine transform


def features(problem: Problem) -> Features:
    observed, known, pilot = problem.observed, problem.known, problem.pilot
    shown = np.empty((FEATURES, *known.shape), np.float32)
    removable = np.empty((BANDS + 1, *known.shape), np.float32)
    power, levels = _power(problem.spectrum, known.shape), _band_levels(problem.spectrum)
    colour = np.sqrt(np.maximum(power, _LEAST_POWER))
    cosines, above = fft.dctn(observed, norm="ortho"), observed
    for band, gain in enumerate(low_passes(power, _CUTOFFS)):
        gain *= cosines
        if band == 2:
            shown[0] = fft.idctn((cosines - gain) / colour, norm="ortho", overwrite_x=True)
        below = fft.idctn(gain, norm="ortho", overwrite_x=True)
        if band == 2:
            shading = below
        if band == 3 and pilot is None:
            pilot = below + waves_of(observed - below, problem.spectrum)
        part = above - below
        size, above = np.square(part / levels[band]), below
        np.divide(part, 1 + size / _REMOVED**2, out=removable[band])
        np.divide(part, levels[band] * 2 * np.sqrt(1 + size / _SHOWN**2), out=shown[2 + band])
    scale = np.sqrt(1 + blur(np.square(observed - shading), _ENERGY_RADIUS) / _CONTRAST**2)
    shown[1], removable[-1] = 1.5 * (pilot - shading), observed - pilot
    shown[:2] /= 2 * scale
    shown[7], shown[8] = removable[-1] / np.sqrt(4 + np.square(removable[-1] / 2)), 2 * problem.skew
    shown[9], shown[10], shown[11] = 2 / scale - 1, ~known, 4 / (1 + problem.share) - 2
    slant = np.log(levels[2] / _band_levels(None)[2])
    guided = problem.pilot is not None
    shown[12:] = np.reshape([np.tanh(2 * problem.tails), slant, guided, 0.5], (-1, 1, 1))
    return Features(shown, removable, np.where(known, 1, 2 * scale), colour)


def _power(spectrum: Spectrum | None, shape: tuple[int, ...]) -> Array:
    return spectrum.on_cosines(shape) if spectrum else np.ones(shape, np.float32)


def _band_levels(spectrum: Spectrum | None) -> Array:
    """The noise in each band."""
    power = _power(spectrum, (TABLE, TABLE))
    gains = np.diff([np.ones_like(power), *low_passes(power, _CUTOFFS)], axis=0)
    return np.sqrt(np.mean(gains**2 * power, (1, 2)))


def guided_pilot(observed: Array, guide: Array, sigma: float) -> Array:
    """A channel as a local linear function of a cleaner one, in which `sigma` is no contrast.

    This is the guided filter of He, Sun and Tang (2013), Guided image filtering.
    """
    mean, usual = blur(observed, _GUIDE_RADIUS), blur(guide, _GUIDE_RADIUS)
    own, other = observed - mean, guide - usual
    slope = blur(own * other, _GUIDE_RADIUS) / (blur(other**2, _GUIDE_RADIUS) + sigma**2)
    return mean + slope * other
