"""The solver against Algorithm 1 written with dense matrices, in float64."""

import numpy as np
import pytest
from curvelets.numpy import UDCT

from napari_dg3pd import decompose
from napari_dg3pd._method.paper.decomposition import Solver
from napari_dg3pd._method.paper.linear_system import ScreenedPoisson
from napari_dg3pd._settings import Settings


def forward_difference(n):
    matrix = np.eye(n, k=1) - np.eye(n)
    matrix[-1] = 0
    return matrix


def flux_difference(n):
    matrix = np.eye(n, k=1) - np.eye(n)
    matrix[:, 0] = 0
    return matrix


def directional(difference, shape, count):
    down = np.kron(difference(shape[0]), np.eye(shape[1]))
    across = np.kron(np.eye(shape[0]), difference(shape[1]))
    angles = np.pi * np.arange(count) / count
    return [np.cos(angle) * across + np.sin(angle) * down for angle in angles]


def shrink(values, threshold):
    return values * np.maximum(1 - threshold / np.maximum(np.abs(values), 1e-300), 0)


class Transcription:
    """Every subproblem by its definition. Multipliers are unscaled, as in the paper."""

    def __init__(self, solver):
        self.s, self.shape, self.padded = solver.settings, solver.f.shape, solver.frame.shape
        self.mu1, self.mu2, self.nu = solver.mu1, solver.mu2, solver.nu
        self.f, self.chi = solver.f.ravel().astype(float), solver.known.ravel().astype(float)
        self.grad = np.vstack(
            directional(forward_difference, self.shape, self.s.cartoon_directions)
        )
        self.div = np.hstack(directional(flux_difference, self.shape, self.s.texture_directions))
        self.udct = UDCT(self.padded, num_scales=self.s.curvelet_scales)
        self.u = self.f.copy()
        self.v = self.eps = self.l3 = self.l4 = np.zeros_like(self.f)
        self.l1 = np.zeros(len(self.grad))
        self.g = self.l2 = np.zeros(self.div.shape[1])
        self.l5 = np.zeros(self.padded)

    def pad(self, values):
        padding = [(0, full - own) for full, own in zip(self.padded, self.shape, strict=True)]
        return np.pad(values.reshape(self.shape), padding)

    def cst(self, plane):
        coefficients = self.udct.vect(self.udct.forward(plane))
        if self.s.bound_rule == "maximum":
            self.nu = self.s.bound_share * np.abs(coefficients).max()
        if self.s.bound_rule == "quantile":
            self.nu = np.quantile(np.abs(coefficients), self.s.bound_share)
        return self.udct.backward(self.udct.struct(shrink(coefficients, self.nu)))

    def iterate(self):
        s, f, chi, grad, div = self.s, self.f, self.chi, self.grad, self.div
        b4, gamma = s.penalty, s.multiplier_step
        b1, b5 = s.cartoon_penalty_ratio * b4, s.noise_penalty_ratio * b4
        b3 = s.texture_balance / (1 - s.texture_balance) * b4
        b2 = s.texture_penalty_ratio * b3
        adaptive = s.weight_rule == "paper"

        self.r = shrink(grad @ self.u - self.l1 / b1, 1 / b1)
        t_w = (self.g - self.l2 / b2).reshape(s.texture_directions, -1)
        mu1 = s.oscillation_share * b2 * np.abs(t_w).max(1, keepdims=True) if adaptive else self.mu1
        self.w = shrink(t_w, mu1 / b2).ravel()
        self.g = np.linalg.solve(
            b2 * np.eye(len(self.g)) + b3 * div.T @ div,
            b2 * self.w + self.l2 + div.T @ (b3 * self.v + self.l3),
        )
        t_v = (b3 * div @ self.g - self.l3 + b4 * (f - self.u - self.eps) + self.l4) / (b3 + b4)
        mu2 = s.sparsity_share * (b3 + b4) * np.abs(t_v).max() if adaptive else self.mu2
        self.v = shrink(t_v, mu2 / (b3 + b4))
        self.u = np.linalg.solve(
            b4 * np.eye(len(f)) + b1 * grad.T @ grad,
            b4 * (f - self.v - self.eps) + self.l4 + grad.T @ (b1 * self.r + self.l1),
        )
        self.e1 = self.pad(chi * self.eps) - self.l5 / b5
        self.e = self.e1 - self.cst(self.e1)
        pull = (b5 * self.e + self.l5)[: self.shape[0], : self.shape[1]].ravel()
        self.eps = (b4 * (f - self.u - self.v) + self.l4 + chi * pull) / (b4 + b5 * chi)

        self.l1 = self.l1 + gamma * b1 * (self.r - grad @ self.u)
        self.l2 = self.l2 + gamma * b2 * (self.w - self.g)
        self.l3 = self.l3 + gamma * b3 * (self.v - div @ self.g)
        self.l4 = self.l4 + gamma * b4 * (f - self.u - self.v - self.eps)
        self.l5 = self.l5 + gamma * b5 * (self.e - self.pad(chi * self.eps))
        return {
            "r": self.r, "w": self.w, "g": self.g, "v": self.v, "u": self.u, "e": self.e,
            "epsilon": self.eps, "m1": self.l1 / b1, "m2": self.l2 / b2, "m3": self.l3 / b3,
            "m4": self.l4 / b4, "m5": self.l5 / b5,
        }  # fmt: skip


def small_solver(rng, shape=(9, 12), **options):
    y, x = np.indices(shape)
    plane = 90 * np.sin(1.3 * x + y) + 120 * (x > 4) + rng.normal(0, 10, shape)
    known = rng.random(shape) > 0.25
    known[0, 0] = True
    return Solver(plane, known, 10, 12, Settings(curvelet_scales=3, **options))


PRINTED = {
    "penalty": 0.03, "texture_balance": 0.9, "cartoon_penalty_ratio": 1,
    "texture_penalty_ratio": 1.3, "cartoon_directions": 100, "noise_bound": 15,
    "weight_rule": "paper",
}  # fmt: skip


@pytest.mark.parametrize(
    "options",
    [
        {},
        PRINTED,
        {"cartoon_directions": 1, "texture_directions": 1},
        {"cartoon_directions": 2, "texture_directions": 3, "noise_penalty_ratio": 2.5},
        {"cartoon_directions": 7, "texture_directions": 2, "multiplier_step": 0.6},
        {"multiplier_step": 0},
        {"bound_rule": "maximum", "bound_share": 0.4},
        {"bound_rule": "quantile", "bound_share": 0.95},
        {"shape": (1, 14)},
        {"shape": (11, 1)},
    ],
    ids=str,
)
def test_every_subproblem_and_multiplier_follows_the_transcription(rng, options):
    solver = small_solver(rng, **options)
    plain = Transcription(solver)
    for _ in range(12):
        solver.iterate()
        for name, expected in plain.iterate().items():
            found = getattr(solver, name).ravel()
            np.testing.assert_allclose(found, expected.ravel(), atol=0.03, err_msg=name)
    assert np.abs(plain.v).max() > 1
    uncancelled = plain.v + (1 - plain.chi) * plain.e1[: plain.shape[0], : plain.shape[1]].ravel()
    np.testing.assert_allclose(solver.uncancelled_texture().ravel(), uncancelled, atol=0.03)


def test_the_limit_meets_the_constraints_and_its_parts_are_directional(rng):
    solver = small_solver(rng, iterations=1500, tolerance=0)
    solver.run()
    np.testing.assert_allclose(solver.u + solver.v + solver.epsilon, solver.f, atol=0.05)
    np.testing.assert_allclose(solver.e[:9, :12], solver.known * solver.epsilon, atol=0.1)
    operators = directional(flux_difference, solver.f.shape, 4)
    for part, operator, g in zip(solver.directional_textures(), operators, solver.g, strict=True):
        np.testing.assert_allclose(part.ravel(), operator @ g.ravel(), atol=0.05)


def test_it_stops_at_the_first_iteration_within_the_tolerance(rng):
    solver = small_solver(rng, tolerance=0.004, iterations=500)
    solver.run()
    worst = np.maximum(solver.history["primal"], solver.history["dual"])
    assert worst[-1] < 0.004 <= worst[:-1].min()


@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (13, 10)])
def test_screened_poisson_matches_a_dense_solve(rng, shape):
    across, down = directional(forward_difference, shape, 2)
    matrix = 0.3 * np.eye(len(down)) + 2 * down.T @ down + 5 * across.T @ across
    right = rng.normal(size=shape).astype(np.float32)
    expected = np.linalg.solve(matrix, right.ravel())
    found = ScreenedPoisson(shape, 0.3, 2, 5).solve(right)
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-5)


def test_nothing_wraps_from_one_border_to_the_other(rng):
    image = rng.normal(0, 5, (75, 101))
    image[:, :12] += 200
    image[:9] += 150
    mask = np.zeros(image.shape, bool)
    mask[30:50, -6:] = mask[-5:, 40:70] = True
    parts = decompose(image, mask, sigma=5, texture_period=10)
    assert np.abs((parts.cartoon + parts.texture)[mask]).max() < 4


@pytest.mark.parametrize("period", [6, 12, 25])
def test_the_period_is_found_and_the_stripes_go_to_the_texture(rng, period):
    y, x = np.indices((150, 150))
    stripes = 60 * np.sin(2 * np.pi * (0.8 * x + 0.6 * y) / period)
    parts = decompose(stripes + 0.5 * x + rng.normal(0, 10, x.shape))
    assert period < parts.used["texture_period"] < 3 * period
    assert np.sum(parts.texture * stripes) > 0.8 * np.sum(stripes**2)
    assert np.std(parts.cartoon - 0.5 * x) < 8
