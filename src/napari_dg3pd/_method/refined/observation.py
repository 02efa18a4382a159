"""The known pixels as thresholding and patches need them, with uniform and white noise.

A normalised plane is first *stabilised*, which also decorrelates its channels, and then *whitened*.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.local import share_around_known
from ..filters.pyramid import smooth_fill
from ..measure.calibration import Calibration
from ..measure.noise.stabiliser import Stabiliser

# No frequency is taken to have less than this share of the noise. Where it has, the spectrum is
# uncertain, and whitening would raise the edges of holes and the pilot's own errors.
_LEAST_POWER = 0.4
_NEIGHBOURS_RADIUS = 1.5  # as far as noise is correlated


def cosines(planes: Array) -> Array:
    return fft.dctn(planes, axes=(-2, -1), norm="ortho")


def from_cosines(coefficients: Array) -> Array:
    return fft.idctn(coefficients, axes=(-2, -1), norm="ortho")


class Observation:
    def __init__(
        self,
        normalised: Array,
        known: Array,
        calibration: Calibration,
        seed: int = 0,
        like: Observation | None = None,
    ) -> None:
        self.normalised, self.known, self.calibration = normalised, known, calibration
        self._stabilisers = [Stabiliser(noise) for noise in calibration.noise]
        self._mapped = np.stack(list(map(Stabiliser.forward, self._stabilisers, normalised)))
        self._seed = seed
        self._power: Array | None = None if like is None else like._power
        self._colour: Array | None = None if like is None else like._colour
        if like is None and any(calibration.spectra):
            flat = np.ones(known.shape, np.float32)
            spectra = calibration.spectra
            self._power = np.stack([s.on_cosines(known.shape) if s else flat for s in spectra])
            # Among scattered holes, a pixel has lost neighbours that would share its noise.
            share = share_around_known(known, _NEIGHBOURS_RADIUS)
            self._colour = np.sqrt(np.maximum(share * self._power + 1 - share, _LEAST_POWER))
        self.mixes_holes = self._colour is not None and not known.all()

    def stabilised(self, around: Array | None = None) -> Array:
        """The known pixels, unbiased if a stabilised estimate is given to map them around.

        The holes hold that estimate, or else a smooth fill.
        """
        if around is None:
            return smooth_fill(self.calibration.mix(self._mapped), self.known)
        parts = self._stabilisers, self.normalised, self._mapped, self._unmix(around)
        mixed = self.calibration.mix(np.stack(list(map(Stabiliser.tangent, *parts))))
        return np.where(self.known, mixed, around)

    def whitened(self, stabilised: Array) -> Array:
        return (
            stabilised if self._colour is None else from_cosines(cosines(stabilised) / self._colour)
        )

    def coloured(self, whitened: Array) -> Array:
        return whitened if self._colour is None else from_cosines(cosines(whitened) * self._colour)

    def like_noise(self, estimate: Array) -> Array:
        """Made-up noise like that of the known pixels, for a level of 1. It is always the same."""
        signs = np.random.default_rng(self._seed).choice(
            np.array([-1, 1], np.float32), estimate.shape
        )
        noise = from_cosines(signs if self._power is None else signs * np.sqrt(self._power))
        shares = map(Stabiliser.noise_share, self._stabilisers, self._unmix(estimate))
        scaled = [plane * share for plane, share in zip(self._unmix(noise), shares, strict=True)]
        return self.calibration.mix(np.stack(scaled)) * self.known

    def _unmix(self, planes: Array) -> Array:
        return self.calibration.unmix(planes)
