"""The rival methods, held against other implementations and against their definitions."""

import importlib.util

import numpy as np
import pytest
from scipy import optimize
from skimage.restoration import denoise_tv_chambolle, inpaint_biharmonic

from napari_dg3pd.analysis import baseline

METHODS = ["tv", "biharmonic", "telea", "navier-stokes"]


@pytest.fixture
def image():
    rows, columns = np.indices((20, 24))
    return 100.0 * (rows + columns > 20) + np.random.default_rng(0).normal(50, 10, rows.shape)


@pytest.fixture
def mask():
    mask = np.zeros((20, 24), bool)
    mask[7:11, 4:19] = mask[0, :5] = True
    return mask


def test_tv_without_holes_is_chambolles_denoiser(image):
    expected = denoise_tv_chambolle(image, weight=10, eps=1e-9, max_num_iter=5000)
    assert np.abs(baseline(image, sigma=10) - expected).max() < 0.2


def test_tv_with_holes_reaches_the_minimum_that_a_general_optimiser_finds(image, mask):
    def cost(flat, rounding):
        u = flat.reshape(image.shape)
        down, right = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
        length = np.sqrt(down**2 + right**2 + rounding**2)
        misfit = (u - image) * ~mask
        divergence = np.diff(down / length, axis=0, prepend=0) + np.diff(right / length, prepend=0)
        return 10 * length.sum() + 0.5 * (misfit**2).sum(), (misfit - 10 * divergence).ravel()

    best = image.ravel()
    for rounding in (1, 0.1, 0.01):
        best = optimize.minimize(cost, best, (rounding,), "L-BFGS-B", jac=True, tol=1e-12).x
    ours = baseline(image, mask, sigma=10)
    assert cost(ours.ravel(), 1e-9)[0] == pytest.approx(cost(best, 1e-9)[0], rel=1e-3)


def test_biharmonic_is_scikit_images(image, mask):
    assert np.allclose(baseline(image, mask, method="biharmonic"), inpaint_biharmonic(image, mask))


@pytest.mark.parametrize("method", METHODS)
def test_holes_are_filled_alike_in_any_unit_and_known_pixels_stay(image, mask, method):
    if method in METHODS[2:]:
        pytest.importorskip("cv2")
    filled = baseline(np.where(mask, 1e6, image), mask, method=method)
    assert np.array_equal(filled[~mask], image[~mask])
    assert filled[8, 5] == pytest.approx(50, abs=25)
    assert filled[10, 18] == pytest.approx(150, abs=25)
    tiny = baseline(np.where(mask, np.nan, image * 1e-9 + 1e-6), method=method)
    assert np.allclose((tiny - 1e-6) * 1e9, filled, atol=0.01)


def test_colour_goes_channel_by_channel(image, mask):
    colour = np.stack([image, 2 * image, np.full_like(image, 7)], axis=-1)
    filled = baseline(colour, mask, sigma=5)
    assert np.array_equal(filled[..., 0], baseline(image, mask, sigma=5))
    assert np.all(filled[..., 2] == 7)


def test_bad_input_is_named(image, monkeypatch):
    with pytest.raises(ValueError, match=r"\(3, 3\).*\(20, 24\)"):
        baseline(image, np.zeros((3, 3)))
    with pytest.raises(ValueError, match="No pixel is known"):
        baseline(image, np.ones(image.shape))
    with pytest.raises(ValueError, match="'biharmonic'"):
        baseline(image, method="harmonic")
    with pytest.raises(ValueError, match="one plane"):
        baseline(np.stack([image] * 2))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install opencv"):
        baseline(image, method="telea")
