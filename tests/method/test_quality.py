"""Quality floors on generated images, with nothing passed but image and mask."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_dg3pd import restore, segment_texture
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._samples import blobs, challenge, fingerprint, scattered, scratches
from napari_dg3pd._samples.images import striped_shapes


@pytest.mark.parametrize(("method", "floor", "ripple"), [("refined", 26.85, 5), ("paper", 21.0, 8)])
def test_challenge(psnr, method, floor, ripple):
    sample = challenge()
    result = restore(sample.damaged, sample.mask, method=method)
    assert psnr(result.image, sample.clean) > floor
    stripes, region = np.logical_or(*striped_shapes(256)), result.texture_region
    assert (stripes & region).sum() / (stripes | region).sum() > 0.75
    flat = ndimage.maximum_filter(sample.clean, 21) == ndimage.minimum_filter(sample.clean, 21)
    assert np.std((result.image - sample.clean)[flat]) < ripple
    assert (
        np.corrcoef(*(a[stripes & sample.mask] for a in (result.image, sample.clean)))[0, 1] > 0.8
    )


@pytest.mark.parametrize(
    ("method", "whole", "holes"), [("refined", 33.05, 28.9), ("paper", 24.5, 19.4)]
)
def test_fingerprint(psnr, method, whole, holes):
    sample = fingerprint(192)
    image = restore(sample.damaged, sample.mask, method=method).image
    assert psnr(image, sample.clean) > whole
    assert psnr(image, sample.clean, sample.mask) > holes


@pytest.mark.parametrize(("share", "radii"), [(0.15, (12, 18)), (0.01, (36, 38))])
def test_a_lattice_keeps_its_contrast_through_wide_holes(rng, share, radii):
    y, x = np.indices((192, 192)) * 2 * np.pi / 23
    lattice = 200 * np.exp(1.2 * (np.cos(x + 0.3 * y) + np.cos(y - 0.3 * x) - 2))
    mask = blobs(lattice.shape, share, rng, radii)
    image = restore(lattice + rng.normal(0, 35, lattice.shape), mask).image
    assert np.polyfit(lattice[mask], image[mask], 1)[0] > 0.9
    assert np.std((image - lattice)[mask]) < 7


@pytest.mark.parametrize("seed", range(6))
def test_fills_of_wide_holes_stay_near_the_known_range(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(20, 150, 2))
    image = ndimage.gaussian_filter(rng.normal(size=shape), rng.uniform(1, 20))
    mask = blobs(shape, 0.5, rng, (15, 50))
    mask[:4, :4] = False
    known, filled = image[~mask], restore(image, mask, sigma=0).image
    assert known.min() - 0.3 * np.ptp(known) < filled.min()
    assert filled.max() < known.max() + 0.3 * np.ptp(known)


def test_a_clean_image_is_nearly_untouched(psnr):
    clean = data.camera()[60:252, 160:352].astype(float)
    assert psnr(restore(clean).image, clean) > 57


def test_inpainting_alone_recovers_half_of_the_pixels(rng, psnr):
    clean = data.brick()[:128, :128].astype(float)
    mask = scattered(clean.shape, 0.5, rng)
    assert psnr(restore(clean * ~mask, mask, sigma=0).image, clean) > 44


def test_smoothing_sets_how_much_is_removed(rng):
    noisy = data.gravel()[:96, :96] + rng.normal(0, 15, (96, 96))
    removed = [restore(noisy, smoothing=amount).residual.std() for amount in (0, 0.5, 1, 2)]
    assert removed[0] == 0
    assert removed[1] < 0.8 * removed[2] < 0.64 * removed[3]


def test_pure_noise_holds_no_texture(rng):
    result = restore(rng.normal(0, 30, (128, 128)), scratches((128, 128), 0.2, rng))
    assert not result.texture_region.any()
    assert result.image.std() < 1.5


def test_hot_pixels_stay_and_do_not_ring(rng):
    clean = 100 + 40 * np.sin(np.indices((96, 96))[1] / 2)
    image, hot = clean + rng.normal(0, 10, clean.shape), scattered(clean.shape, 0.001, rng)
    image[hot] = 65535
    restored = restore(image).image
    np.testing.assert_allclose(restored[hot], 65535)
    assert np.abs(restored - clean)[~hot].max() < 12


def test_a_patch_of_absurd_values_stays_and_harms_nothing(rng):
    image = rng.normal(5e-9, 1e-9, (64, 64))
    image[30:34, 30:34] = -9999
    restored = restore(image).image
    np.testing.assert_allclose(restored[image < -1], -9999)
    np.testing.assert_allclose(restored[image > -1], 5e-9, rtol=0.1)


def test_coloured_stripes_are_restored_better_jointly(rng):
    y, x = np.indices((96, 96))
    wave = np.sin(0.7 * x + 3 * np.sin(y / 11))[..., None]
    clean = 128 + wave * [70, -30, 50]
    noisy, mask = clean + rng.normal(0, 25, clean.shape), scratches(y.shape, 0.15, rng)
    joint, apart = (
        restore(noisy, mask, channel_axis=-1, channels=kind).image - clean
        for kind in ("colour", "separate")
    )
    assert joint.std() < 0.9 * apart.std()
    assert joint.std(-1).mean() < 0.9 * apart.std(-1).mean()


def test_one_convex_region_is_the_hull_of_the_largest_part():
    y, x = np.indices((150, 220))
    radius = np.hypot(y - 75, x - 75)
    textured = (radius < 60) & (radius > 30) | (np.hypot(y - 75, x - 190) < 22)
    texture = textured * np.sin(x)
    assert segment_texture(texture)[75, [30, 75, 190]].tolist() == [True, False, True]
    single = segment_texture(texture, single_region=True)
    assert single[radius < 58].all()
    assert not single[radius > 72].any()


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_the_number_of_threads_changes_nothing(method):
    sample = fingerprint(96)
    images = []
    for count in (1, 3):
        with thread_limit(count):
            images.append(restore(sample.damaged, sample.mask, method=method).image)
    np.testing.assert_array_equal(*images)
