"""The noise estimate and its stabilisation."""

import numpy as np
import pytest
from scipy import stats

from napari_dg3pd import restore
from napari_dg3pd._method.measure.calibration import calibrate
from napari_dg3pd._method.measure.stabiliser import Noise
from napari_dg3pd._samples import challenge, fingerprint, lines, scattered, scratches
from napari_dg3pd._settings import Settings


def measure(image, mask=None, **options):
    known = np.ones(image.shape, bool) if mask is None else ~mask
    return calibrate([(image[None].astype(float), known)], Settings(**options))


@pytest.fixture(scope="module")
def ridges():
    """Texture from border to border."""
    return fingerprint(320).clean[70:250, 80:240]


@pytest.mark.parametrize(
    ("damage", "share", "error"),
    [
        (scattered, 0, 0.08),
        (scratches, 0.3, 0.08),
        (lines, 0.5, 0.08),
        (scattered, 0.5, 0.12),
        (scattered, 0.8, 0.25),
        (scattered, 0.9, 0.25),
    ],
)
def test_texture_is_not_taken_for_noise(rng, ridges, damage, share, error):
    found = measure(ridges + rng.normal(0, 20, ridges.shape), damage(ridges.shape, share, rng))
    assert found.sigma[0] == pytest.approx(20, rel=error)
    assert not found.signal_dependent


def test_saturated_background_does_not_drag_the_estimate_down(rng, ridges):
    image = np.pad(ridges + rng.normal(0, 12, ridges.shape), 70, constant_values=255).clip(0, 255)
    assert measure(image).sigma[0] == pytest.approx(12, rel=0.1)


def test_drawn_graphics_and_dither_hold_no_noise(rng):
    assert measure(challenge().clean).sigma[0] < 0.5
    assert measure(rng.random((60, 60)) < 0.3).sigma[0] == 0


@pytest.mark.parametrize("polarity", [1, -1])
def test_shot_noise_is_detected_and_measured(rng, polarity):
    counts = 3 + 60 * np.sin(np.linspace(0, 6, 200)) ** 2 * np.ones((200, 1))
    image = polarity * (5 * rng.poisson(counts) + rng.normal(0, 4, counts.shape))
    found = measure(image, scratches(image.shape, 0.2, rng))
    (noise,) = found.noise
    assert noise.sigma**2 * noise.slope * found.unit == pytest.approx(5 * polarity, rel=0.15)
    assert found.sigma[0] == pytest.approx(np.sqrt(25 * counts.mean() + 16), rel=0.08)
    assert not measure(image, noise_model="constant").signal_dependent


@pytest.mark.parametrize("mean", [0.2, 1, 3, 10, 200])
@pytest.mark.parametrize("gain", [4, -4])
def test_the_inverse_is_unbiased_for_poisson_counts(mean, gain):
    noise = Noise(sigma=abs(gain) * np.sqrt(20), slope=1 / (20 * gain), pivot=20 * gain + 7)
    counts = np.arange(500)
    chances, stabilised = stats.poisson.pmf(counts, mean), noise.stabilise(gain * counts + 7.0)
    expectation = chances @ stabilised
    assert (noise.unstabilise(np.array(expectation)) - 7) / gain == pytest.approx(mean, abs=0.03)
    if mean >= 3:
        deviation = np.sqrt(chances @ (stabilised - expectation) ** 2)
        assert deviation == pytest.approx(noise.sigma, rel=0.02)


def test_values_below_zero_counts_survive():
    noise, values = Noise(10, 0.02, 0), np.array([-400.0, -90, -50])
    np.testing.assert_allclose(noise.unstabilise(noise.stabilise(values)), values, atol=1e-3)


def test_stabilising_restores_low_counts_better_and_keeps_their_mean(rng):
    y, x = np.indices((160, 160))
    clean = 1 + 40 * np.exp(-((x - 50) ** 2 + (y - 80) ** 2) / 1200) * (1.3 + np.sin(x / 2))
    image, mask = rng.poisson(clean).astype(float), scratches(clean.shape, 0.1, rng)
    found, plain = (restore(image, mask, noise_model=kind).image for kind in ("auto", "constant"))
    assert np.std(found - clean) < 0.8 * np.std(plain - clean)
    assert np.mean((found - clean)[:, 125:]) == pytest.approx(0, abs=0.06)
