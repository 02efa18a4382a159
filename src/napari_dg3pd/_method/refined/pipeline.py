"""The refined method. Every stage goes back to the known pixels, which keeps their contrast."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import PlaneResult
from ..filters.local import smooth_fill
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from .detail import return_detail
from .draft import Draft
from .flat_areas import smooth_flat_areas
from .parts import decompose, final_cartoon
from .patches import PASSES, compare_patches
from .patterns import continue_patterns
from .repeats import fill_repeats


def restore(
    plane: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> PlaneResult:
    """Stabilise the noise (stage 1), refine, and return to the image's units."""
    normalised = calibration.normalise(plane, known)
    trusted = known & ~hot_pixels(normalised, known)
    observed = smooth_fill(calibration.stabilise(normalised), trusted)
    draft = Draft(observed, trusted, settings.smoothing * calibration.level, calibration.period)

    def in_units(planes: Array) -> Array:
        return calibration.denormalise(calibration.unstabilise(planes), plane.dtype)

    _refine(draft, settings, report, lambda: in_units(draft.estimate))
    kept = known & ~trusted if draft.sigma else known
    restored = np.where(kept, plane, in_units(draft.estimate))
    cartoon, weight = final_cartoon(draft)
    texture = (weight * (restored - in_units(cartoon))).astype(plane.dtype)
    parts = {"cartoon": restored - texture, "texture": texture, "texture_region": draft.region}
    return PlaneResult(parts)


def _refine(
    draft: Draft, settings: Settings, report: Reporter, picture: Callable[[], Array]
) -> None:
    """Stages 2 to 7. The numbers are their places on the progress bar."""

    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, picture if start else None)
        return span

    if not draft.sigma and draft.known.all():
        decompose(draft, settings, begin(0, 1, "Decomposing"))
    else:
        continue_patterns(draft, begin(0, 0.1, "Continuing patterns"), picture)
        # The decomposition cannot keep all cores busy, so it runs beside the first pass.
        beside = partial(decompose, draft, settings, begin(0.1, 0.19, "Decomposing"))
        bounds = np.linspace(0.19, 0.7, len(PASSES) + 1).tolist()
        compare_patches(draft, 0, report.part(bounds[0], bounds[1], "Comparing patches"), beside)
        smooth_flat_areas(draft)
        for turn in range(1, len(PASSES)):
            compare_patches(draft, turn, begin(bounds[turn], bounds[turn + 1], "Comparing patches"))
        fill_repeats(draft, begin(0.7, 0.99, "Filling repeating texture"))
        return_detail(draft)
    begin(1, 1, "Finishing")
