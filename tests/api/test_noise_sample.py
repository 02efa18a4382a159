"""An area that holds only noise settles what is noise and what is texture."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore

SAMPLE = np.zeros((160, 160), bool)
SAMPLE[:, :30] = True


def grain(rng, level):
    blurred = ndimage.gaussian_filter(rng.normal(size=SAMPLE.shape), 1)
    return level * blurred / blurred.std()


def test_the_same_grain_is_noise_if_the_sample_holds_it_and_else_texture(rng):
    image = 100 + grain(rng, 20)
    as_noise = restore(image, noise_sample=SAMPLE)
    assert as_noise.sigma == pytest.approx(20, rel=0.1)
    assert as_noise.image.std() < 3
    assert (as_noise.used["noise_sample"], as_noise.used["doubts"]) == (True, [])

    image[:, :36] = 100
    as_texture = restore(rng.normal(image, 3), noise_sample=SAMPLE)
    assert as_texture.sigma == pytest.approx(3, rel=0.1)
    assert np.std(as_texture.image - image) < 2.5


def test_shot_noise_keeps_growing_beyond_the_brightness_of_the_sample(rng):
    rate = 10 + 200 * ndimage.gaussian_filter1d(1.0 * (np.indices(SAMPLE.shape)[1] > 80), 8)
    result = restore(rng.poisson(rate), noise_sample=SAMPLE)
    assert result.sigma == pytest.approx(np.sqrt(rate.mean()), rel=0.12)


def test_each_channel_is_measured_and_masked_pixels_are_left_out(rng):
    image, mask = rng.normal(100, [[[2]], [[9]]], (2, *SAMPLE.shape)), np.zeros(SAMPLE.shape, bool)
    image[:, 50:54], mask[50:54] = 1000, True
    result = restore(image, mask, channel_axis=0, noise_sample=SAMPLE, effort="fast")
    assert result.sigma == pytest.approx([2, 9], rel=0.06)


def test_a_sample_in_one_plane_serves_the_stack_and_a_given_level_wins(rng):
    stack = rng.normal(100, 5, (3, *SAMPLE.shape))
    sample = SAMPLE & (np.arange(3) == 2)[:, None, None]
    assert restore(stack, noise_sample=sample, effort="fast").sigma == pytest.approx(5, rel=0.06)
    assert restore(stack, noise_sample=sample, effort="fast", sigma=7).sigma == pytest.approx(7)


@pytest.mark.parametrize(
    ("sample", "words"),
    [(np.eye(160), "160 known pixels.*larger area"), (SAMPLE[1:], "noise sample.*shape")],
)
def test_a_sample_that_cannot_serve_is_refused(rng, sample, words):
    with pytest.raises(ValueError, match=words):
        restore(rng.random(SAMPLE.shape), noise_sample=sample)
