"""Improves the estimates of a block's planes by each other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from .. import networks
from ..filters.pyramid import local_mean
from ..filters.spots import heights
from ..kernels.threads import each, side_by_side
from ..measure.noise.model import Spectrum
from .drift import drift_of
from .events import flashes
from .features import Context
from .means import Motion, Neighbours

_REGION, _CHANCE = 4, 2.2  # a radius, and in sigmas how far its mean residual is often from zero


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
    drift, count = drift_of(estimates[0]), len(known)
    rounds = [False] * (not known.all()) + [True]  # the first only fills the holes better
    jobs = list(product(enumerate(spectra or [None] * len(data)), rounds))
    for done, ((index, spectrum), last) in enumerate(jobs):
        own, variance = estimates[index], variances[index]
        span = report.part(done / len(jobs), (done + 1) / len(jobs), "Joining the planes")
        find = partial(flashes, data[index], known, own, drift)
        spots, estimated, kept = np.stack(each(find, range(count), span.part(0, 0.1)), 1)
        shared = own - estimated
        if not index:
            motion = Motion(shared, drift, span.part(0.1, 0.2, "Following the motion"))
        planes = Neighbours(data[index] - spots, known, shared, variance, spectrum, motion)
        changed = partial(_changed, Context(planes, span.part(0.2, 0.3)))
        for z, (change, error) in enumerate(side_by_side(changed, count, span.part(0.3, 1))):
            new = shared[z] + change + kept[z]
            new += _lost_light(data[index, z] - new, known[z])
            np.copyto(own[z], new, where=last | ~known[z])
            np.copyto(variance[z], error, where=last | ~known[z])
    return [(unit * estimates[:, z], unit**2 * variances[:, z]) for z in range(count)]


def _changed(context: Context, z: int, report: Reporter) -> tuple[Array, Array]:
    offers = context.offers(z)
    rows, columns = offers.unit.shape
    padding = [(0, 0), *((0, -side % networks.GRID) for side in (rows, columns))]
    inputs = {"shown": offers.shown, "changes": offers.changes, "unit": offers.unit[None]}
    inputs = {name: np.pad(each, padding, "symmetric") for name, each in inputs.items()}
    change, error = (each[0, :rows, :columns] for each in networks.run("stacks", report, **inputs))
    return change, np.exp(error) * offers.unit**2


def _lost_light(residual: Array, known: Array) -> Array:
    """What has leaked to other planes, as it does beside a step in brightness."""
    height = np.maximum(heights(residual, known, 1, _REGION), _CHANCE)
    return local_mean(residual, known, _REGION) * (1 - (_CHANCE / height) ** 2)
