import numpy as np
import pytest


@pytest.fixture(scope="session")
def quick():
    """Settings for tests that are about the plumbing, not the picture."""
    return {"method": "paper", "iterations": 4, "denoise_passes": 1, "denoise_radius": 3}


@pytest.fixture(scope="session")
def scene():
    """Make (clean, noisy, mask): stripes in one half, a step in the other, and two scratches."""

    def make(rows=48, columns=56, sigma=10.0, seed=0):
        y, x = np.mgrid[:rows, :columns]
        stripes = 45 * np.sin(0.7 * x + 0.4 * y) * (x < columns // 2)
        clean = 100 + 50 * (y > rows // 2) + stripes
        noisy = clean + np.random.default_rng(seed).normal(0, sigma, clean.shape)
        mask = (np.abs(y - 0.5 * x - 8) % 60 < 2) | (np.abs(x - columns // 4) < 1)
        return clean, noisy, mask

    return make


@pytest.fixture(scope="session")
def psnr():
    return lambda image, clean: 10 * np.log10(255**2 / np.mean((image - clean) ** 2))


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def whorl():
    """Make (print, waves, inside): dark rings of a known period, with two ridge endings."""

    def make(side=176, period=9.0, noise=10.0, seed=0):
        y, x = (np.indices((side, side)) + 0.5 - side / 2) / period
        place = x + 1j * y
        spirals = np.angle(place - (3 + 3j)) - np.angle(place + (4 + 1j))
        waves, inside = np.cos(2 * np.pi * np.abs(place) + spirals), np.abs(place) < 7.5
        image = 210 - 70 * (1 + np.tanh(2 * waves)) * inside
        image += np.random.default_rng(seed).normal(0, noise, image.shape)
        return np.clip(image, 0, 255).astype(np.uint8), waves, inside

    return make
