"""What real frames have beside noise: padding, saturation, and a range of a million to one."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._method.measure.flats import padding
from napari_dg3pd._samples.images import cells

Y, X = np.indices((160, 160))
SOFT = 20 + ndimage.gaussian_filter(cells(160, seed=3), 1.5) / 5


@pytest.mark.parametrize("effort", ["normal", "fast"])
@pytest.mark.parametrize(
    ("inside", "value"),
    [
        (np.abs(X - 80) + np.abs(Y - 80) < 85, 0),  # turned
        ((X < 120) & (Y > 12), 500 + SOFT.mean()),  # shifted, and filled with the mean
        (np.hypot(X - 80, Y - 80) < 70, 65535),  # a round field
    ],
)
def test_padding_stays_and_spoils_nothing(rng, inside, value, effort):
    noisy = 500.0 + rng.poisson(SOFT)
    padded, whole = (
        restore(each, effort=effort) for each in (np.where(inside, noisy, value), noisy)
    )
    np.testing.assert_array_equal(padded.image[~inside], value)
    assert padded.sigma == pytest.approx(np.sqrt(SOFT[inside].mean()), rel=0.08)
    errors = [np.std((each.image - SOFT)[inside]) for each in (padded, whole)]
    assert errors[0] < 1.2 * errors[1]


@pytest.mark.parametrize("rate", [0.003, 0.03, 0.3])
def test_empty_ground_among_counts_is_neither_padding_nor_saturated(rng, rate):
    frame, known = (rng.random(X.shape) < rate * (X > 20) + rate / 10).astype(np.float32), X >= 0
    assert not padding(frame[None], known).any()
    assert restore(frame).image.max() < 0.6


@pytest.mark.parametrize("ceiling", [255, 4095])
def test_saturated_cores_stay_and_nothing_rises_above_them(rng, ceiling):
    peaks = sum(np.exp(-((Y - y) ** 2 + (X - y) ** 2) / (y / 3)) for y in range(20, 160, 30))
    rate = SOFT + 4 * ceiling * peaks
    image = restore(np.minimum(rng.poisson(rate), ceiling), dtype="float32").image
    np.testing.assert_array_equal(image[rate > 1.3 * ceiling], ceiling)
    assert image.max() == ceiling
    assert np.std((image - rate)[peaks < 1e-4]) < 0.35 * np.sqrt(SOFT.mean())


def test_the_ground_between_very_bright_peaks_is_denoised(rng):
    centres = rng.uniform(10, 150, (20, 2))
    peaks = sum(
        10 ** rng.uniform(3, 7) * np.exp(-((Y - y) ** 2 + (X - x) ** 2) / 4) for y, x in centres
    )
    ground, far = 10 + 5 * np.sin(X / 11) * np.cos(Y / 7), peaks < 0.1
    counts = rng.poisson(ground + peaks)
    image = restore(counts, dtype="float32").image
    assert np.mean((image - ground)[far] ** 2) < 0.1 * np.mean((counts - ground)[far] ** 2)
    assert image[~far].sum() == pytest.approx(counts[~far].sum(), rel=0.002)
