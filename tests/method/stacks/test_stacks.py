"""What a joint restoration gains, and what it must not invent."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._samples import scattered, volume
from napari_dg3pd._samples.images import cells
from napari_dg3pd._samples.stacks import movie, nuclei

Y, X = np.indices((64, 64))


def spot(y, x, width=1.5):
    return np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))


def joint(image, mask=None, **settings):
    return restore(image, mask, stack="joint", **settings).image


@pytest.mark.parametrize(
    ("make", "missing", "gain"),
    [
        (lambda: nuclei(10, 64), 0, 1.8),
        (lambda: nuclei(32, 64)[::4], 0, -0.1),
        (lambda: movie(10, 64, speed=0), 0, 5.1),
        (lambda: movie(10, 64, speed=2), 0.8, 1.7),
    ],
    ids=["volume", "thick sections", "drift and bleaching", "sparse scans of moving cells"],
)
def test_neighbours_help(rng, psnr, make, missing, gain):
    clean = make()
    noisy, mask = rng.normal(clean, 25), np.stack([scattered(Y.shape, missing, rng) for _ in clean])
    assert psnr(joint(noisy, mask), clean) > psnr(restore(noisy, mask).image, clean) + gain


def test_unrelated_planes_come_out_as_they_do_alone(rng):
    noisy = rng.normal([cells(96, seed) for seed in range(6)], 20)
    result = restore(noisy, stack="joint", effort="fast")
    assert result.used["joined"] is False
    np.testing.assert_array_equal(result.image, restore(noisy, effort="fast").image)


@pytest.mark.parametrize("options", [{}, {"effort": "fast"}, {"sigma": 0}])
def test_scratches_and_a_lost_plane_are_filled_from_the_other_planes(psnr, options):
    sample = volume(10, 64)
    result = restore(sample.damaged, sample.mask, stack="joint", **options)
    np.testing.assert_array_equal(result.filled, sample.mask)
    assert "empty_planes" not in result.used
    with pytest.warns(UserWarning, match="Nothing is known in 1 plane"):
        alone = restore(sample.damaged, sample.mask, **options).image
    scratched = sample.mask & ~sample.mask.all((1, 2), keepdims=True)
    for holes, gain in [(scratched, 1), (5, 6)]:
        ours, theirs = (psnr(image[holes], sample.clean[holes]) for image in (result.image, alone))
        assert ours > theirs + gain
    if "sigma" in options:
        np.testing.assert_array_equal(result.image[~sample.mask], sample.damaged[~sample.mask])


def test_a_moving_cell_lies_half_way_in_a_lost_frame(rng):
    clean = np.stack([20 + 200 * spot(32, 16 + 3 * frame, 4) for frame in range(9)])
    noisy = rng.normal(clean, 5)
    noisy[4] = np.nan
    assert np.abs(joint(noisy)[4] - clean[4]).max() < 10  # a cross-fade would err by 45


@pytest.mark.parametrize("effort", ["normal", "fast"])
@pytest.mark.parametrize("scene", [lambda: nuclei(9, 64), lambda: np.stack([cells(64)] * 9)])
@pytest.mark.parametrize("height", [45, 120])
def test_a_spot_stays_in_its_frame_and_leaves_no_ghost(rng, scene, height, effort):
    ground, spots = rng.normal(scene(), 15), np.zeros((9, 64, 64))
    places = [(0, 12, 50), (2, 14, 14), (4, 32, 30), (6, 50, 12), (7, 50, 50)]
    for frame, y, x in places:
        spots[frame] += height * spot(y, x)
    together, alone = (
        np.subtract(
            *(restore(x, stack=stack, effort=effort).image for x in (ground + spots, ground))
        )
        for stack in ("joint", "planes")
    )
    for frame, y, x in places:
        assert together[frame, y, x] > 0.8 * alone[frame, y, x]
        assert np.abs(np.delete(together[:, y, x], frame)).max() < 0.4 * 15


@pytest.mark.parametrize("where", [np.ones(Y.shape), np.hypot(Y - 30, X - 30) < 9])
def test_a_step_in_brightness_stays_a_step(rng, where):
    clean = np.stack([cells(64) + 30 * where * (frame >= 5) for frame in range(10)])
    inside = ndimage.binary_erosion(where, iterations=2)
    errors = (joint(rng.normal(clean, 15)) - clean)[:, inside].mean(1)
    assert np.abs(errors).max() < 3


def test_noise_is_told_from_still_grain_by_the_differences(rng):
    clean = np.stack([cells(96) + rng.normal(0, 12, (96, 96))] * 8)
    noisy = rng.normal(clean, 5)
    assert restore(noisy, stack="joint", effort="fast").sigma == pytest.approx(5, rel=0.06)
    assert restore(noisy, effort="fast").sigma > 10


@pytest.mark.parametrize("share", [lambda n: n.repeat(2, 0), lambda n: (n[1:] + n[:-1]) / 2**0.5])
def test_noise_that_planes_share_is_not_underestimated(rng, share):
    noisy = cells(96) + share(rng.normal(0, 10, (6, 96, 96)))
    assert restore(noisy, stack="joint", effort="fast").sigma == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("shape", [(2, 1, 1), (3, 1, 9), (2, 5, 4), (7, 17, 3), (4, 20, 21, 3)])
@pytest.mark.parametrize("kind", ["constant", "ramp"])
def test_tiny_and_constant_stacks(rng, shape, kind):
    ramp = np.indices(shape[1:]).sum(0) ** 2 + rng.normal(0, 0.1, shape)
    image = np.full(shape, 7.0) if kind == "constant" else ramp
    mask = rng.random(shape[:3]) < 0.2
    mask[0] = False
    restored = joint(image, mask, channel_axis=3 if len(shape) == 4 else None)
    assert np.abs(restored - image).max() <= 0.5 * np.ptp(image) + 1e-6


def test_the_paper_refuses():
    with pytest.raises(ValueError, match="'paper' takes one plane at a time"):
        joint(np.zeros((3, 8, 8)), method="paper")
