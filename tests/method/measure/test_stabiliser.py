"""The stabilising map against closed forms and exact Poisson sums."""

import numpy as np
import pytest
from scipy import stats

from napari_dg3pd._method.measure.noise.model import Curve, Noise
from napari_dg3pd._method.measure.noise.stabiliser import Stabiliser


def shot_noise(gain):
    """Counts of `gain` on top of 7."""
    return Noise(abs(gain) * np.sqrt(20), Curve(np.array([7.0]), np.zeros(1), gain))


def test_it_is_the_square_root_for_shot_noise():
    noise, counts = shot_noise(4), np.array([1.0, 2, 30, 1e4])
    mapped = Stabiliser(noise).forward(7 + 4 * counts)
    np.testing.assert_allclose(np.diff(mapped) / noise.sigma, np.diff(2 * np.sqrt(counts)), 1e-5)


@pytest.mark.parametrize("mean", [0.05, 0.2, 1, 3, 10, 200])
@pytest.mark.parametrize("gain", [4, -4])
def test_its_tangent_leaves_poisson_counts_unbiased(mean, gain):
    noise, counts = shot_noise(gain), np.arange(500)
    stabiliser, chances = Stabiliser(noise), stats.poisson.pmf(counts, mean)
    truth = stabiliser.forward(np.full(500, gain * mean + 7.0))
    values = gain * counts + 7.0
    mapped = stabiliser.tangent(values, stabiliser.forward(values), truth)
    expectation = chances @ mapped
    assert (stabiliser.inverse(np.array([expectation])) - 7) / gain == pytest.approx(
        mean, abs=0.005
    )
    deviation = np.sqrt(chances @ (mapped - expectation) ** 2)
    assert deviation == pytest.approx(noise.sigma * stabiliser.noise_share(truth)[0], rel=0.02)
    assert deviation == pytest.approx(noise.sigma * min(1, np.sqrt(mean)), rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_any_curve_is_undone_far_beyond_its_knots(seed):
    rng = np.random.default_rng(seed)
    curve = Curve(np.sort(rng.uniform(-50, 200, 9)), rng.uniform(0, 400, 9), rng.normal(0, 3))
    stabiliser, values = Stabiliser(Noise(10, curve)), np.linspace(-400, 3000, 500)
    mapped = stabiliser.forward(values)
    assert (np.diff(mapped) > 0).all()
    np.testing.assert_allclose(stabiliser.inverse(mapped), values, atol=2e-3)
