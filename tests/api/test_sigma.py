"""A noise level for each channel."""

import numpy as np
import pytest

from napari_dg3pd import (
    decompose,
    denoise_texture,
    inpaint_texture,
    load_settings,
    restore,
    save_settings,
    segment_texture,
)


@pytest.fixture(scope="module")
def image(scene):
    return np.dstack([scene(sigma=sigma, seed=sigma)[1] for sigma in (3, 6, 12)])


@pytest.mark.parametrize("kind", ["rgb", "rgba", "grey as rgb", "separate"])
def test_the_estimate_goes_back_in(image, kind):
    image = {"rgba": image[..., [0, 1, 2, 0]], "grey as rgb": image[..., [2, 2, 2]]}.get(
        kind, image
    )
    options = {"channel_axis": -1, "channels": "separate" if kind == "separate" else "auto"}
    first = restore(image, **options)
    again = restore(image, sigma=first.sigma, **options)
    np.testing.assert_array_equal(again.sigma, first.sigma)
    assert again.settings["sigma"] == tuple(first.sigma)
    assert np.std(again.image - first.image) < 1


@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_separate_channels_each_get_their_own(image, scene, quick, kind):
    mask, levels = scene()[2], [0, 6, 12]
    options = {"sigma": kind(levels), "channel_axis": -1, "channels": "separate", **quick}
    result, parts = restore(image, mask, **options), decompose(image, mask, **options)
    for channel, sigma in enumerate(levels):
        alone = {"image": image[..., channel], "mask": mask, "sigma": sigma, **quick}
        np.testing.assert_array_equal(result.image[..., channel], restore(**alone).image)
        np.testing.assert_array_equal(parts.residual[..., channel], decompose(**alone).residual)


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.parametrize("kind", ["separate", "colour", "grey as rgb"])
def test_zero_keeps_one_channel(image, scene, kind, method):
    mask, image = scene()[2], image[..., [2, 2, 2]] if kind == "grey as rgb" else image
    channels = "separate" if kind == "separate" else "colour"
    result = restore(
        image, mask, sigma=[3, 0, 12], channel_axis=-1, channels=channels, method=method
    )
    assert (result.image == image)[~mask].all(axis=0).tolist() == [False, True, False]
    np.testing.assert_allclose(result.cartoon + result.texture, result.image)
    assert not result.residual[..., 1].any()


@pytest.mark.parametrize("channels", ["separate", "colour"])
def test_the_stages_take_it(image, scene, quick, channels):
    mask = scene()[2]
    options = {"sigma": [3, 0, 12], "channel_axis": -1, "channels": channels, **quick}
    parts = decompose(image, mask, **options)
    region = segment_texture(parts.texture, mask, **options)
    filled = inpaint_texture(parts.texture, mask, region, **options)
    denoised = denoise_texture(filled, region, **options)
    assert (denoised == filled).all(axis=(0, 1)).tolist() == [False, True, False]
    np.testing.assert_allclose((parts.cartoon + denoised)[~mask][:, 1], image[~mask][:, 1])


def test_one_value_in_a_list_suits_an_image_without_channels(image, quick):
    assert restore(image[..., 0], sigma=[3], **quick).sigma == 3.0


@pytest.mark.parametrize(
    ("sigma", "axis", "error", "message"),
    [
        ([3, 6], -1, ValueError, "sigma has 2 values, but the image has 3 channels"),
        ([3], -1, ValueError, "sigma has 1 value, but"),
        ([3, 6, 12], None, ValueError, "the image has one channel"),
        ([], -1, ValueError, "sigma is empty"),
        ([3, -6, 12], -1, ValueError, "Value 2 of sigma is -6"),
        ([3, None, 12], -1, TypeError, "Value 2 of sigma is None"),
        (np.ones((3, 3)), -1, TypeError, "Value 1 of sigma"),
    ],
)
def test_bad_levels_get_a_clear_error(sigma, axis, error, message):
    with pytest.raises(error, match=message):
        restore(np.zeros((8, 8, 3)), sigma=sigma, channel_axis=axis)


def test_the_settings_file_holds_it(tmp_path):
    save_settings(tmp_path / "s.json", {"sigma": np.float32([3, 0, 1.5]), "dtype": np.float32})
    assert load_settings(tmp_path / "s.json") == {"sigma": (3, 0, 1.5), "dtype": "float32"}
