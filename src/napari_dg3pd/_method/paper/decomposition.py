"""DG3PD with missing pixels: the paper's Algorithm 1, on a plane scaled to about 0..255."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE
from ..filters.local import share_around_known
from ..kernels.threads import each, interruptible
from . import subproblems
from .curvelet import Bound, frame_for
from .linear_system import ScreenedPoisson

# The part of the texture's cost that mu2 carries. More than this thins ridges into spikes.
_SPARSITY = 0.25


def directions(count: int) -> np.ndarray:
    """The sine and cosine of `count` angles spread over half a turn."""
    angles = np.pi * np.arange(count) / count
    return np.stack([np.sin(angles), np.cos(angles)], 1).astype(np.float32)


def texture_weights(period: float, share: float, settings: Settings) -> tuple[float, float]:
    """mu1 and mu2 such that a wave of `period` costs the same as cartoon and as texture.

    A wave of frequency w costs about (2 L / pi) w as cartoon, and mu1 / w + mu2 as texture.
    Texture pays only on known pixels, so mu2 grows as their local `share` falls.
    """
    frequency = 2 * np.pi / period
    cost = 2 * settings.cartoon_directions / np.pi * frequency
    mu1, mu2 = settings.oscillation_weight, settings.sparsity_weight
    return (
        (1 - _SPARSITY) * cost * frequency if mu1 is None else mu1,
        _SPARSITY * cost / share if mu2 is None else mu2,
    )


class Solver:
    """The state of the alternating direction method, with one method for each subproblem.

    Attributes carry the paper's symbols: f is the plane, u its cartoon, v its texture and epsilon
    its residual. The holes of f hold a smooth fill, which is where the cartoon starts.
    """

    def __init__(
        self,
        plane: np.ndarray,
        known: np.ndarray,
        sigma: float,
        period: float,
        settings: Settings,
        report: Reporter = SILENT,
    ) -> None:
        self.settings = settings
        self.f = np.ascontiguousarray(plane, np.float32)
        self.known = np.ascontiguousarray(known, np.float32)
        shape = (plane.shape[0], plane.shape[1])
        self._inside = np.s_[: shape[0], : shape[1]]
        self.frame = interruptible(
            lambda: frame_for(shape, settings.curvelet_scales, settings.curvelet_backend),
            lambda: report(0),
        )
        self.mu1, self.mu2 = texture_weights(period, share_around_known(known, 2), settings)
        self.nu = self._bound(sigma * np.sqrt(share_around_known(known, 8)))

        self.beta4 = settings.penalty
        self.beta1 = settings.cartoon_penalty_ratio * self.beta4
        self.beta3 = settings.texture_balance / (1 - settings.texture_balance) * self.beta4
        self.beta2 = settings.texture_penalty_ratio * self.beta3
        self.gamma = settings.multiplier_step

        self._l = directions(settings.cartoon_directions)
        self._s = directions(settings.texture_directions)
        # Summed over directions, the mixed derivatives cancel and a Laplacian is left.
        down, across = settings.cartoon_penalty_ratio * (self._l.astype(float) ** 2).sum(0)
        self._u_system = ScreenedPoisson(shape, 1, down, across)
        down, across = (self._s.astype(float) ** 2).sum(0)
        self._g_system = ScreenedPoisson(shape, settings.texture_penalty_ratio, down, across)

        self.u, self._spare = self.f.copy(), np.empty_like(self.f)
        self.v, self.epsilon, self.m3, self.m4, self._div = np.zeros((5, *shape), np.float32)
        self.r, self.m1 = np.zeros((2, len(self._l), *shape), np.float32)
        self.w, self.g, self.m2 = np.zeros((3, len(self._s), *shape), np.float32)
        self.e, self.e1, self.m5 = np.zeros((3, *self.frame.shape), np.float32)
        self._rows = np.zeros((2, shape[1] + 1), np.float32)
        self.history: dict[str, list[float]] = {"primal": [], "dual": [], "objective": []}

    def run(
        self, report: Reporter = SILENT, picture: Callable[[], np.ndarray] | None = None
    ) -> None:
        """Iterate until both residuals are within the tolerance, or the iterations are spent."""
        for iteration in range(self.settings.iterations):
            self.iterate()
            report((iteration + 1) / self.settings.iterations, picture)
            if max(self.history["primal"][-1], self.history["dual"][-1]) < self.settings.tolerance:
                break

    def iterate(self) -> None:
        """One pass over the seven subproblems and the five multipliers."""
        # The e-problem reads nothing that the first five write, so it runs beside them.
        steps: list[Callable[[], Any]] = [self._solve_e, self._solve_parts]
        _, (gap, change, objective) = each(lambda step: step(), steps)
        gap += subproblems.solve_epsilon(
            self.f, self.known, self.u, self.v, self.e,
            self.settings.noise_penalty_ratio, self.gamma, self.epsilon, self.m4, self.m5,
        )  # fmt: skip
        self.history["primal"].append(np.sqrt(gap / self.f.size) / INTENSITY_RANGE)
        self.history["dual"].append(np.sqrt(change / self.f.size) / INTENSITY_RANGE)
        self.history["objective"].append(objective / self.f.size)

    def directional_textures(self) -> np.ndarray:
        """The S parts of v: each direction's derivative of g, and an equal share of the rest."""
        parts = np.empty_like(self.g)
        for s, part in enumerate(parts):
            one = self.g[s : s + 1]
            subproblems.divergence(one, one, 0, self._s[s : s + 1], part, self._rows)
        return parts + (self.v - parts.sum(0)) / len(parts)

    def uncancelled_texture(self) -> np.ndarray:
        """The texture with what the e-problem cancels in the holes put back (section 3)."""
        return self.v + (1 - self.known) * self.e1[self._inside]

    def _bound(self, noise: float) -> Bound:
        settings = self.settings
        if settings.noise_bound is not None:
            return settings.noise_bound
        if settings.bound_rule == "maximum":
            return lambda moduli: settings.bound_share * float(moduli.max())
        if settings.bound_rule == "quantile":
            return lambda moduli: float(np.quantile(moduli, settings.bound_share))
        return float(settings.bound_factor * self.frame.noise_gain * noise)

    def _solve_parts(self) -> tuple[float, float, float]:
        """Return the squared error of v = div g, the squared change, and the objective."""
        objective = self._solve_r() + self._solve_w()
        self._solve_g()
        norm, change, gap = self._solve_v()
        change += self._solve_u()
        subproblems.update_m1(self.u, self.r, self._l, self.gamma, self.m1, self._rows)
        return gap, change, objective + self.mu2 * norm

    def _solve_r(self) -> float:
        return subproblems.solve_r(self.u, self.m1, self._l, 1 / self.beta1, self.r, self._rows)

    def _solve_w(self) -> float:
        cost = 0.0
        for g, m2, w in zip(self.g, self.m2, self.w, strict=True):
            if self.settings.weight_rule == "paper":
                self.mu1 = self.settings.oscillation_share * self.beta2 * _peak(g - m2)
            cost += self.mu1 * subproblems.solve_w(g, m2, self.mu1 / self.beta2, w)
        return cost

    def _solve_g(self) -> None:
        """All S directions at once: g = w + m2 + div' q, where q solves one Poisson equation."""
        subproblems.divergence(self.w, self.m2, 1, self._s, self._div, self._rows)
        right_side = np.subtract(self.v, self._div, out=self._spare)
        right_side += self.m3
        q = self._g_system.solve(right_side)
        subproblems.finish_g(q, self.w, self.m2, self._s, self.gamma, self.g, self._rows)
        np.multiply(
            q, -self.settings.texture_penalty_ratio, out=self._div
        )  # div g, by that equation
        self._div += self.v
        self._div += self.m3

    def _solve_v(self) -> tuple[float, float, float]:
        theta, beta = self.settings.texture_balance, self.beta3 + self.beta4
        if self.settings.weight_rule == "paper":
            rest = self.f - self.u - self.epsilon + self.m4
            peak = _peak(theta * (self._div - self.m3) + (1 - theta) * rest)
            self.mu2 = self.settings.sparsity_share * beta * peak
        return subproblems.solve_v(
            self._div, self.f, self.u, self.epsilon, self.m3, self.m4,
            theta, self.mu2 / beta, self.gamma, self.v,
        )  # fmt: skip

    def _solve_u(self) -> float:
        """Return the squared change. The old u's memory becomes the spare plane."""
        target = np.subtract(self.f, self.v, out=self._spare)
        target -= self.epsilon
        target += self.m4
        ratio = self.settings.cartoon_penalty_ratio
        subproblems.add_gradient_adjoint(self.r, self.m1, self._l, ratio, target, self._rows)
        self._spare, self.u = self.u, self._u_system.solve(target)
        self._spare -= self.u
        return float(np.einsum("ij,ij->", self._spare, self._spare))

    def _solve_e(self) -> None:
        np.negative(self.m5, out=self.e1)
        self.e1[self._inside] += self.known * self.epsilon
        np.subtract(self.e1, self.frame.shrink(self.e1, self.nu), out=self.e)


def _peak(values: np.ndarray) -> float:
    return float(np.abs(values).max())
