"""The network that knows the noise. It gives an estimate of a channel, and its expected error."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..._progress import Reporter
from .. import networks
from ..filters.pyramid import blur
from ..networks import GRID
from .features import Problem, features

# Fine detail under this share of the noise cannot be measured, and is the network's own ripple.
_RIPPLE, _RIPPLE_RADIUS = 0.03, 2
_LEAST_SIDE = 48  # the smallest that it has learnt from


def denoise(problem: Problem, fast: bool, report: Reporter) -> tuple[Array, Array]:
    """Return the estimate and its squared error, both in the problem's units."""
    rows, columns = problem.known.shape
    padding = [
        (0, GRID * fft.next_fast_len(-(-max(side, _LEAST_SIDE) // GRID), True) - side)
        for side in (rows, columns)
    ]
    problem = problem.changed(lambda plane: np.pad(plane, padding, "symmetric"))
    report(0)
    shown = features(problem)
    inputs = {"shown": shown.shown, "removable": shown.removable, "unit": shown.unit[None]}
    name = "fast-denoiser" if fast else "denoiser"
    (plain,), (coloured,), (error,) = networks.run(name, report.part(0.2, 1), **inputs)
    if problem.spectrum:
        coloured = fft.idctn(shown.colour * fft.dctn(coloured, norm="ortho"), norm="ortho")
    estimate, error = problem.observed + plain + coloured, np.exp(error) * shown.unit**2
    fine = estimate - blur(estimate, _RIPPLE_RADIUS)
    estimate -= fine / (1 + (blur(fine**2, 2 * _RIPPLE_RADIUS) / _RIPPLE**2).clip(max=1e9) ** 2)
    return estimate[:rows, :columns], error[:rows, :columns]
