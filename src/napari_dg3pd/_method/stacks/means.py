"""Averages the other planes of a block for each plane: on a canvas, and along the optical flow.

Each plane has been estimated alone. The estimates of other planes err in other ways, and their
residuals still hold the detail that was too faint for one plane. So both are averaged.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..filters.pyramid import blur
from ..kernels.threads import each
from ..measure.noise.model import Spectrum
from ..measure.shrinkage import low_passes
from .flow import Warp, enlarged, flow_between, followed

# The means on the canvas: how many planes away their weights peak, and how widely they spread.
_TIMES = ((1, 0.35), (2, 0.6), (0, 3.5), (0, 12))
_ALONG_FLOW = (1, 0.8, 0.55)  # the weights of the next planes on each side
_OWN = np.float32(1e-3)  # the weight of the plane itself, which counts where no other reaches
_PRIOR = 0.5  # is added to the variances that weigh the estimates, because planes differ anyway
_APART = 3  # in errors: estimates that differ by so much do not show the same thing
_CUTOFF = 0.17  # in cycles a pixel, between the two bands of a residual
_LEAST_ERROR, MOST_CHANGE = 0.04, 12  # in sigmas


class Mean(NamedTuple):
    change: Array  # from the plane's own estimate to the mean of the others
    slow: Array  # the two bands of their mean residual
    fine: Array
    pixels: Array  # how many known ones that has


class Around(NamedTuple):
    still: list[Mean]  # over ever longer times
    moving: Mean
    sides: list[
        tuple[Array, Array]
    ]  # the change to each neighbour along the flow, and its variance


class Motion:
    """The drift of some estimates of (planes, rows, columns), and the flows between neighbours."""

    def __init__(self, estimates: Array, drift: Array, report: Reporter = SILENT) -> None:
        self.drift = drift

        def both_ways(pair: tuple[int, int]) -> dict[tuple[int, int], Array]:
            first, second = pair
            flow = flow_between(estimates[first], estimates[second], drift[second] - drift[first])
            return {pair: flow, pair[::-1]: followed(-flow, -flow) + flow}

        found = each(both_ways, pairwise(range(len(drift))), report)
        self.flows = {pair: flow for flows in found for pair, flow in flows.items()}


class Registration:
    """Lays planes where nothing drifts, and lifts them back."""

    def __init__(self, drift: Array, shape: tuple[int, ...]) -> None:
        corners = np.rint(-drift).astype(int)
        self._fractions, corners = -drift - corners, corners - corners.min(0)
        self._shape = tuple(corners.max(0) + shape)
        self.places = [np.s_[y : y + shape[0], x : x + shape[1]] for y, x in corners]

    def laid(self, planes: Array, exactly: bool = True) -> Array:
        """Zero beyond each plane. Unless `exactly`, planes move by whole pixels."""
        canvas = np.zeros((len(planes), *self._shape), np.float32)
        for z, plane in enumerate(planes):
            canvas[z][self.places[z]] = _shifted(plane, self._fractions[z] * exactly)
        return canvas

    def lifted(self, part: Array, z: int) -> Array:
        """From what lies at the place of plane `z`."""
        return _shifted(part, -self._fractions[z])


def _shifted(plane: Array, fractions: Array) -> Array:
    """By Lanczos's kernel."""
    for axis in np.flatnonzero(fractions):
        offsets = np.arange(-3, 4) + fractions[axis]
        taps = np.sinc(offsets) * np.sinc(offsets / 3.5)
        plane = ndimage.correlate1d(plane, taps / taps.sum(), axis)
    return plane


class Neighbours:
    """One channel of a block of two planes or more, in units of its noise, which is uniform."""

    def __init__(
        self,
        observed: Array,
        known: Array,
        estimates: Array,
        variances: Array,
        spectrum: Spectrum | None,
        motion: Motion,
    ) -> None:
        self.known, self.estimates, self._flows = known, estimates, motion.flows
        self.variances = variances + np.float32(_LEAST_ERROR**2)
        self.residuals = (observed - estimates).clip(-MOST_CHANGE, MOST_CHANGE) * known
        self._canvas = canvas = Registration(motion.drift, shape := known.shape[1:])
        self._weights = canvas.laid(1 / (_PRIOR + self.variances), exactly=False)
        laid = canvas.laid(estimates) * self._weights
        self._laid = laid, self._weights, canvas.laid(self.residuals), canvas.laid(known, False)

        power = spectrum.on_cosines(shape) if spectrum else np.ones(shape, np.float32)
        (self._gain,) = low_passes(power, [_CUTOFF])
        # Of the noise in the two bands.
        self.levels = [np.sqrt(np.mean(g**2 * power) + 1e-3) for g in (self._gain, 1 - self._gain)]

    def around(self, z: int) -> Around:
        return Around([self._on_canvas(z, *time) for time in _TIMES], *self._along_flow(z))

    def slow(self, plane: Array) -> Array:
        return fft.idctn(self._gain * fft.dctn(plane))

    def _mean(self, change: Array, residuals: Array, pixels: Array) -> Mean:
        slow = self.slow(mean := residuals / (pixels + 0.2))
        return Mean(change, slow, mean - slow, pixels)

    def _on_canvas(self, z: int, lag: int, width: float) -> Mean:
        reach, place = round(lag + 2.5 * width), self._canvas.places[z]
        first, last = max(z - reach, 0), min(z + reach + 1, len(self.known))
        lags = np.abs(np.arange(first, last, dtype=np.float32) - z)
        weights = np.where(lags, np.exp(-0.5 * ((lags - lag) / width) ** 2), _OWN)
        estimates, weight, residuals, pixels = (
            np.einsum("z,zyx->yx", weights, each[first:last, *place]) for each in self._laid
        )
        change = estimates / weight - self._laid[0][z][place] / self._weights[z][place]
        change, residuals = (self._canvas.lifted(each, z) for each in (change, residuals))
        return self._mean(change, residuals, pixels)

    def _along_flow(self, z: int) -> tuple[Mean, list[tuple[Array, Array]]]:
        estimate, variance = self.estimates[z], self.variances[z]
        change, residuals, pixels = np.zeros((3, *estimate.shape), np.float32)
        weight, sides = _OWN / (_PRIOR + variance), []
        for step in (-1, 1):
            flow = None
            sides.append((np.zeros_like(estimate), np.full_like(estimate, np.inf)))
            for distance, share in enumerate(_ALONG_FLOW, 1):
                other = z + step * distance
                if (onward := self._flows.get((other - step, other))) is None:
                    break
                flow = onward if flow is None else followed(flow, onward)
                warp = Warp(enlarged(flow, estimate.shape))
                gap = (warp.linear(self.estimates[other]) - estimate) * warp.inside
                error = warp.nearest(self.variances[other])
                if distance == 1:
                    sides[-1] = gap, np.where(warp.inside, error, np.inf)
                trust = np.float32(share) * warp.inside * alike(gap, variance + error)
                change += trust / (_PRIOR + error) * gap
                weight += trust / (_PRIOR + error)
                residuals += trust * warp.nearest(self.residuals[other])
                pixels += trust * warp.nearest(self.known[other])
        return self._mean(change / weight, residuals, pixels), sides


def alike(gap: Array, variance: Array) -> Array:
    """From 0 to 1, whether errors of this variance explain the gap between two estimates."""
    return 1 / (1 + np.square(blur(np.minimum(gap**2 / variance, 1e6), 2) / _APART**2))
