"""The map of errors, against the true errors on images that its predictor never saw."""

import numpy as np
import pytest
from skimage import data

from napari_dg3pd import _samples, restore
from napari_dg3pd._samples import masks, noises, stacks

pytestmark = pytest.mark.filterwarnings("ignore:A hole of")
CAMERA = data.camera()[80:208, 200:328].astype(float)


def ratio(result, clean, part):
    true = (result.image - clean)[part]
    return np.sqrt(np.mean(result.uncertainty[part] ** 2) / np.mean(true**2))


def assert_calibrated(result, clean, mask, within=1.5):
    for part in (~mask, mask):
        assert 1 / within < ratio(result, clean, part) < within


@pytest.fixture
def mask(rng):
    return masks.scratches((128, 128), 0.25, rng)


@pytest.mark.parametrize(
    ("noise", "level", "options"),
    [
        (None, 20, {}),
        (None, 20, {"effort": "fast"}),
        (None, 20, {"method": "paper"}),
        (noises.shot, 30, {}),
        (noises.smeared, 15, {"effort": "fast"}),
    ],
)
def test_it_is_calibrated_and_changes_no_pixel(rng, mask, noise, level, options):
    noisy = noise(CAMERA, level, rng) if noise else rng.normal(CAMERA, level)
    result, plain = (restore(noisy, mask, uncertainty=on, **options) for on in (True, False))
    assert plain.uncertainty is None
    np.testing.assert_array_equal(result.image, plain.image)
    assert_calibrated(result, CAMERA, mask)
    true = ((result.image - CAMERA) ** 2)[mask]
    worst = np.argsort(result.uncertainty[mask])[-len(true) // 5 :]
    assert true[worst].sum() > 0.45 * true.sum()
    rms = np.sqrt(np.mean(result.uncertainty[mask] ** 2))
    assert result.used["error_filled"] == pytest.approx(rms)


def test_it_is_in_the_units_of_the_image(rng, mask):
    noisy = rng.normal(CAMERA, 20)
    one, other = (
        restore(image, mask, uncertainty=True, effort="fast") for image in (noisy, 1e-9 * noisy + 1)
    )
    np.testing.assert_allclose(other.uncertainty, 1e-9 * one.uncertainty, rtol=0.05)


def test_colours_have_their_own_errors_and_alpha_has_none(rng, mask):
    clean = data.astronaut()[60:188, 160:288].astype(float)
    noisy = np.dstack([rng.normal(clean, 15), np.full(mask.shape, 255)])
    result = restore(noisy, mask, channel_axis=-1, uncertainty=True, effort="fast")
    assert not result.uncertainty[..., 3].any()
    assert_calibrated(result, np.dstack([clean, noisy[..., 3]]), mask)


def test_kept_pixels_have_the_error_of_their_noise(rng, mask):
    noisy = rng.normal(CAMERA, 10)
    told = restore(noisy, mask, sigma=0, uncertainty=True, effort="fast")
    assert not told.uncertainty[~mask].any()
    assert 2 / 3 < ratio(told, noisy, mask) < 1.5
    measured = restore(noisy, mask, smoothing=0, uncertainty=True, effort="fast")
    assert ratio(measured, CAMERA, ~mask) == pytest.approx(1, abs=0.15)


def test_the_rim_of_a_hole_in_a_clean_print_is_as_sure_as_it_is_clean(rng, mask):
    noisy = rng.normal(_samples.fingerprint(128).clean, 0.5)
    result = restore(noisy, mask, sigma=0.5, uncertainty=True, effort="fast")
    assert result.used["error_known"] < 3 * 0.5 < result.used["error_filled"]


def test_a_hole_wider_than_a_tile_is_as_unsure_as_the_image_is_varied(rng):
    clean, hole = _samples.images.cells(400)[:200], np.zeros((200, 400), bool)
    hole[:, 100:330] = True
    result = restore(rng.normal(clean, 10), hole, tile_size=128, uncertainty=True)
    assert result.uncertainty[:, 170:260].min() > 0.7 * clean[~hole].std()
    assert 2 / 3 < ratio(result, clean, ~hole) < 1.5


def test_joined_planes_are_surer_and_lost_ones_less_so(rng):
    clean, mask = stacks.nuclei(10, 64), np.zeros((10, 64, 64), bool)
    mask[5] = True
    noisy = rng.normal(clean, 25)
    joint = restore(noisy, mask, stack="joint", uncertainty=True)
    with pytest.warns(UserWarning, match="Nothing is known"):
        alone = restore(noisy, mask, effort="fast", uncertainty=True)
    for result in (joint, alone):
        assert_calibrated(result, clean, mask, within=1.7)
    assert joint.used["error_known"] < joint.used["error_filled"] < alone.used["error_filled"]
    assert joint.used["error_known"] < alone.used["error_known"]
