"""Removing stripes, alone and together with masks, tiles, stacks and colour."""

import numpy as np
import pytest

from napari_dg3pd import _samples, decompose, restore
from napari_dg3pd._samples import faults, images

SHAPE = 160, 160
CLEAN = images.cells(160)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def removed(image, way, mask=None, **settings):
    """With no denoising, the residual is the stripes alone."""
    options = {"sigma": 0, "effort": "fast", "stripes": way} | settings
    return restore(image, mask, **options).residual


@pytest.mark.parametrize(
    ("way", "make"), [("horizontal", faults.row_offsets), ("vertical", faults.curtains)]
)
def test_stripes_go_to_the_residual(rng, way, make):
    stripes, noisy = make(SHAPE, rng), CLEAN + rng.normal(0, 8, SHAPE)
    result = restore(noisy + stripes, stripes=way)
    assert np.std(result.image - CLEAN) < 0.5 * rms(stripes)
    assert np.allclose(result.image + result.residual, noisy + stripes)
    assert result.used["stripe_level"] == pytest.approx(stripes.std(), rel=0.25)
    assert result.sigma == pytest.approx(8, rel=0.15)


@pytest.mark.parametrize("way", ["horizontal", "vertical"])
@pytest.mark.parametrize("name", ["cells", "ridges", "lattice"])
def test_an_image_without_stripes_is_left_as_it_is(rng, name, way):
    y, x = np.indices(SHAPE)
    lattice = 200 * (np.cos(y / 3) * np.cos(x / 3)) ** 4
    clean = {"cells": CLEAN, "ridges": _samples.fingerprint(160).clean, "lattice": lattice}[name]
    assert rms(removed(clean + rng.normal(0, 10, SHAPE), way)) < 0.6


def test_stripes_stay_by_default_and_if_the_other_way_is_asked_for(rng):
    image = CLEAN + rng.normal(0, 8, SHAPE) + faults.row_offsets(SHAPE, rng)
    assert not removed(image, "none").any()
    assert rms(removed(image, "vertical")) < 0.6


def test_shadows_are_removed_in_proportion_to_the_light(rng):
    shade = np.exp(rng.normal(0, 0.15, 160)) * np.ones(SHAPE)
    clean = 20 + CLEAN + 150 * (np.arange(160) > 80)[:, None]
    stripes = clean * (shade - 1)
    image = clean + stripes + rng.normal(0, 3, SHAPE)
    assert np.std(removed(image, "vertical") - stripes) < 0.35 * stripes.std()


def test_a_jump_far_beyond_the_other_offsets_leaves_no_line(rng):
    offsets = (
        np.cumsum(faults.row_offsets(SHAPE, rng, 20), 0) + 2000 * (np.arange(160) > 70)[:, None]
    )
    error = removed(CLEAN + rng.normal(0, 3, SHAPE) + offsets, "horizontal") - offsets
    assert np.abs(np.diff(error, axis=0)).max() < 6


def test_a_level_edge_of_the_picture_stays(rng):
    stripes, clean = faults.row_offsets(SHAPE, rng, 6), CLEAN + 150 * (np.arange(160) > 70)[:, None]
    error = removed(clean + rng.normal(0, 8, SHAPE) + stripes, "horizontal") - stripes
    assert np.abs(error).max() < 20


def test_what_is_masked_does_not_count(rng):
    stripes, mask = faults.row_offsets(SHAPE, rng), _samples.scratches(SHAPE, 0.2, rng)
    mask[40:42] = True
    image = np.where(mask, 1e4, CLEAN + rng.normal(0, 8, SHAPE) + stripes)
    assert np.std((removed(image, "horizontal", mask) - stripes)[~mask]) < 0.3 * 12


def test_tiles_lose_the_same_stripes_as_the_whole_plane(rng):
    image = CLEAN + rng.normal(0, 8, SHAPE) + faults.curtains(SHAPE, rng)
    whole = removed(image, "vertical")
    assert np.allclose(removed(image, "vertical", tile_size=128), whole, atol=1e-3)


@pytest.mark.parametrize(
    "settings", [{"stack": "joint"}, {}, {"channel_axis": 0, "channels": "colour"}]
)
def test_each_plane_and_channel_loses_its_own(rng, settings):
    stripes = np.stack([faults.row_offsets((96, 96), rng) for _ in range(3)])
    image = CLEAN[:96, :96] + rng.normal(0, 5, stripes.shape) + stripes
    assert np.std(removed(image, "horizontal", **settings) - stripes) < 0.4 * 12


def test_the_three_parts_of_a_decomposition_still_sum_to_the_input(rng):
    stripes = faults.row_offsets((96, 96), rng)
    image = CLEAN[:96, :96] + rng.normal(0, 5, stripes.shape) + stripes
    parts = decompose(image, stripes="horizontal", iterations=10)
    assert np.allclose(parts.cartoon + parts.texture + parts.residual, image, atol=1e-3)
    assert np.corrcoef(parts.residual.mean(1), stripes[:, 0])[0, 1] > 0.9


@pytest.mark.parametrize("offsets", [0, 6])
@pytest.mark.parametrize("profile", ["layers", "slope"])
def test_a_faint_picture_keeps_its_layers_and_its_slope(rng, profile, offsets):
    rows = np.arange(160)[:, None]
    ground = 75 * np.tanh((rows - 80) / 2) if profile == "layers" else 1.0 * rows
    stripes = faults.row_offsets(SHAPE, rng, offsets)
    image = ground + 0.05 * CLEAN + rng.normal(0, 5, SHAPE) + stripes
    assert np.std(removed(image, "horizontal") - stripes) < max(stripes.std(), 0.6)
