"""The quiet power against the known spectrum of filtered noise."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd._method.measure.noise.model import TABLE, Spectrum
from napari_dg3pd._method.measure.noise.periodograms import frequencies, quiet_power, through_taper
from napari_dg3pd._samples import lines, scattered

KERNEL = np.outer([1, 1], [1, 2]) / np.sqrt(10)
POWER = np.abs(np.fft.fft2(KERNEL, (TABLE, TABLE))) ** 2


@pytest.mark.parametrize(("damage", "share"), [(scattered, 0), (scattered, 0.4), (lines, 0.3)])
def test_holes_and_ranking_leave_the_power_unbiased(rng, damage, share):
    noise = 3 * ndimage.convolve(rng.normal(size=(600, 600)), KERNEL).astype(np.float32)
    known = ~damage(noise.shape, share, rng)
    found = quiet_power([(noise * known, known)], [np.full_like(noise, 9)], 16)
    expected = through_taper(POWER, 16)
    for low, high in [(0.12, 0.25), (0.25, 0.4), (0.4, 1)]:
        ring = (frequencies(16) > low) & (frequencies(16) <= high)
        assert found.quiet[ring].mean() == pytest.approx(expected[ring].mean(), rel=0.08)


def test_the_power_at_each_cosine_is_that_of_its_frequency():
    found = Spectrum(POWER).on_cosines((50, 37))
    expected = np.abs(np.fft.fft2(KERNEL, (100, 74)))[:50, :37] ** 2
    np.testing.assert_allclose(found, expected, atol=0.01)
    assert Spectrum(POWER).correlations == pytest.approx((0.5, 0.4))
