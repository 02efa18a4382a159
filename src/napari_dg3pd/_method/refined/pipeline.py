"""The refined method. Every stage goes back to the known pixels, which keeps their contrast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._progress import Reporter
from ..._settings import Settings
from ..filters.continuation import continue_spectrum
from ..filters.fill import hole_depth
from ..filters.local import bell, known_mean, share_around_known
from ..paper.decomposition import Solver
from ..paper.region import segment
from .flat_areas import flatness, with_contrast_of
from .patches import Pass, patch_pass
from .repeats import copy_repeats

Array = np.ndarray

# Small patches first sharpen edges; a larger one then calms what they leave.
_PASSES = (Pass(8, 5), Pass(7, 5), Pass(7, 5), Pass(10, 6, noise=0.9))
# Even without noise no model fits exactly. This much misfit is always allowed for.
_LEAST_SIGMA = 2.0
_NARROW = 8  # the hole depth in pixels that needs no extra steps
_FALLING_STEPS, _AVERAGED_STEPS = 32, 8
# The decomposition starts from a filled plane, and its parts only steer, so this many suffice.
# The number is fixed, because tiles that stopped at different times would not match.
_ITERATIONS = 24


class Refinement:
    """Restores (channels, rows, columns) scaled to about 0..255, with uniform noise of `sigma`.

    The channels are decorrelated, and the first is the strongest. `observed` holds a smooth fill in
    its holes. Each stage improves `estimate`.
    """

    def __init__(
        self, observed: Array, known: Array, sigma: float, period: float, settings: Settings
    ) -> None:
        self.observed, self.known, self.sigma = observed, known, sigma
        self.period, self.settings = period, settings
        self.share = share_around_known(known, 8)
        self.depth = hole_depth(known)
        self.estimate = observed.copy()
        self.cartoon = observed[0]
        self.region = np.zeros_like(known)

    def run(self, report: Reporter, picture: Callable[[], Array]) -> None:
        """Run all stages. `picture` is offered whenever the estimate has changed."""
        stages = [
            (self.continue_patterns, 0.1, "Continuing patterns"),
            (self.model_patches, 0.7, "Comparing patches"),
            (self.fill_from_dictionary, 0.99, "Filling repeating texture"),
            (self.return_detail, 1.0, "Finishing"),
        ]
        if not self.sigma and self.known.all():
            stages = [(self.decompose, 1.0, "Decomposing")]
        self._picture, start = picture, 0.0
        for stage, stop, name in stages:
            span = report.part(start, stop, name)
            span(0)
            stage(span)
            span(1, picture)
            start = stop

    def continue_patterns(self, report: Reporter) -> None:
        """A first estimate by spectral continuation, averaged over its last steps."""
        level = max(1.5 * self.sigma * self.share**0.4, 2 * _LEAST_SIGMA)
        levels = np.geomspace(max(200, 3 * level), level, _FALLING_STEPS if self.depth.any() else 8)
        # Only the strongest waves cross a wide hole, and they take their time.
        crossing = int(3 * np.clip(self.depth.max() - _NARROW, 0, 30))
        levels = np.r_[np.geomspace(4 * levels[0], levels[0], crossing), levels]
        falling, levels = len(levels), np.r_[levels, [level] * _AVERAGED_STEPS]
        for channel, plane in enumerate(self.observed):
            estimate = self.estimate[channel]
            for step, latest in enumerate(continue_spectrum(plane, self.known, levels)):
                estimate += (latest - estimate) / max(1, step - falling + 1)
                report((channel + step / len(levels)) / len(self.observed), self._picture)

    def decompose(self, report: Reporter) -> None:
        """DG3PD of the strongest channel with its holes filled, so that no texture cancels."""
        everywhere = np.ones_like(self.known)
        settings = replace(
            self.settings, iterations=min(self.settings.iterations, _ITERATIONS), tolerance=0
        )
        noise = self.sigma * np.sqrt(self.share)
        solver = Solver(self._filled()[0], everywhere, noise, self.period, settings, report)
        solver.run(report)
        self.cartoon, self.region = solver.u, segment(solver.v[None], everywhere, settings, report)

    def adopt_cartoon(self) -> None:
        """Outside the texture region, take the cartoon where it leaves nothing but noise."""
        if self.sigma:
            cartoon = with_contrast_of(self.cartoon, self._filled(), self.sigma)
            weight = flatness(cartoon, self.estimate, self.observed, self.known, self.sigma)
            self.estimate += weight * (1 - self._inside()) * (cartoon - self.estimate)

    def model_patches(self, report: Reporter) -> None:
        """Estimate each patch from its known pixels and the patches most like it.

        The cartoon comes in after the first pass.
        """
        wanted = None if self.sigma else ~self.known
        bounds = np.linspace(0.15, 1, len(_PASSES) + 1).tolist()
        for turn, plan in enumerate(_PASSES):
            span = report.part(bounds[turn], bounds[turn + 1])
            if turn == 0:
                # The decomposition cannot keep all cores busy, so it runs beside this pass.
                decompose = partial(self.decompose, report.part(0, bounds[0], "Decomposing"))
                self.estimate = self._patch_pass(self.estimate, plan, turn, wanted, span, decompose)
                self.adopt_cartoon()
            else:
                self.estimate = self._patch_pass(self.estimate, plan, turn, wanted, span)
            span(1, self._picture)

    def fill_from_dictionary(self, report: Reporter) -> None:
        """Where the texture repeats closely, take it from its well-known copies."""
        self.estimate = copy_repeats(
            self._patch_pass, self.estimate, self.depth, self.sigma, self.period, report
        )

    def return_detail(self, _report: Reporter) -> None:
        """Where far more than the noise was removed from the known pixels, give the excess back."""
        for estimate, observed in zip(self.estimate, self.observed, strict=True):
            removed = (observed - estimate) * self.known
            variance = np.maximum(known_mean(removed**2, self.known, 4), 1e-12)
            estimate += removed * np.maximum(0, 1 - 2 * self.sigma**2 / variance)

    def split(self) -> tuple[Array, Array]:
        """The estimate's cartoon, and the weight by which it replaces the estimate."""
        cartoon = np.zeros_like(self.estimate)
        cartoon[0] = self.cartoon
        cartoon += np.stack([bell(plane, self.period / 2) for plane in self.estimate - cartoon])
        return cartoon, self.region * np.clip(2 * self._inside() - 1, 0, 1)

    def _patch_pass(
        self,
        pilot: Array,
        plan: Pass,
        turn: int,
        wanted: Array | None,
        report: Reporter,
        meanwhile: Callable[[], None] | None = None,
    ) -> Array:
        sigma = max(self.sigma, _LEAST_SIGMA)
        return patch_pass(
            self.observed, self.known, pilot, sigma, plan, turn, wanted, report, meanwhile
        )

    def _filled(self) -> Array:
        return np.where(self.known, self.observed, self.estimate)

    def _inside(self) -> Array:
        return bell(self.region.astype(np.float32), 2)
