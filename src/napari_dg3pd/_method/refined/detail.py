"""Stage 7: gives back what was removed beyond the noise."""

from __future__ import annotations

import numpy as np

from ..filters.local import known_mean
from .draft import Draft

_RADIUS = 4  # enough pixels for a steady variance
_ALLOWED = 2  # in noise variances; noise alone seldom reaches this over so many pixels


def return_detail(draft: Draft) -> None:
    for estimate, observed in zip(draft.estimate, draft.observed, strict=True):
        removed = (observed - estimate) * draft.known
        variance = np.maximum(known_mean(removed**2, draft.known, _RADIUS), 1e-12)
        estimate += removed * np.maximum(0, 1 - _ALLOWED * draft.sigma**2 / variance)
