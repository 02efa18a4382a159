"""Splits a restored plane into cartoon and texture, by the paper's decomposition."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..filters.local import gaussian_blur
from ..filters.pyramid import smooth_fill
from ..kernels.compiler import compile_kernels
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from ..paper.decomposition import Solver
from ..paper.region import segment

# The plane has no holes and little noise, so this many suffice. The number is fixed, because tiles
# that stopped at different times would not match.
_ITERATIONS = 24
_NOISE_LEFT = 0.5  # the share of the noise level below which ripples are no texture
_BORDER_RADIUS = 2  # softens the region's border, which would otherwise show as a seam


def split(
    restored: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> dict[str, Array]:
    """The cartoon is that of DG3PD in the texture region, and the plane itself outside."""
    compile_kernels(report)
    report = report.part(0, 1, "Decomposing")
    everywhere = np.ones(restored.shape[1:], bool)
    normalised = calibration.normalise(restored, everywhere)
    planes = calibration.mix(smooth_fill(normalised, ~hot_pixels(normalised, everywhere)))
    settings = replace(settings, iterations=min(settings.iterations, _ITERATIONS), tolerance=0)
    noise = _NOISE_LEFT * settings.smoothing * calibration.level
    solver = Solver(planes[0], everywhere, noise, calibration.period, settings, report)
    solver.run(report.part(0, 0.9))
    region = segment(solver.v[None], everywhere, settings, report.part(0.9, 1))

    cartoon = np.zeros_like(planes)
    cartoon[0] = solver.u
    cartoon += np.stack(
        [gaussian_blur(plane, calibration.period / 2) for plane in planes - cartoon]
    )
    left = calibration.unmix(planes - cartoon)
    weight = region * np.clip(
        2 * gaussian_blur(region.astype(np.float32), _BORDER_RADIUS) - 1, 0, 1
    )
    texture = (weight * left * np.float64(calibration.unit)).astype(restored.dtype)
    return {"cartoon": restored - texture, "texture": texture, "texture_region": region}
