"""Makes up lost planes from the restored ones around them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..measure.calibration import Calibration
from ..trust.errors import of_another
from .flow import Warp, enlarged, flow_between


def fill_gaps(
    planes: Array,
    errors: Array | None,
    present: Array,
    places: Array,
    calibration: Calibration,
    report: Reporter,
) -> None:
    """Between two `present` planes, things move evenly. Beyond the last, it is repeated."""
    for before, after in pairwise(present):
        if after == before + 1:
            continue
        flow = _flow(planes[before], planes[after], calibration)
        for z in range(before + 1, after):
            share = float((places[z] - places[before]) / (places[after] - places[before]))
            first, last = _moved(planes[[before, after]], flow, share)
            planes[z] = (1 - share) * first + share * last
            if errors is not None:  # what happened in between is taken for a random walk
                walk = np.sqrt(share * (1 - share)) * (last - first)
                first, last = _moved(errors[[before, after]], flow, share)
                both = (1 - share) * first + share * last
                errors[z] = of_another(walk, np.zeros(1), both, calibration)
            report(0)
    for z in [*range(present[0]), *range(present[-1] + 1, len(planes))]:
        end, *further = present if z < present[0] else present[::-1]
        planes[z] = planes[end]
        if errors is not None:
            errors[z] = calibration.blind_error(planes[z])
            if further:  # the copy is wrong by as much as the stack changes over that distance
                other = min(further, key=lambda k: abs(places[k] + places[z] - 2 * places[end]))
                times = max(abs((places[z] - places[end]) / (places[other] - places[end])), 1)
                change = of_another(planes[end], planes[other], errors[end], calibration)
                errors[z] = np.sqrt(times) * change


def _flow(before: Array, after: Array, calibration: Calibration) -> Array:
    everywhere, still = np.ones(before.shape[1:], bool), np.zeros(2)
    level = np.float32(max(calibration.level, 2))
    first, last = (calibration.grey(end, everywhere) / level for end in (before, after))
    both = (flow_between(first, last, still) - flow_between(last, first, still)) / 2
    return enlarged(both, everywhere.shape)


def _moved(ends: Array, flow: Array, share: float) -> list[Array]:
    """Both ends' channels, as they lie at this share of the way."""
    warps = Warp(-share * flow), Warp((1 - share) * flow)
    return [np.stack(list(map(w.linear, end))) for w, end in zip(warps, ends, strict=True)]
