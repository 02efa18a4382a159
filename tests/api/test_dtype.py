"""The type of the result, and the warning when rounding spoils it."""

import numpy as np
import pytest
from skimage import data

from napari_dg3pd import restore

pytestmark = pytest.mark.filterwarnings("error:Rounding")


def counts(mean, shape=(64, 64)):
    rate = mean * (1 + 0.5 * np.sin(np.arange(shape[-1]) / 6))
    return np.random.default_rng(0).poisson(rate, shape).astype(np.uint16)


@pytest.mark.parametrize("dtype", ["float32", "float64", np.float32, np.dtype("f8"), float])
def test_floats_are_the_sum_before_rounding(scene, quick, dtype):
    _, noisy, mask = scene()
    result = restore(noisy.astype(np.uint8), mask, dtype=dtype, **quick)
    assert result.image.dtype == result.settings["dtype"] == np.dtype(dtype).name
    np.testing.assert_array_equal(result.image, result.cartoon + result.texture)


@pytest.mark.parametrize("dtype", [None, "input"])
def test_the_default_is_the_type_of_the_input(scene, quick, dtype):
    result = restore(scene()[1].astype(">i2"), dtype=dtype, **quick)
    assert (result.image.dtype, result.settings["dtype"]) == (">i2", "input")


@pytest.mark.parametrize("dtype", ["uint8", np.float16, "single", 32])
def test_other_types_are_refused(dtype):
    with pytest.raises((ValueError, TypeError), match=r"dtype is .* 'input', 'float32', 'float64'"):
        restore(np.zeros((8, 8)), dtype=dtype)


@pytest.mark.parametrize("mean", [0.3, 0.7, 1.4, 3])
def test_dim_counts_warn_once_unless_floats_are_asked_for(mean):
    with pytest.warns(UserWarning, match='pass dtype="float32"') as said:
        rounded = restore(counts(mean))
    assert [each.filename for each in said if "ripple" not in str(each.message)] == [__file__]
    assert rounded.image.dtype == np.uint16
    assert rounded.used["rounding_spoils"] is True
    assert restore(counts(mean), dtype="float32").used == rounded.used
    assert restore(counts(mean).astype(np.float32)).used["rounding_spoils"] is False


def test_bool_counts_warn():
    with pytest.warns(UserWarning, match="dtype"):
        restore(counts(0.3) > 0)


def test_one_dim_channel_warns_once_over_tiles_and_planes(quick):
    image = np.stack([counts(500, (2, 24, 200)), counts(0.7, (2, 24, 200))])
    with pytest.warns(UserWarning, match="dtype") as said:
        restore(image, channel_axis=0, tile_size=128, sigma=(22, 0.8), **quick)
    assert len(said) == 1


@pytest.mark.parametrize("kind", ["8-bit", "16-bit", "clean", "drawing", "bool", "sigma 0"])
def test_ordinary_images_do_not_warn(scene, kind):
    _, noisy, mask = scene(sigma=4)
    drawing = np.hypot(*np.mgrid[-24:24, -28:28]) % 12 < 3
    image = {
        "8-bit": noisy.astype(np.uint8),
        "16-bit": (noisy + 1000).astype(np.uint16),
        "clean": data.camera()[100:148, 200:256],
        "drawing": 255 * drawing.astype(np.uint8),
        "bool": drawing,
        "sigma 0": noisy.astype(np.uint8),
    }[kind]
    result = restore(image, mask, sigma=0 if kind == "sigma 0" else None)
    assert result.used["rounding_spoils"] is False


def test_dim_counts_that_are_left_alone_do_not_warn():
    np.testing.assert_array_equal(restore(counts(0.3), sigma=0).image, counts(0.3))


@pytest.mark.parametrize("method", ["refined", "paper"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_floats_hold_known_values_and_alpha_exactly(scene, method, dtype):
    _, noisy, mask = scene()
    image = (200 * np.dstack([noisy, noisy[::-1], noisy / 2, noisy / 3])).astype(np.uint16)
    result = restore(image, mask, sigma=0, dtype=dtype, channel_axis=-1, method=method)
    np.testing.assert_array_equal(result.image[~mask], image[~mask])
    np.testing.assert_array_equal(result.image[..., 3], image[..., 3])
    assert (result.image[mask] % 1).any()
