"""Fitting a rough stroke to the damage under it."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import _samples
from napari_dg3pd._method.damage.strokes import fit_strokes
from napari_dg3pd._progress import SILENT

Y, X = np.indices((96, 128))
ALONG = np.abs(X - 64) < 45
STROKE = (np.abs(Y - 48) < 9) & (np.abs(X - 64) < 50)


@pytest.fixture
def tissue(rng):
    return _samples.micrograph().clean[:96, :128] + rng.normal(0, 8, Y.shape)


@pytest.mark.parametrize("level", [0, 400])
def test_a_wide_stroke_shrinks_to_the_scratch_and_its_rim(tissue, level):
    cover = ndimage.gaussian_filter(1.0 * (ALONG & (np.abs(Y - 48 - 3 * np.sin(X / 20)) < 2)), 0.6)
    fitted = fit_strokes(tissue + cover * (level - tissue), STROKE, SILENT)
    assert fitted[cover > 0.1].mean() > 0.98
    assert fitted.sum() < 0.55 * STROKE.sum()


def test_damage_that_a_stroke_just_missed_is_taken_in(tissue):
    scratch = ALONG & (np.abs(Y - 55) < 4)
    assert fit_strokes(np.where(scratch, 0, tissue), STROKE, SILENT)[scratch].all()


def test_a_stroke_over_nothing_stays(rng):
    assert np.array_equal(fit_strokes(rng.normal(size=Y.shape), STROKE, SILENT), STROKE)
