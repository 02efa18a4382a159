"""Noise as instruments make it is removed, and never less well than by a blur."""

import imagecodecs
import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._samples import blobs, noises, scratches
from napari_dg3pd._samples.images import cells


def margin_over_the_best_blur(image, noisy, clean, mask):
    """In dB."""
    blurs = [
        ndimage.gaussian_filter(noisy * ~mask, width)
        / (ndimage.gaussian_filter(1.0 * ~mask, width) + 1e-9)
        for width in np.geomspace(0.5, 12, 16)
    ]
    best = min(np.mean((blur - clean) ** 2) for blur in blurs)
    return 10 * np.log10(best / np.mean((image - clean) ** 2))


@pytest.mark.parametrize(
    ("kind", "strength", "least"),
    [
        (noises.shot, 10, 1),
        (noises.shot, 0.2, 0),
        (noises.emccd, 2, 0.5),
        (noises.smeared, 25, 1),
        (noises.resampled, 25, 0.5),
        (noises.registered, 25, 1),
        (noises.interpolated, 25, 0.5),
        (noises.compressed, 15, 0.5),
    ],
)
def test_each_kind_of_noise(rng, kind, strength, least):
    clean = cells(160, seed=1)
    noisy, mask = kind(clean, strength, rng), scratches(clean.shape, 0.05, rng, (2, 4))
    assert margin_over_the_best_blur(restore(noisy, mask).image, noisy, clean, mask) > least


@pytest.mark.parametrize("smear", [np.eye(3), np.eye(2)[::-1], np.kron(np.eye(2), [1, 1])])
def test_noise_that_is_smeared_at_a_slant(rng, smear):
    clean = cells(160, seed=2)
    noise = ndimage.convolve(rng.normal(size=clean.shape), smear)
    noisy = clean + 20 * noise / noise.std()
    assert margin_over_the_best_blur(restore(noisy).image, noisy, clean, clean < 0) > 0.5


@pytest.mark.parametrize("looks", [2, 8])
def test_speckle_of_coherent_light(rng, looks):
    clean = cells(160, seed=3)
    fields = ndimage.gaussian_filter(rng.normal(size=(2 * looks, *clean.shape)), 0.7, axes=(1, 2))
    noisy = clean * np.mean(fields**2, 0) / np.mean(fields**2)
    assert margin_over_the_best_blur(restore(noisy).image, noisy, clean, clean < 0) > 0


def test_a_frame_of_zero_and_one(rng):
    rate = 0.02 + cells(128) / 1500
    frame = (rng.random(rate.shape) < rate).astype(np.float32)
    assert margin_over_the_best_blur(restore(frame).image, frame, rate, rate < 0) > -0.3


@pytest.mark.parametrize("width", [1.5, 5])
def test_a_gaussian_field_where_a_linear_filter_is_the_ideal(rng, width):
    clean = ndimage.gaussian_filter(rng.normal(size=(128, 128)), width)
    noisy = clean + rng.normal(0, 2 * clean.std(), clean.shape)
    image = restore(noisy, noise_model="constant").image  # blotchy noise would look the same
    assert margin_over_the_best_blur(image, noisy, clean, clean > 9) > -0.3


def test_a_noisier_corner_and_noisy_pixels_leave_no_specks(rng):
    y, x = np.indices((128, 128))
    clean = 100 + x / 2
    level = 3 * (1 + np.exp(-(y * y + x * x) / 3000)) * np.where(rng.random(y.shape) < 0.01, 3, 1)
    assert np.abs(restore(clean + rng.normal(0, level)).image - clean).max() < 2 * 3


@pytest.mark.parametrize("holes", [0, 0.2])
def test_no_fringes_are_drawn_where_noise_is_stronger_than_elsewhere(rng, holes):
    """JPEG leaves little of weak noise, and of strong noise a few waves in each block."""
    clean = 80 + 0.4 * ndimage.gaussian_filter(cells(192), 4)
    noise = np.linspace(9, 18, 192) * rng.normal(size=clean.shape)
    grey = (clean + noise).clip(0, 255).round().astype(np.uint8)
    noisy = imagecodecs.jpeg8_decode(imagecodecs.jpeg8_encode(grey, level=45))
    image = restore(noisy, blobs(clean.shape, holes, rng), dtype="float32").image
    assert np.std(image - ndimage.gaussian_filter(image, 1)) < 0.08 * np.std(noisy - clean)


def test_a_colour_camera_has_slower_noise_in_colour_than_in_brightness(rng):
    grey = cells(128)[..., None]
    clean = grey * [1, 0.7, 0.4]
    tint = np.stack([noises.interpolated(0 * grey[..., 0], 15, rng) for _ in range(3)], -1)
    noisy = clean + tint + rng.normal(0, 5, grey.shape)
    found, white = (
        np.std(restore(noisy, channel_axis=-1, noise_model=kind).image - clean)
        for kind in ("auto", "constant")
    )
    assert found < 0.6 * white


def test_wide_blotches_of_colour(rng):
    clean = cells(256)[..., None] * [1, 0.7, 0.4]
    tint = ndimage.gaussian_filter(rng.normal(size=clean.shape), (2.5, 2.5, 0))
    tint = 8 * (tint - tint.mean(-1, keepdims=True)) / tint.std()
    noisy = clean + tint + rng.normal(0, 3, (256, 256, 1)) + rng.normal(0, 0.3, clean.shape)
    assert np.std(restore(noisy, channel_axis=-1).image - clean) < 0.7 * np.std(noisy - clean)


@pytest.mark.parametrize("effort", ["normal", "fast"])
@pytest.mark.parametrize("width", [0, 0.7, 1.2])
def test_nothing_is_drawn_on_a_wide_empty_frame(rng, width, effort):
    """Part white and part shared, as an electron camera's noise is."""
    shared = ndimage.gaussian_filter(rng.normal(size=(400, 400)), width)
    noise = shared / shared.std() + 0.5 * rng.normal(size=shared.shape)
    image = restore(noise, effort=effort).image
    assert image.std() < 0.15 * noise.std()
    assert np.std(image - ndimage.gaussian_filter(image, 2)) < 0.04 * noise.std()
