"""The damage finders mark damage, and leave structure and noise alone."""

import numpy as np
import pytest

from napari_dg3pd import _samples
from napari_dg3pd._method.measure import damage
from napari_dg3pd._progress import SILENT


def find(kind, image, rgb=False):
    return damage.find(kind, image, rgb, SILENT)


@pytest.fixture(params=[(0, 0, 1), (5, 30_000, 1), (5, 0, 1e-9)], ids=["clean", "offset", "tiny"])
def scene(request):
    """A textured image, and a function that puts it in other units."""
    sigma, offset, unit = request.param
    image = _samples.micrograph().clean[:128, :128].astype(float)
    image[90:110, 90:110] = 250
    image += np.random.default_rng(0).normal(0, sigma, image.shape)
    return image, lambda image: image * unit + offset


def test_hot_and_dead_pixels(scene):
    image, convert = scene
    spots = [[0, 0], [20, 30], [20, 31], [100, 100]]
    image[tuple(np.transpose(spots))] = 900, 700, 700, 0
    assert np.argwhere(find("Hot or dead pixels", convert(image))).tolist() == spots


def test_hot_and_dead_lines(scene):
    image, convert = scene
    image[40:42], image[:, 77] = 0, image[:, 77] + 60
    expected = np.zeros(image.shape, bool)
    expected[40:42] = expected[:, 77] = True
    assert np.array_equal(find("Hot or dead lines", convert(image)), expected)


def test_ridges_are_not_damage():
    ridges = _samples.fingerprint(128).clean
    assert not find("Hot or dead pixels", ridges).any()
    assert not find("Hot or dead lines", ridges).any()


def test_saturation_is_a_pile_at_the_top_and_not_just_the_brightest_pixel():
    image = np.random.default_rng(0).normal(3000, 500, (50, 50)).astype(np.uint16)
    assert not find("Saturated pixels", image).any()
    assert np.array_equal(find("Saturated pixels", image.clip(max=4095)), image >= 4095)


def test_colour_is_saturated_in_any_channel_zero_in_all_and_alpha_is_ignored():
    image = np.array([[[255, 9, 9, 255], [0, 0, 0, 255], [0, 9, 9, 255]]], np.uint8)
    assert find("Saturated pixels", image, rgb=True).tolist() == [[True, False, False]]
    assert find("Zero pixels", image, rgb=True).tolist() == [[False, True, False]]
