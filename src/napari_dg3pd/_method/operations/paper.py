"""The operations that run one step of the paper's pipeline each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..conventions import Given, PlaneResult
from ..kernels.compiler import compile_kernels
from ..measure.calibration import Samples
from ..paper import pipeline as paper
from ..trust.tally import Tally
from .base import Operation


@dataclass(frozen=True)
class Decomposing(Operation):
    details: bool = False

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        """Stop the solver on every tile after as many iterations as the whole plane would take."""
        if not self.settings.tolerance:
            return self
        trial = replace(self, details=False)
        counts = [trial(*sample, sample[1], report).used["iterations"] for sample in samples]
        iterations = round(float(np.mean(counts)))
        return replace(self, settings=replace(self.settings, iterations=iterations, tolerance=0))

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        settings = self.settings
        if self.calibration is None or not known.any():
            zero = np.zeros_like(plane)
            parts = {"cartoon": plane, "texture": zero, "residual": zero}
            if self.details:
                directional = np.broadcast_to(zero, (settings.texture_directions, *zero.shape))
                parts.update(directional=directional, uncancelled=zero)
            return PlaneResult(parts)
        compile_kernels(report)
        return paper.decompose_plane(plane, known, self.calibration, settings, report, self.details)

    def finish(self, arrays: dict[str, Array], given: Given, tally: Tally) -> None:
        known = given.known
        arrays["residual"] = np.where(known, arrays["residual"], 0)  # also deep in wide holes
        if self._keeps_some:
            moved = arrays["residual"] * self._staying(known)
            arrays.update(cartoon=arrays["cartoon"] + moved, residual=arrays["residual"] - moved)
        if given.stripes is not None:
            arrays["residual"] = arrays["residual"] + given.stripes


class Segmenting(Operation):
    on_texture = True
    tile_size = None  # each pixel is weighed against its whole plane

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture_region": known})
        compile_kernels(report)
        found = paper.segment_plane(plane, known, self.settings, report)
        return PlaneResult({"texture_region": found})


class Inpainting(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture": np.zeros_like(plane)})
        compile_kernels(report)
        texture, used = paper.inpaint_plane(plane, known, marks, self.settings, report)
        return PlaneResult({"texture": texture}, used)


class Denoising(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        compile_kernels(report)
        texture = paper.denoise_plane(plane, marks, self.settings, report)
        if self._keeps_some:
            texture = np.where(np.reshape(self.kept, (-1, 1, 1)), plane, texture)
        return PlaneResult({"texture": texture})
