"""Improves the estimates of a block's planes by each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from .. import networks
from ..filters.pyramid import blur, local_mean
from ..filters.spots import heights
from ..kernels.threads import each, side_by_side
from ..measure.noise.model import Spectrum
from .drift import drift_of
from .events import flashes
from .features import Context
from .means import Motion, Neighbours

_NEAR, _SOME = 1.2, 0.4  # a hole is deep where less than this share is known within this radius
# The radii of a region and of a spot, and in sigmas how far its mean residual is often from zero.
_CHANCES = {4: 2.2, 1.3: 2.8}


def joined(
    observed: list[Array],
    known: Array,
    alone: list[tuple[Array, Array]],
    unit: np.float32,
    spectra: Sequence[Spectrum | None],
    report: Reporter,
) -> list[tuple[Array, Array]]:
    """Each plane's components and their squared errors, from those of its estimate `alone`.

    The noise has a level of `unit`. All components move as the strongest does.
    """
    data = np.stack(observed, 1) / unit
    estimates, variances = (np.stack(part, 1) for part in zip(*alone, strict=True))
    estimates /= unit
    variances /= unit**2
    drift, motion = drift_of(estimates[0]), None
    for index, spectrum in enumerate(spectra or [None] * len(data)):
        span = report.part(index / len(data), (index + 1) / len(data), "Joining the planes")
        own, variance = estimates[index], variances[index]
        block = Block(data[index], known, own, variance, spectrum, drift)
        block.fill_deep_holes(motion, span.part(0, 0.4))
        context, motion = block.context(motion, span.part(0.4, 0.6))
        block.improve(context, np.ones(len(known)), span.part(0.6, 1))
    return [(unit * estimates[:, z], unit**2 * variances[:, z]) for z in range(len(known))]


@dataclass(frozen=True)
class Block:
    """One component of some planes, in units of its noise. The estimates improve in place."""

    observed: Array
    known: Array
    estimates: Array
    variances: Array
    spectrum: Spectrum | None
    drift: Array

    def context(self, motion: Motion | None, report: Reporter) -> tuple[Context, Motion]:
        """What the planes tell of each other. Their flashes get all their light, and stay apart."""
        find = partial(flashes, self.observed, self.known, self.estimates, self.drift)
        found = each(find, range(len(self.known)), report.part(0, 0.3))
        spots, estimated, kept = np.stack(found, 1)
        shared = self.estimates - estimated
        motion = motion or Motion(shared, self.drift, report.part(0.3, 0.7, "Following the motion"))
        observed = self.observed - spots
        planes = Neighbours(observed, self.known, shared, self.variances, self.spectrum, motion)
        return Context(planes, shared + kept, report.part(0.7, 1)), motion

    def fill_deep_holes(self, motion: Motion | None, report: Reporter) -> None:
        """A plane alone only guesses there, which would mislead the flow and the other planes."""
        depth = np.maximum(1 - blur(self.known, _NEAR) / _SOME, 0) * ~self.known
        if depth.max() > 0.9:
            self.improve(self.context(motion, report.part(0, 0.3))[0], depth, report.part(0.3, 1))

    def improve(self, context: Context, shares: Array, report: Reporter) -> None:
        changes = side_by_side(partial(_changed, context), len(shares), report)
        for z, (change, error) in enumerate(changes):
            new = context.starts[z] + change
            for radius in _CHANCES:
                new += _lost_light(self.observed[z] - new, self.known[z], radius)
            self.estimates[z] += shares[z] * (new - self.estimates[z])
            self.variances[z] += shares[z] * (error - self.variances[z])


def _lost_light(residual: Array, known: Array, radius: float) -> Array:
    """What has leaked to other planes, from a step in brightness or a faint flash."""
    height = np.maximum(heights(residual, known, 1, radius) / _CHANCES[radius], 1)
    return local_mean(residual, known, radius) * (1 - height**-2)


def _changed(context: Context, z: int, report: Reporter) -> tuple[Array, Array]:
    offers = context.offers(z)
    rows, columns = offers.unit.shape
    padding = [(0, 0), *((0, -side % networks.GRID) for side in (rows, columns))]
    inputs = {"shown": offers.shown, "changes": offers.changes, "unit": offers.unit[None]}
    inputs = {name: np.pad(each, padding, "symmetric") for name, each in inputs.items()}
    change, error = (each[0, :rows, :columns] for each in networks.run("stacks", report, **inputs))
    return change, np.exp(error) * offers.unit**2
