"""Channels that show one scene, and complex images."""

import tracemalloc

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import decompose, enhance_ridges, find_damage, restore
from napari_dg3pd._engine import cutting
from napari_dg3pd._engine.source import Source
from napari_dg3pd._samples import scratches
from napari_dg3pd._samples.images import cells

Y, X = np.indices((64, 64))


def spectral(count, side=64):
    """Two dyes, whose spectra overlap."""
    spectra = np.exp(-((np.linspace(0, 20, count) - np.array([[6], [13]])) ** 2) / 30)
    return np.einsum("kc,kyx->cyx", spectra, [cells(side, seed) / 200 for seed in (1, 2)])


def joint(image, mask=None, **settings):
    return restore(image, mask, channel_axis=0, channels="joint", **settings)


def gain(better, worse, clean):
    return 20 * np.log10(np.std(worse - clean) / np.std(better - clean))


@pytest.mark.parametrize(("counts", "least"), [(False, 5), (True, 4)])
def test_many_channels_help_each_other(rng, counts, least):
    clean = 0.5 + 30 * spectral(16)
    noisy = rng.poisson(clean).astype(float) if counts else rng.normal(clean, 8)
    result = joint(noisy, uncertainty=True)
    assert gain(result.image, restore(noisy, channel_axis=0).image, clean) > least
    np.testing.assert_allclose(result.image.mean((1, 2)), noisy.mean((1, 2)), atol=0.01)
    assert 0.6 < np.std(result.image - clean) / np.sqrt(np.mean(result.uncertainty**2)) < 1.4
    np.testing.assert_allclose(result.cartoon + result.texture, result.image)
    assert result.sigma.shape == (16,)


def test_the_ratio_of_a_dim_channel_to_a_bright_one(rng):
    scene, ratio = 0.1 + cells(64) / 200, 0.01 * (1 + X / 64)
    noisy = rng.poisson([400 * scene, 400 * ratio * scene]).astype(float)
    together, apart = joint(noisy).image, restore(noisy, channel_axis=0).image
    assert gain(together[1] / together[0], apart[1] / apart[0], ratio) > 5


@pytest.mark.parametrize("count", [2, 6, 24])
@pytest.mark.parametrize(("height", "width"), [(60, 1.5), (16, 6)])
def test_what_one_channel_shows_stays_there(rng, count, height, width):
    ground, spot = rng.normal(20 + 40 * spectral(count), 8), np.zeros((count, 64, 64))
    spot[count // 3] = height * np.exp(-((Y - 30) ** 2 + (X - 40) ** 2) / (2 * width**2))
    change = (joint(ground + spot).image - joint(ground).image)[:, 30, 40] / height
    assert change[count // 3] > 0.72
    assert np.abs(np.delete(change, count // 3)).max() < 0.1


def test_channels_that_show_different_things_lose_little(rng):
    clean = np.array([cells(64, seed) / 5 for seed in range(5)])
    noisy = rng.normal(clean, 8)
    assert gain(joint(noisy).image, restore(noisy, channel_axis=0).image, clean) > -1.7


@pytest.mark.parametrize("settings", [{}, {"sigma": 0}, {"sigma": 3}, {"method": "paper"}])
def test_holes_are_filled_in_all_channels(rng, settings):
    clean, mask = 20 + 40 * spectral(7), scratches(Y.shape, 0.1, rng, (2, 3))
    noisy = rng.normal(clean, 3)
    image = joint(np.where(mask, 255, noisy), mask, **settings).image
    assert np.std((image - clean)[:, mask]) < 4
    assert np.array_equal(image[:, ~mask], noisy[:, ~mask]) == (settings == {"sigma": 0})


def test_channels_and_planes_are_joined_at_once(rng):
    clean = 20 + 40 * spectral(5)[:, None]
    noisy = rng.normal(clean, 8, (5, 6, 64, 64))
    assert gain(joint(noisy, stack="joint").image, joint(noisy).image, clean) > 2


def test_hundreds_of_channels_are_cut_into_bounded_pieces(rng, monkeypatch):
    vast = np.broadcast_to(np.float32(0), (300, 4000, 4000))
    assert cutting.Cutting(Source(vast, None, 0, "joint"), 1024, False).size < 2e7
    clean = 20 + 40 * spectral(40, 160)
    noisy = rng.normal(clean, 8).astype(np.float32)
    monkeypatch.setattr(cutting, "_BLOCK_VALUES", 1)
    tracemalloc.start()
    image, (_, peak) = joint(noisy, effort="fast").image, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.std(image - clean) < 0.7
    assert peak < 30 * noisy.nbytes


def field(rng):
    phase = 9 * np.exp(-((Y - 30) ** 2 + (X - 35) ** 2) / 600) + 0.05 * X
    return np.exp(1j * phase), 0.4 * (rng.normal(size=X.shape) + 1j * rng.normal(size=X.shape))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_a_complex_field_comes_back_complex(rng, dtype):
    clean, noise = field(rng)
    noisy, mask = (clean + noise).astype(dtype), scratches(Y.shape, 0.1, rng, (2, 4))
    noisy[5, 5] = np.nan
    result = restore(noisy, mask, uncertainty=True, progress=lambda _: None)
    assert result.image.dtype == result.residual.dtype == result.texture.dtype == dtype
    errors = [
        np.angle(each / clean)
        for each in (result.image, ndimage.gaussian_filter(clean + noise, 1.2))
    ]
    assert errors[0].std() < 0.8 * errors[1].std()
    assert result.sigma == pytest.approx(noise.std(), rel=0.1)
    assert result.filled[5, 5]
    assert 0.6 < np.std(result.image - clean) / np.sqrt(np.mean(result.uncertainty**2)) < 1.4
    known = ~result.filled
    np.testing.assert_allclose((result.image + result.residual)[known], noisy[known], atol=1e-5)


def test_a_complex_image_takes_the_settings_of_a_real_one(rng):
    clean, noise = field(rng)
    noisy, mask = clean + noise, scratches(Y.shape, 0.1, rng)
    np.testing.assert_array_equal(restore(noisy, mask, sigma=0).image[~mask], noisy[~mask])
    both = restore([noisy, 3 * noisy], channel_axis=0, sigma=[0.57, 1.7], dtype="float32")
    assert both.image.dtype == np.complex64
    assert np.std(both.image / [[[1]], [[3]]] - clean) < 0.15
    parts = decompose(noisy, iterations=5)
    assert np.std(parts.cartoon + parts.texture + parts.residual - noisy) < 1e-3


@pytest.mark.parametrize("function", [find_damage, enhance_ridges])
def test_what_needs_real_values_says_so(function):
    with pytest.raises(TypeError, match="complex"):
        function(np.ones((20, 20), complex))
