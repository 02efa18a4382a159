"""The verdict on rounding, with a blur in the place of the method."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd._arrays.dtypes import convert
from napari_dg3pd._arrays.rounding import Moments, Rounding

Y, X = np.mgrid[:96, :96]
CELL = 1.0 * (np.hypot(Y - 40, X - 50) < 25)
ALL = np.ones(CELL.shape, bool)


def spoils(values, estimate=None, known=ALL, keeps_known=False):
    if estimate is None:
        estimate = ndimage.gaussian_filter(values.astype(float), 2)
    if keeps_known:
        estimate = np.where(known, values, estimate)
    tally, rounded = Rounding(keeps_known), convert(estimate, values.dtype)
    for rows in np.s_[:10], np.s_[10:]:
        tally.add(estimate[rows], rounded[rows], values[rows], known[rows])
    return tally.spoils


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("offset", [0, 100])
@pytest.mark.parametrize("shape", [CELL + 0.02, ALL], ids=["cell", "flat"])
@pytest.mark.parametrize("mean", [0.01, 0.3, 0.7, 1, 1.4, 3, 5])
def test_a_few_counts_are_spoilt(rng, mean, shape, offset):
    assert spoils((offset + rng.poisson(mean * shape)).astype(np.uint16))


@pytest.mark.parametrize("rate", [0.03, 0.5, 0.9])
def test_frames_of_single_counts_are_spoilt(rng, rate):
    assert spoils(rng.random(CELL.shape) < rate)


def test_a_dim_background_is_spoilt_beside_a_bright_spot(rng):
    rate = 0.3 + 3000 * (np.hypot(Y - 40, X - 50) < 5)
    assert spoils(rng.poisson(rate).astype(np.uint16), rate)


@pytest.mark.parametrize("contrast", [0, 10, 100])
@pytest.mark.parametrize("sigma", [3, 5, 20])
def test_noise_of_several_levels_is_not(rng, sigma, contrast):
    clean = 100.45 + contrast * CELL
    assert not spoils(rng.normal(clean, sigma).round().astype(np.uint8), clean)


def test_faint_noise_on_strong_contrast_is_not(rng):
    clean = 120 + 80 * np.sin(X / 7 + Y / 11)
    assert not spoils(rng.normal(clean, 1).round().astype(np.uint8), clean)


def test_a_clean_ramp_and_a_drawing_are_not():
    ramp = 3 + X / 30
    assert not spoils(ramp.round().astype(np.uint8), ramp)
    assert not spoils(CELL > 0, 0.05 + 0.9 * CELL)


def test_the_grain_of_a_clean_image_is_not(rng):
    ramp = 100 + X / 8
    assert not spoils(rng.normal(ramp, 0.2).round().astype(np.uint8), ramp)
    assert spoils(rng.normal(ramp, 1).round().astype(np.uint8), ramp)


def test_clipping_that_shifts_the_light_spoils(rng):
    estimate = 120 * CELL - 5
    assert spoils(rng.normal(estimate, 10).clip(0).astype(np.uint8), estimate)


def test_where_known_pixels_stay_only_the_filled_ones_count(rng):
    counts, known = rng.poisson(0.3, CELL.shape).astype(np.uint8), rng.random(CELL.shape) > 0.2
    assert not spoils(counts, keeps_known=True)
    assert spoils(counts, known=known, keeps_known=True)
    assert not spoils(CELL > 0, known=known, keeps_known=True)


def test_moments_add_up_far_from_zero(rng):
    values, moments = rng.normal(1e9, 2, 1000), Moments()
    for part in np.split(values, [0, 1, 300]):
        moments.add(part)
    assert (moments.mean, moments.deviation) == pytest.approx((values.mean(), values.std()))
