"""The known pixels as the slow stages need them, with uniform and white noise."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ...._arrays import Array
from ...conventions import Part
from ...filters.local import hole_depth, share_around_known
from ...filters.pyramid import smooth_fill
from ..recording import WHOLE, Recording

# No frequency is taken to have less than this share of the noise. Where it has, the spectrum is
# uncertain, and whitening would raise the edges of holes and the pilot's own errors.
_LEAST_POWER = 0.4
_NEIGHBOURS_RADIUS = 1.5  # as far as noise is correlated


class Observation:
    """`values` are the whitened components of a part of a plane, with some fill in the holes."""

    def __init__(self, recording: Recording, part: Part = WHOLE) -> None:
        self._recording, self._part, calibration = recording, part, recording.calibration
        self.known = known = recording.ground[part]
        self.sigma, self.fast = recording.sigma, recording.fast
        self.period, self.sparse = calibration.period, calibration.sparse
        self.depth, self.colour = hole_depth(known), None
        if any(calibration.spectra):
            flat = np.ones(known.shape, np.float32)
            power = np.stack(
                [s.on_cosines(known.shape) if s else flat for s in calibration.spectra]
            )
            # Among scattered holes, a pixel has lost neighbours that would share its noise.
            share = share_around_known(known, _NEIGHBOURS_RADIUS)
            self.colour = np.sqrt(np.maximum(share * power + 1 - share, _LEAST_POWER))
        self.values = self.whitened(smooth_fill(recording.stabilised(part=part), known))

    def look_again(self, estimate: Array) -> Array:
        """Map and whiten the known pixels anew, in the light of an estimate. Return that."""
        if self.sigma:
            around = self.coloured(estimate)
            residual = self._recording.stabilised(around, self._part) - around
            self.values = estimate + self.whitened(self.known * residual)
        return estimate

    def whitened(self, planes: Array) -> Array:
        return planes if self.colour is None else _filtered(planes, 1 / self.colour)

    def coloured(self, planes: Array) -> Array:
        return planes if self.colour is None else _filtered(planes, self.colour)


def _filtered(planes: Array, gains: Array) -> Array:
    return fft.idctn(gains * fft.dctn(planes, axes=(1, 2)), axes=(1, 2))
