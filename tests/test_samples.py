"""The samples and the random masks are what they say, and the same for the same seed."""

import numpy as np
import pytest

from napari_dg3pd import _samples

MASKS = [_samples.scratches, _samples.blobs, _samples.lines, _samples.scattered]


@pytest.mark.parametrize("make", MASKS)
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.9])
def test_masks_cover_their_share_and_follow_the_seed(make, share):
    mask = make((150, 203), share, np.random.default_rng(1))
    assert mask.shape == (150, 203)
    assert mask.dtype == bool
    assert mask.mean() == pytest.approx(share, abs=0.04)
    assert np.array_equal(mask, make((150, 203), share, np.random.default_rng(1)))


@pytest.mark.parametrize("make", MASKS)
def test_masks_can_cover_a_tiny_image(make):
    assert make((3, 2), 1, np.random.default_rng(0)).all()


@pytest.mark.parametrize(
    "make", [_samples.challenge, _samples.fingerprint, _samples.micrograph, _samples.volume]
)
def test_samples_have_the_stated_noise_and_nothing_under_the_mask(make):
    sample = make()
    assert 0 <= sample.clean.min() < sample.clean.max() <= 255
    assert 0.05 < sample.mask.mean() < 0.25
    noise = (sample.damaged - sample.clean)[~sample.mask]
    assert noise.std() == pytest.approx(sample.sigma, rel=0.02)
    assert np.ptp(sample.damaged[sample.mask]) == 0


@pytest.mark.parametrize("make", [_samples.challenge, _samples.fingerprint])
def test_generated_samples_follow_the_seed(make):
    assert np.array_equal(make(64, seed=1).damaged, make(64, seed=1).damaged)
    assert not np.array_equal(make(64, seed=1).mask, make(64, seed=2).mask)


def test_ridges_repeat_about_every_nine_pixels():
    middle = _samples.fingerprint(192).clean[48:144, 48:144]
    power = np.abs(np.fft.fft2(middle - middle.mean())) ** 2
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(96)] * 2))
    assert 1 / np.average(frequency, weights=power**2) == pytest.approx(9, abs=1)
