import warnings

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_dg3pd import _samples, restore
from napari_dg3pd._samples import masks, noises

GRASS, CELLS = data.grass()[:128, :128].astype(float), _samples.images.cells(128)


def doubted(doubt, words, *arguments, **options):
    with pytest.warns(UserWarning, match=words):
        return restore(*arguments, effort="fast", **options).used["doubts"] == [doubt]


@pytest.mark.parametrize("clean", [GRASS, CELLS, _samples.fingerprint(128).clean])
@pytest.mark.parametrize(("noise", "level"), [(noises.shot, 20), (noises.smeared, 15)])
def test_a_sound_result_raises_no_doubt(rng, clean, noise, level):
    with warnings.catch_warnings(action="error"):
        mask = masks.scratches(clean.shape, 0.2, rng)
        assert restore(noise(clean, level, rng), mask, effort="fast").used["doubts"] == []


def test_too_high_a_noise_level_leaves_structure_in_the_residual(rng):
    assert doubted("structure", "lower smoothing or sigma", rng.normal(GRASS, 5), sigma=50)


def test_spikes_fit_no_model(rng):
    spiked = rng.normal(CELLS, 5) + 150 * (rng.random(CELLS.shape) < 0.03)
    with pytest.warns(UserWarning, match="find_damage"):
        assert restore(spiked, effort="fast").used["doubts"] == ["spikes", "noise"]


def test_noise_that_is_left_counts_unless_it_was_asked_for(rng):
    noisy = rng.normal(CELLS, 20)
    assert doubted("noise", "higher sigma", noisy, sigma=8)
    assert restore(noisy, smoothing=0.4, effort="fast").used["doubts"] == []


def test_a_wide_hole_is_doubted_unless_a_pattern_bridges_it(rng):
    hole = np.zeros((128, 128), bool)
    hole[40:91, 40:91] = True
    assert doubted("wide_hole", "51 pixels", rng.normal(GRASS, 5), hole)
    lattice = 50 * np.sin(0.7 * np.indices(hole.shape)).sum(0)
    assert restore(rng.normal(lattice, 5), hole).used["doubts"] == []


@pytest.mark.parametrize(
    ("options", "words"), [({"sigma": 0}, "denoising is off"), ({}, "hardly any noise")]
)
def test_an_image_that_is_left_as_it_was_is_no_plain_success(options, words):
    assert doubted("unchanged", words, CELLS, **options)


@pytest.mark.parametrize("width", [1, 1.5])
def test_even_texture_is_not_erased_in_silence(rng, width):
    texture = ndimage.gaussian_filter(rng.normal(size=(128, 128)), width)
    noisy = rng.normal(texture, 0.3 * texture.std())
    with pytest.warns(UserWarning, match="noise_sample"):
        assert "ambiguous" in restore(noisy, effort="fast").used["doubts"]
