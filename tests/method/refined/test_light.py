"""What people measure on the result: means, the light in spots, and what lies in a gap."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._samples import scratches

Y, X = np.indices((120, 120))


def spot(y, x, width):
    return np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))


@pytest.mark.parametrize("level", [0.2, 1.5])
def test_regions_of_few_counts_keep_their_mean(rng, level):
    cell = np.hypot(Y - 50, X - 55) < 28
    counts = rng.poisson(0.02 + level * cell).astype(np.float32)
    image, around = restore(counts).image, ndimage.binary_dilation(cell, iterations=6)
    assert image.min() >= 0
    assert image.mean() == pytest.approx(counts.mean(), rel=0.005)
    assert image[around].mean() == pytest.approx(counts[around].mean(), rel=0.03)


def test_a_pixel_of_several_counts_is_no_hot_pixel(rng):
    counts = rng.poisson(0.05, X.shape).astype(np.float32)
    counts[20, 30], counts[90, 70] = 4, 500
    image = restore(counts).image
    assert image[20, 30] < 1
    assert image[90, 70] == 500


def test_stabilising_restores_low_counts_better_and_keeps_their_mean(rng):
    y, x = np.indices((160, 160))
    clean = 1 + 40 * np.exp(-((x - 50) ** 2 + (y - 80) ** 2) / 1200) * (1.3 + np.sin(x / 2))
    image, mask = rng.poisson(clean).astype(float), scratches(clean.shape, 0.1, rng)
    found, plain = (restore(image, mask, noise_model=kind).image for kind in ("auto", "constant"))
    assert np.std(found - clean) < 0.8 * np.std(plain - clean)
    assert np.mean((found - clean)[:, 125:]) == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(("peak", "ground"), [(4, 0.3), (12, 4)])
def test_faint_spots_keep_their_light(rng, peak, ground):
    places = np.mgrid[15:120:22, 15:120:22].reshape(2, -1).T + rng.uniform(-4, 4, (25, 2))
    light = peak * sum(spot(*place, 1.4) for place in places)
    counts, near = rng.poisson(ground + light).astype(np.float32), light > peak / 100
    kept = (restore(counts).image - ground)[near].sum() / (counts - ground)[near].sum()
    assert kept == pytest.approx(1, abs=0.1)


def test_a_brighter_atom_stays_brighter(rng):
    lattice = 20 + 150 * sum(spot(y, x, 2.2) for y in range(0, 121, 15) for x in range(0, 121, 15))
    dopant = spot(45, 75, 2.2)
    noisy = lattice + 45 * dopant + rng.normal(0, 22, lattice.shape)
    excess = [np.sum((image - lattice) * dopant) for image in (restore(noisy).image, noisy)]
    assert excess[0] == pytest.approx(excess[1], rel=0.1)


@pytest.mark.parametrize("sigma", [None, 0])
def test_bright_spots_leave_no_ghost_in_a_detector_gap(rng, sigma):
    grid = [(y, x) for y in range(10, 120, 20) for x in range(10, 120, 20)]
    rate = 5 + sum(rng.uniform(1e2, 5e4) * spot(*place, 0.7) for place in grid)
    gap = (np.abs(X - 60) < 3) | (np.abs(Y - 39) < 2)
    image = restore(rng.poisson(rate).astype(np.float32), gap, sigma=sigma).image
    # With the noise kept, a fill may be as far out as the noisy pixels around it are.
    assert np.abs(image - rate)[gap].max() < (1.5 if sigma is None else 12) * np.sqrt(5)


@pytest.mark.parametrize(("period", "width"), [(15, 2.2), (24, 4)])
def test_a_coarse_lattice_is_not_taken_for_slow_noise(rng, period, width):
    places = range(0, 121, period)
    lattice = 150 * sum(spot(y, x, width) for y in places for x in places)
    assert restore(rng.normal(lattice, 22), effort="fast").sigma == pytest.approx(22, rel=0.05)
