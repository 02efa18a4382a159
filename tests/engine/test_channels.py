import numpy as np
import pytest

from napari_dg3pd import restore


@pytest.fixture(scope="module")
def colour(scene):
    """(clean, noisy, mask) in RGB."""
    grey, _, mask = scene(64, 64)
    clean = grey[..., None] * [1.0, 0.8, 0.6] + [0, 20, 50]
    return clean, clean + np.random.default_rng(1).normal(0, 25, clean.shape), mask


def test_colour_beats_channel_by_channel(colour, psnr):
    clean, noisy, mask = colour
    joint = restore(noisy, mask, channel_axis=-1).image
    separate = restore(noisy, mask, channel_axis=-1, channels="separate").image
    assert psnr(joint, clean) > psnr(separate, clean)


def test_grey_edges_get_no_colour_fringes(scene):
    grey, _, mask = scene(64, 64)
    noisy = grey[..., None] + np.random.default_rng(1).normal(0, 25, (64, 64, 3))
    joint, separate = (
        restore(noisy, mask, channel_axis=-1, channels=channels).image.std(axis=-1).mean()
        for channels in ("colour", "separate")
    )
    assert joint < separate / 2


@pytest.mark.parametrize("colours", [1, 3])
def test_alpha_passes_through(colour, quick, colours):
    _, noisy, mask = colour
    opaque = noisy[..., :colours].clip(0, 255).astype(np.uint8)
    alpha = np.random.default_rng(0).integers(0, 256, mask.shape, np.uint8)
    options = {"channel_axis": -1, "channels": "colour", **quick}
    result = restore(np.dstack([opaque, alpha]), mask, **options)
    expected = np.dstack([restore(opaque, mask, **options).image, alpha])
    np.testing.assert_array_equal(result.image, expected)
    np.testing.assert_array_equal((result.cartoon + result.texture)[..., -1], alpha)
    assert result.sigma[-1] == 0


def test_grey_stored_as_rgb_is_restored_as_grey(scene, quick):
    _, noisy, mask = scene()
    stored = np.dstack([noisy] * 3)
    stored[mask] = (255, 0, 0)
    grey, result = restore(noisy, mask, **quick), restore(stored, mask, channel_axis=2, **quick)
    np.testing.assert_array_equal(result.image, np.dstack([grey.image] * 3))
    assert result.sigma.tolist() == [grey.sigma] * 3


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_fluorescence_channels_get_their_own_noise_level(scene, quick, axis):
    planes = [scene(sigma=sigma)[1] for sigma in (5, 20)]
    result = restore(np.stack(planes, axis), channel_axis=axis, **quick)
    np.testing.assert_allclose(result.sigma, [5, 20], rtol=0.25)
    expected = np.stack([restore(plane, **quick).image for plane in planes], axis)
    np.testing.assert_array_equal(result.image, expected)


def test_a_hole_in_one_channel_leaves_the_others_alone(scene, quick):
    _, noisy, mask = scene()
    image = np.stack([noisy, noisy + 1])
    result = restore(image, np.stack([mask, mask & False]), sigma=0, channel_axis=0, **quick)
    np.testing.assert_array_equal(result.image[1], image[1])
    assert (result.image[0] != noisy)[mask].all()
    np.testing.assert_array_equal(result.filled, mask)


def test_too_many_channels_for_colour():
    with pytest.raises(ValueError, match="5 channels; choose 'separate' or 'joint'"):
        restore(np.zeros((5, 8, 8)), channel_axis=0, channels="colour")


def test_a_forgotten_channel_axis_is_pointed_out(quick):
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        restore(np.zeros((16, 16, 3)), **quick)
