"""The twins of all planes of a block."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.local import bell, hole_depth
from ..kernels.threads import each
from ..refined.draft import LEAST_SIGMA
from ..refined.twins import Twins

Value = TypeVar("Value")

_NEAR = 2  # planes on each side; a hole that all these share is filled as in a single plane
_SEAM_RADIUS = 1.5


class Block:
    """Its estimates are arrays of (twins, planes, channels, rows, columns)."""

    def __init__(self, planes: list[Twins]) -> None:
        self.planes, self.fast, self.noisy = planes, planes[0].fast, planes[0].mean.sigma > 0
        self.sigma = max(planes[0].mean.sigma, LEAST_SIGMA)
        self.known = known = np.stack([twins.mean.known for twins in planes])
        near = [known[max(z - _NEAR, 0) : z + _NEAR + 1] for z in range(len(known))]
        self.unseen = ~np.stack([each.any(0) for each in near])  # in the planes nearby too

    @property
    def estimates(self) -> Array:
        return np.stack([twins.estimates for twins in self.planes], axis=1)

    @property
    def alone(self) -> Array:
        """From 0 to 1, where a plane gets no help from the others."""
        return np.stack([bell(plane, _SEAM_RADIUS) for plane in self.unseen])[:, None]

    def observed(self, twin: int) -> Array:
        return np.stack([twins.drafts[twin].observed for twins in self.planes])

    def adopt(self, estimates: Array) -> None:
        each(lambda z: self.planes[z].adopt(estimates[:, z].copy()), range(len(self.planes)))

    def narrow_holes(self) -> None:
        """From now on, a hole is only as deep as its part that no plane nearby has seen."""
        for twins, unseen in zip(self.planes, self.unseen, strict=True):
            depth = hole_depth(~unseen)
            for draft in (twins.mean, *twins.drafts):
                draft.depth = depth

    def in_each(
        self, stage: Callable[[int, Twins, Reporter], Value], report: Reporter
    ) -> list[Value]:
        """Run a stage on each plane, several at a time."""
        count = len(self.planes)

        def run(z: int) -> Value:
            return stage(z, self.planes[z], report.part(z / count, z / count))

        return each(run, range(count), report)
