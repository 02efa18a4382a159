"""The filter banks of the paper's section 7."""

import numpy as np
import pytest

from napari_dg3pd.analysis import frame_spectra, image_filters


def filtered(image, response):
    return np.fft.ifft2(np.fft.fft2(image) * np.fft.ifftshift(response, axes=(-2, -1))).real


@pytest.mark.parametrize("directions", [1, 2, 4, 9])
def test_unity_identities(directions):
    spectra = frame_spectra(
        (15, 20),
        cartoon_directions=directions,
        texture_directions=directions + 1,
        cartoon_penalty_ratio=0.7,
        texture_penalty_ratio=2.5,
    )
    cartoon = spectra["cartoon_frames"] * spectra["cartoon_duals"]
    texture = spectra["texture_frames"] * spectra["texture_duals"]
    assert (len(cartoon), len(texture)) == (directions, directions + 1)
    assert np.allclose(spectra["cartoon_scaling"] + cartoon.sum(axis=0), 1)
    assert np.allclose(spectra["texture_scaling"] + texture, 1)
    for name, spectrum in spectra.items():
        assert np.allclose(spectrum[..., 7, 10], 1 if name.endswith("scaling") else 0)


def test_spectra_belong_to_the_papers_difference_equations():
    image = np.random.default_rng(0).normal(size=(9, 12))
    ratios = {"cartoon_penalty_ratio": 0.7, "texture_penalty_ratio": 1.3}
    spectra = frame_spectra(image.shape, cartoon_directions=3, texture_directions=3, **ratios)

    def forward(x, index, step=-1):
        down, right = np.roll(x, step, 0) - x, np.roll(x, step, 1) - x
        return np.cos(np.pi * index / 3) * right + np.sin(np.pi * index / 3) * down

    def normal(x, index):
        return forward(forward(x, index), index, step=1)

    assert np.allclose(filtered(image, spectra["cartoon_frames"][1]), forward(image, 1))
    u = filtered(image, spectra["cartoon_scaling"])
    assert np.allclose(u + 0.7 * sum(normal(u, index) for index in range(3)), image)
    g = filtered(image, spectra["texture_scaling"][2])
    assert np.allclose(g + normal(g, 2) / 1.3, image)


def test_an_images_own_filters_give_back_its_parts():
    cartoon, residual, *directional = np.random.default_rng(0).normal(size=(5, 11, 14))
    image = cartoon + sum(directional) + residual
    filters = image_filters(cartoon, directional, residual)
    assert np.allclose(filtered(image, filters["low_pass"]), cartoon)
    assert np.allclose(filtered(image, filters["band_pass"]), directional)
    assert np.allclose(filtered(image, filters["high_pass"]), residual)


def test_a_constant_image_passes_only_frequency_zero():
    filters = image_filters(np.ones((4, 4)), np.zeros((4, 4)), np.zeros((4, 4)))
    assert filters["low_pass"][2, 2] == np.abs(sum(filters.values())).sum() == 1
