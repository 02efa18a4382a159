"""Stage 3: the cartoon and the texture region, by the paper's decomposition."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._progress import Reporter
from ..._settings import Settings
from ..filters.local import bell
from ..paper.decomposition import Solver
from ..paper.region import segment
from .draft import Draft

# The decomposition starts from a filled plane, and its parts only steer, so this many suffice.
# The number is fixed, because tiles that stopped at different times would not match.
_ITERATIONS = 24


def decompose(draft: Draft, settings: Settings, report: Reporter) -> None:
    """DG3PD of the strongest channel with its holes filled, so that no texture cancels."""
    everywhere = np.ones_like(draft.known)
    settings = replace(settings, iterations=min(settings.iterations, _ITERATIONS), tolerance=0)
    noise = draft.sigma * np.sqrt(draft.share)
    solver = Solver(draft.filled()[0], everywhere, noise, draft.period, settings, report)
    solver.run(report)
    draft.cartoon, draft.region = solver.u, segment(solver.v[None], everywhere, settings, report)


def final_cartoon(draft: Draft) -> tuple[np.ndarray, np.ndarray]:
    """The estimate's cartoon, and the weight by which it replaces the estimate."""
    cartoon = np.zeros_like(draft.estimate)
    cartoon[0] = draft.cartoon
    cartoon += np.stack([bell(plane, draft.period / 2) for plane in draft.estimate - cartoon])
    return cartoon, draft.region * np.clip(2 * draft.inside() - 1, 0, 1)
