"""A second network corrects what thresholding and patches make, at edges and in holes.

Those see far and adapt to the image, but know nothing of images in general. The network knows
little else, so its errors are not theirs.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from .. import networks
from .cues import cues
from .draft import Draft
from .twins import Twins

GRID = 8  # the network halves the sides three times
_SHIFT = 3  # pixels, which moves the grid of every level


def correct(twins: Twins, earlier: Array | None, report: Reporter) -> None:
    """Correct the twins. `earlier` holds their estimates before the patch model, if any."""
    count, estimates = len(twins.drafts), []
    for index, draft in enumerate(twins.drafts):
        before, view = (draft.estimate, index) if earlier is None else (earlier[index], index + 2)
        span = report.part(index / count, (index + 1) / count)
        estimates.append(corrected(draft, before, view, span))
    twins.adopt(np.stack(estimates))


def corrected(draft: Draft, earlier: Array, view: int = 0, report: Reporter = SILENT) -> Array:
    results = []
    for index, planes in enumerate(zip(draft.estimate, earlier, draft.observed, strict=True)):
        shown, unit = cues(*planes, draft.known, draft.sigma)
        span = report.part(index / len(earlier), (index + 1) / len(earlier))
        results.append(planes[0] + unit * viewed_correction("corrector", shown, view, span))
    return np.stack(results)


def viewed_correction(network: str, shown: Array, view: int, report: Reporter) -> Array:
    """Each `view` shows the plane on another grid, and odd ones mirrored, so that errors differ."""
    _, rows, columns = shown.shape
    shift, step = _SHIFT * view % GRID, -1 if view % 2 else 1
    padding = [(0, 0)] + [(shift, -(side + shift) % GRID) for side in (rows, columns)]
    shown = np.pad(shown, padding, "symmetric")[:, ::step]
    found = networks.run(network, report, cues=shown)[0][0, ::step]
    return found[shift : shift + rows, shift : shift + columns]
