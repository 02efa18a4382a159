"""Filling and denoising the texture, against brute force."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from napari_dg3pd import inpaint_texture
from napari_dg3pd._method.paper import dictionary, nlmeans
from napari_dg3pd._settings import Settings


def patches(planes, size, **padding):
    """(rows, columns, channels, size, size), by centre if padded and else by corner."""
    if padding:
        planes = np.pad(planes, [(0, 0), *[(size // 2, size // 2)] * 2], **padding)
    return np.moveaxis(sliding_window_view(planes, (size, size), (1, 2)), 0, 2)


@pytest.mark.parametrize("channels", [1, 3])
def test_nl_means_equals_brute_force(rng, channels):
    texture = rng.normal(size=(channels, 19, 23)).astype(np.float32)
    region = ndimage.binary_dilation(rng.random((19, 23)) < 0.2)
    expected = texture * region
    for _ in range(2):
        dictionary_ = patches(expected, 5, mode="reflect")[region].reshape(region.sum(), -1)
        distances = ((dictionary_[:, None] - dictionary_) ** 2).sum(-1)
        expected[:, region] = expected[:, region][:, np.argsort(distances)[:, :4]].mean(-1)
    settings = Settings(denoise_patch_size=5, denoise_radius=30, neighbours=4, denoise_passes=2)
    np.testing.assert_allclose(nlmeans.denoise(texture, region, settings), expected, atol=1e-5)


def plain_inpainting(texture, known, region, s):
    """Section 4, pixel by pixel, over the whole dictionary."""
    area = s.patch_size**2
    wanted = region & (ndimage.distance_transform_edt(known) <= s.dilation)
    done = known & ~wanted
    values = patches(texture * done, s.patch_size, mode="constant")
    present = patches(done[None], s.patch_size, mode="constant")
    count = present.sum((2, 3, 4))
    textured = (values != 0).any(2).sum((2, 3))
    entries = done & (count >= s.min_known * area) & (textured >= s.min_textured * count)
    values, present, centres = values[entries], present[entries], texture[:, entries]
    result = texture.copy()
    for turn in range(60):
        threshold = s.order_start - turn * s.order_step
        seen = patches(result * done, s.patch_size, mode="constant")
        seen_present = patches(done[None], s.patch_size, mode="constant")
        for y, x in np.argwhere(wanted & ~done):
            shared = present & seen_present[y, x]
            overlap = shared.sum((1, 2, 3))
            usable = overlap >= s.min_overlap * area
            if seen_present[y, x].sum() >= threshold * area - 1e-6 and usable.any():
                error = (shared * (values - seen[y, x]) ** 2).sum((1, 2, 3))
                result[:, y, x] = centres[:, usable][:, np.argmin(error[usable] / overlap[usable])]
                done[y, x] = True
    assert done[wanted].mean() > 0.9
    return result


@pytest.mark.parametrize(("channels", "dilation"), [(1, 0), (1, 1), (3, 2)])
def test_dictionary_inpainting_equals_brute_force(rng, channels, dilation):
    texture = rng.normal(size=(channels, 26, 35)).astype(np.float32) * (rng.random((26, 35)) < 0.7)
    known = rng.random((26, 35)) > 0.01
    known[9:16, 12:20] = False
    region = np.ones_like(known)
    region[:, :14] = False
    settings = Settings(patch_size=5, dilation=dilation, search_radius=80, adapt_to_mask=False)
    found, used = dictionary.inpaint(texture, known, region, settings)
    np.testing.assert_array_equal(found, plain_inpainting(texture, known, region, settings))
    assert used == settings


def test_constants_adapt_when_the_printed_ones_leave_no_dictionary(rng):
    stripes = np.sin(np.indices((64, 64)).sum(0) * np.pi / 4 + 0.3)
    mask, region = rng.random(stripes.shape) < 0.7, np.ones(stripes.shape, bool)
    damaged = stripes * ~mask
    printed = inpaint_texture(damaged, mask, region, adapt_to_mask=False)
    np.testing.assert_array_equal(printed, damaged)
    np.testing.assert_allclose(inpaint_texture(damaged, mask, region), stripes, atol=1e-5)


def test_a_hole_wider_than_the_search_is_filled():
    stripes = np.sin(np.indices((130, 130))[1] * np.pi / 4 + 0.3)
    mask = np.zeros(stripes.shape, bool)
    mask[40:90, 40:90] = True
    filled = inpaint_texture(stripes * ~mask, mask, np.ones_like(mask), search_radius=10)
    np.testing.assert_allclose(filled, stripes, atol=1e-5)
