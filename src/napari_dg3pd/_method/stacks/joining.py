"""Improves the estimates of a block's planes by each other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from .. import networks
from ..kernels.threads import each, side_by_side
from ..measure.noise.model import Spectrum
from .drift import drift_of
from .events import flashes
from .features import Context
from .means import Motion, Neighbours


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
    for index, spectrum in enumerate(spectra or [None] * len(data)):
        own, variance = estimates[index], variances[index]
        span = report.part(index / len(data), (index + 1) / len(data), "Joining the planes")
        find = partial(flashes, data[index], known, own, drift)
        spots, estimated = np.stack(each(find, range(count), span.part(0, 0.1)), 1)
        own -= estimated
        if not index:
            motion = Motion(own, drift, span.part(0.1, 0.2, "Following the motion"))
        planes = Neighbours(data[index] - spots, known, own, variance, spectrum, motion)
        changed = partial(_changed, Context(planes, span.part(0.2, 0.3)))
        for z, (change, error) in enumerate(side_by_side(changed, count, span.part(0.3, 1))):
            own[z] += change + estimated[z]
            variance[z] = error
    return [(unit * estimates[:, z], unit**2 * variances[:, z]) for z in range(count)]


def _changed(context: Context, z: int, report: Reporter) -> tuple[Array, Array]:
    offers = context.offers(z)
    rows, columns = offers.unit.shape
    padding = [(0, 0), *((0, -side % networks.GRID) for side in (rows, columns))]
    inputs = {"shown": offers.shown, "changes": offers.changes, "unit": offers.unit[None]}
    inputs = {name: np.pad(each, padding, "symmetric") for name, each in inputs.items()}
    change, error = (each[0, :rows, :columns] for each in networks.run("stacks", report, **inputs))
    return change, np.exp(error) * offers.unit**2
