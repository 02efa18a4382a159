"""Ridges across wide holes, in a print with no noise to speak of."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._samples import fingerprint, scratches


@pytest.fixture(scope="module")
def creased():
    """A dry print, whose ridges break into dots and fade beside two painted creases."""
    ink = 1 - fingerprint(256, seed=3).clean / 255
    ink = np.maximum(ink - np.quantile(ink, 0.3), 0)
    dots = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=ink.shape), 1.5)
    y, x = np.indices(ink.shape)
    upper = np.hypot(x - 105 - 0.2 * y, np.maximum(np.abs(y - 55) - 20, 0))
    lower = np.hypot(y - 150 - 0.1 * x, np.maximum(np.abs(x - 85) - 30, 0))
    distance = np.minimum(upper, lower)  # neither hides the core or the delta, which nothing tells
    dry = ink * np.maximum(1 + 0.6 * dots / dots.std(), 0) * np.clip((distance - 7) / 3, 0, 1)
    image = np.clip(255 - 250 * dry, 0, 255).round()
    return image, distance <= 8, distance <= 4, (distance > 12) & (distance < 22), ink


def ridge_contrast(image, ink, where):
    return -np.polyfit(ink[where], image[where], 1)[0]


@pytest.mark.parametrize("effort", ["normal", "fast"])
def test_ridges_cross_at_the_contrast_of_their_neighbours(creased, effort):
    image, mask, middle, beside, ink = creased
    restored = restore(image, mask, effort=effort).image
    assert np.corrcoef(restored[middle], ink[middle])[0, 1] < -0.7
    assert 0.7 < ridge_contrast(restored, ink, middle) / ridge_contrast(image, ink, beside) < 1.2


def test_no_ridges_are_drawn_beside_edges_and_lines(rng):
    y, x = np.indices((160, 160))
    clean = 60 + 120.0 * (x > 50 + 0.2 * y) - 80 * (np.abs(x - 125) < 3)
    mask = scratches(clean.shape, 0.2, rng, (10, 14))
    restored = restore(clean + rng.normal(0, 5, clean.shape), mask).image
    flat = ndimage.maximum_filter(clean, 9) == ndimage.minimum_filter(clean, 9)
    assert np.std((restored - clean)[flat & mask]) < 2


def test_the_paper_fills_without_speckle(creased):
    image, mask, middle, beside, ink = creased
    restored = restore(image, mask, method="paper", sigma=0).image
    np.testing.assert_array_equal(restored[~mask], image[~mask])
    grain = restored - ndimage.uniform_filter(restored, 3)
    assert grain[middle].std() < 1.2 * grain[beside].std()
    assert np.corrcoef(restored[middle], ink[middle])[0, 1] < -0.5


@pytest.mark.parametrize("sigma", [0.5, 3])
def test_the_paper_does_not_blur_a_print_with_little_noise(creased, rng, sigma):
    image, mask, *_ = creased
    result = restore(image + rng.normal(0, sigma, image.shape), mask, method="paper")
    assert np.std((result.image - image)[~mask]) < 1.5 * sigma + 0.5
