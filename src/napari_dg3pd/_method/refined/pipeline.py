"""The refined method. Every stage goes back to the known pixels, which keeps their contrast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..measure.calibration import Calibration
from ..trust.traces import EARLIER
from .learnt import correct
from .patches import compare_patches
from .patterns import continue_patterns
from .repeats import fill_repeats
from .surroundings import around_holes
from .twins import Twins
from .weighing import is_dense, weigh
from .workpiece import Workpiece

Shown = Callable[[Array], Array]  # makes a picture of the whole from a part's estimate
Begin = Callable[[float, float, str], Reporter]  # starts a stage, at its place on the progress bar


def restore(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: Shown = lambda estimate: estimate,
    errors: Array | None = None,
) -> Array:
    """Return the restored plane. Without noise, only the surroundings of the holes are read.

    `errors` receives the RMS error to expect, wherever the plane was read.
    """
    if settings.smoothing * calibration.level:
        return _restored(plane, known, calibration, settings, report, shown, errors)
    calibration = replace(calibration, spectra=())  # there is no noise to whiten
    restored, parts = plane.copy(), around_holes(known)
    for part, span in zip(parts, spans(parts, known, report), strict=True):
        draw = drawn_into(restored, (slice(None), *part), shown)
        own = None if errors is None else errors[:, *part]
        draw(_restored(plane[:, *part], known[part], calibration, settings, span, draw, own))
    return restored


def drawn_into(whole: Array, part: tuple, shown: Shown = lambda estimate: estimate) -> Shown:
    def draw(estimate: Array) -> Array:
        whole[part] = estimate
        return shown(whole)

    return draw


def spans(parts: list[tuple[slice, slice]], plane: Array, report: Reporter) -> list[Reporter]:
    """Share out the progress bar by the sizes of some parts of a plane."""
    bounds = np.cumsum([0, *(plane[part].size for part in parts)])
    return [report.part(*pair) for pair in pairwise((bounds / max(bounds[-1], 1)).tolist())]


def _restored(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    shown: Shown,
    errors: Array | None,
) -> Array:
    piece = Workpiece(plane, known, calibration, settings)

    def picture() -> Array:
        return shown(piece.picture())

    def begin(start: float, stop: float, name: str) -> Reporter:
        span = report.part(start, stop, name)
        span(0, picture if start else None)
        return span

    earlier = take_through(piece.twins, begin, picture)
    begin(1, 1, "Finishing")
    result = piece.finished()
    if errors is not None:
        errors[:] = piece.errors(piece.traces(result, earlier))
    return result


def take_through(twins: Twins, begin: Begin, picture: Callable[[], Array]) -> list[Array]:
    """Run the stages. Return the earlier estimates that `Traces` holds."""
    return (_sketch if twins.fast else _refine)(twins, begin, picture)


def _sketch(twins: Twins, begin: Begin, picture: Callable[[], Array]) -> list[Array]:
    """Stages 2 and 3, and 7 if there are twins."""
    continue_patterns(twins, begin(0, 0.5, "Continuing patterns"), picture)
    sketch = twins.mean.estimate
    correct(twins, None, begin(0.5, 1, "Sharpening edges"))
    if len(twins.drafts) == 2:
        weigh([twins], [], begin(1, 1, "Weighing against the data"))
    return [sketch] * EARLIER


def _refine(twins: Twins, begin: Begin, picture: Callable[[], Array]) -> list[Array]:
    """Stages 2 to 7."""
    continue_patterns(twins, begin(0, 0.12, "Continuing patterns"), picture)
    sketch = twins.mean.estimate
    correct(twins, None, begin(0.12, 0.3, "Sharpening edges"))
    pilots = twins.estimates
    compare_patches(twins, begin(0.3, 0.55, "Comparing patches"))
    compared = twins.estimates
    correct(twins, pilots, begin(0.55, 0.73, "Sharpening edges"))
    uncopied = twins.estimates
    fill_repeats(twins, begin(0.73, 0.92, "Filling repeating texture"))
    if twins.mean.sigma:
        earlier = [compared[:, None], uncopied[:, None]] if is_dense(twins.mean.known) else []
        weigh([twins], earlier, begin(0.92, 1, "Weighing against the data"))
    return [sketch, *(each.mean(0) for each in (pilots, compared, uncopied))]
