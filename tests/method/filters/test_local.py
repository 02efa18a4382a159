"""Local filters against SciPy and against waves of known height."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd._method.filters.gabor import Gabor
from napari_dg3pd._method.filters.local import gaussian_blur
from napari_dg3pd._method.filters.pyramid import smooth_fill


@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (33, 5), (50, 61)])
@pytest.mark.parametrize("radius", [0.1, 0.7, 1.5, 2.8])
def test_a_narrow_bell_is_a_gaussian(rng, shape, radius):
    plane = rng.normal(size=shape).astype(np.float32)
    expected = ndimage.gaussian_filter(plane, radius, truncate=3)
    np.testing.assert_allclose(gaussian_blur(plane, radius), expected, atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 9), (37, 5), (64, 50)])
def test_a_smooth_fill_keeps_known_pixels_and_constants(rng, shape):
    planes, known = np.stack([rng.random(shape), np.full(shape, 7.0)]), rng.random(shape) < 0.1
    known[0, 0] = True
    filled = smooth_fill(np.where(known, planes, 1e9), known)
    np.testing.assert_array_equal(filled[:, known], planes[:, known])
    np.testing.assert_allclose(filled[1], 7)
    assert 0 <= filled[0].min() <= filled[0].max() <= 1


@pytest.mark.parametrize("angle", [0, 0.6, np.pi / 2, -0.9])
def test_gabor_filters_give_the_value_and_height_of_a_wave(angle):
    y, x = np.indices((60, 70))
    wave = 30 * np.cos(2 * np.pi / 9 * (x * np.cos(angle) + y * np.sin(angle)) + 1)
    inner = np.pad(np.ones((28, 38), bool), 16)
    found = Gabor(9, np.full(y.shape, angle)).waves(100 + wave, inner)
    np.testing.assert_allclose(found.real, wave[inner], atol=1.5)
    np.testing.assert_allclose(np.abs(found), 30, atol=1.5)
    across = Gabor(9, np.full(y.shape, angle + np.pi / 2)).waves(100 + wave, inner)
    assert np.abs(across).max() < 0.5
