"""The squared error to expect of a joined plane, from the signs that its stages leave."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from .. import networks
from .signs import signs
from .traces import Traces

_MOST = 12  # the logarithm of the largest correction to the unit
_NOISE_DOUBT = 2  # the factor by which the noise may be stronger than it was found


def variance(traces: Traces, channel: int) -> Array:
    shown, unit = signs(traces, channel)
    on_known, in_holes = networks.run("stack-errors", signs=shown)[0]
    unit *= np.exp(np.clip(np.where(traces.known, on_known, in_holes), -_MOST, _MOST))
    # A known pixel is off by no more than its noise and what was taken from it.
    taken = np.abs(traces.observed[channel] - traces.estimate[channel])
    most = (_NOISE_DOUBT * traces.calibration.level + taken) ** 2
    return np.where(traces.known, np.minimum(unit, most), unit)
