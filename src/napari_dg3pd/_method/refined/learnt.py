"""Stages 3 and 5: the network corrects the estimate, at edges, on flat ground and in holes.

The transforms and the patches see far and adapt to the image, but know nothing of images in
general. The network knows little else, so its errors are not theirs.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..kernels.threads import each
from .cues import cues
from .draft import Draft
from .network import GRID, correction, stored_layers
from .twins import Twins

_SHIFT = 3  # pixels, which moves the grid of every level


def correct(twins: Twins, earlier: Array | None, report: Reporter) -> None:
    """Correct the twins. `earlier` holds their estimates before the patch model, if any."""
    count = len(twins.drafts)

    def correct_one(index: int) -> Array:
        draft, view = twins.drafts[index], index + 2 * (earlier is not None)
        before = draft.estimate if earlier is None else earlier[index]
        return corrected(draft, before, stored_layers(), view, SILENT if index else report)

    twins.adopt(np.stack(each(correct_one, range(count))))


def corrected(
    draft: Draft, earlier: Array, layers: list[Array], view: int = 0, report: Reporter = SILENT
) -> Array:
    results = []
    for index, planes in enumerate(zip(draft.estimate, earlier, draft.observed, strict=True)):
        shown, unit = cues(*planes, draft.known, draft.sigma)
        span = report.part(index / len(earlier), (index + 1) / len(earlier))
        results.append(planes[0] + unit * viewed_correction(shown, layers, view, span))
    return np.stack(results)


def viewed_correction(shown: Array, layers: list[Array], view: int, report: Reporter) -> Array:
    """Each `view` shows the plane on another grid, and odd ones mirrored, so that errors differ."""
    rows, columns, _ = shown.shape
    shift, step = _SHIFT * view % GRID, -1 if view % 2 else 1
    padding = [(shift, -(side + shift) % GRID) for side in (rows, columns)] + [(0, 0)]
    found = correction(np.pad(shown, padding, "symmetric")[::step], layers, report)[::step]
    return found[shift : shift + rows, shift : shift + columns]
