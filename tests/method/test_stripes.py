"""Removing stripes, alone and together with masks, tiles, stacks and colour."""

import numpy as np
import pytest
from scipy import fft, ndimage
from skimage import data

from napari_dg3pd import _samples, decompose, restore
from napari_dg3pd._arrays.layout import blocks
from napari_dg3pd._method.stripes.lines import Direction, Lines
from napari_dg3pd._method.stripes.octaves import octaves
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


def slanting(degrees, rng):
    y, x = np.indices(SHAPE)
    across = 300 + y * np.cos(np.radians(degrees)) + x * np.sin(np.radians(degrees))
    profile = ndimage.gaussian_filter1d(rng.normal(size=600), 0.9)
    return 20 * ndimage.map_coordinates(profile - ndimage.gaussian_filter1d(profile, 6), [across])


@pytest.mark.parametrize("degrees", [0, 3, -25, 45, 70, 90, 117])
def test_any_finds_the_direction_and_tells_it(rng, degrees):
    stripes = slanting(degrees, rng)
    image = CLEAN + rng.normal(0, 6, SHAPE) + stripes
    result = restore(image, stripes="any", sigma=0, effort="fast")
    assert np.std(result.residual - stripes) < 0.35 * stripes.std()
    assert (result.used["stripe_angles"][0] - degrees + 90) % 180 == pytest.approx(90, abs=0.3)
    assert not result.used["ripple_periods"]


@pytest.mark.parametrize(("down", "along"), [(0.21, 0.05), (0.03, -0.09), (0.4, 0)])
def test_any_finds_a_ripple_and_tells_its_period(rng, down, along):
    y, x = np.indices(SHAPE)
    ripple = 15 * np.sin(2 * np.pi * (down * y + along * x) + 1)
    result = restore(CLEAN + rng.normal(0, 10, SHAPE) + ripple, stripes="any", sigma=0)
    assert np.std(result.residual - ripple) < 0.2 * ripple.std()
    assert result.used["ripple_periods"] == [pytest.approx(1 / np.hypot(down, along), rel=0.02)]


def test_any_takes_rows_and_columns_together(rng):
    stripes = faults.row_offsets(SHAPE, rng) + faults.row_offsets(SHAPE, rng, 8).T
    result = restore(CLEAN + rng.normal(0, 6, SHAPE) + stripes, stripes="any", sigma=0)
    assert np.std(result.residual - stripes) < 0.35 * stripes.std()
    assert sorted(result.used["stripe_angles"]) == [0, 90]


@pytest.mark.parametrize("name", ["cells", "ridges", "lattice", "tissue", "an edge", "bricks"])
def test_any_leaves_an_image_without_stripes_exactly_as_it_would_be(rng, name):
    y, x = np.indices(SHAPE)
    clean = {
        "cells": CLEAN,
        "ridges": _samples.fingerprint(256).clean[60:220, 50:210],
        "lattice": 40 * np.exp(np.cos(0.6 * y + 0.1 * x) + np.cos(0.5 * x - 0.2 * y)),
        "tissue": _samples.micrograph().clean[:160, :160],
        "an edge": CLEAN + 100 * (y > 50 + 0.3 * x),
        "bricks": data.brick()[:160, :160],
    }[name]
    image = clean + rng.normal(0, 10, SHAPE)
    result, plain = (restore(image, stripes=way, effort="fast") for way in ("any", "none"))
    np.testing.assert_array_equal(result.image, plain.image)
    assert not {"stripes", "ripple", "spikes", "zigzag"} & set(plain.used["doubts"])


@pytest.mark.parametrize("way", ["vertical", "any"])
def test_curtains_go_as_well_in_a_tall_image_as_in_its_parts(rng, way):
    clean = np.vstack([images.cells(160, seed) for seed in range(10)])
    stripes = ndimage.gaussian_filter(rng.normal(size=clean.shape), (50, 0.6))
    stripes *= 10 / stripes.std()
    image = rng.normal(clean + stripes, 8)
    parts = removed(image.reshape(10, *SHAPE), way).reshape(image.shape)
    assert np.std(removed(image, way) - stripes) < min(1.1 * np.std(parts - stripes), 5.5)


def test_rows_of_things_are_no_ripple(rng):
    assert not removed(rng.normal(data.coins()[90:290, 150:350], 12), "any").any()


def test_a_scanners_lanes_are_levelled(rng):
    clean = 100 + CLEAN
    lanes = 0.8 * clean * (1 / 12 - (np.arange(160) / 27 % 1 - 0.5) ** 2)  # with a mean gain of 1
    error = removed(clean + lanes + rng.normal(0, 4, SHAPE), "any") - lanes
    assert np.std(error) < 0.25 * lanes.std()


def test_padding_stays_as_it_is_and_does_not_mislead(rng):
    y, x = np.indices(SHAPE)
    inside, stripes = np.abs(x - 0.5 * y - 40) < 55, faults.row_offsets(SHAPE, rng)
    residual = removed(inside * (300 + CLEAN + rng.normal(0, 6, SHAPE) + stripes), "horizontal")
    assert not residual[~inside].any()
    assert np.std((residual - stripes)[inside]) < 0.3 * 12


def test_a_probes_drift_goes_and_particles_keep_their_height(rng):
    particles = 8.0 * (ndimage.gaussian_filter(rng.normal(size=SHAPE), 5) > 0.06)
    drift = np.cumsum(faults.row_offsets(SHAPE, rng, 0.5), 0)
    scan = particles + drift + rng.normal(0, 0.1, SHAPE)
    level = scan - removed(scan, "horizontal")
    assert np.std(level - particles) < 0.3
    assert level[particles > 0].mean() - level[particles == 0].mean() == pytest.approx(8, rel=0.02)


def test_the_wall_of_a_tube_is_kept(rng):
    outer, inner = (np.sqrt(np.maximum(r**2 - (np.arange(160) - 80) ** 2, 0)) for r in (60, 54))
    clean, stripes = (
        np.tile(200 - 3 * (outer - inner), (160, 1)),
        faults.row_offsets(SHAPE, rng, 3).T,
    )
    error = removed(clean + stripes + rng.normal(0, 1, SHAPE), "vertical") - stripes
    assert np.std(error) < 0.8 * 3


def test_bands_that_roll_through_a_movie_go_and_its_still_layers_stay(rng):
    rows = np.arange(96)[:, None]
    clean = CLEAN[:96, :64] + 30 * np.tanh((rows - 40) / 6)
    bands = 5 * np.sin(rows / 9 + rng.uniform(0, 7, (8, 1, 1))) * np.ones(64)
    movie = clean + bands + rng.normal(0, 4, bands.shape)
    error = removed(movie, "horizontal", stack="joint") - bands
    assert np.std(error - error.mean(0)) < 0.3 * bands.std()
    assert np.std(error) < 0.6 * bands.std()


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("slope", [0, 0.013, -0.4, 1])
def test_lines_are_summed_in_parts_as_by_brute_force_and_spread_back(rng, turned, slope):
    plane, lines = rng.random((45, 38)), Lines(Direction(turned, slope), (45, 38))
    sums, expected = np.zeros((1, *lines.shape)), np.zeros((lines.shape[0] + 1, lines.shape[1]))
    for part in blocks(plane.shape, 16):
        lines.add(sums, plane[None, *part], part)
    upright = plane.T if turned else plane
    y, x = np.indices(upright.shape)
    places = y + slope * x - min(slope * x.max(), 0)
    for place, column, value in zip(places.flat, x.flat, upright.flat, strict=True):
        expected[int(place) : int(place) + 2, column // 4] += value * np.array(
            [1 - place % 1, place % 1]
        )
    np.testing.assert_allclose(sums[0], expected[:-1], atol=1e-9)
    wave = np.sin(np.arange(lines.shape[0]) / 2)[:, None] * np.ones(lines.shape[1])
    spread = lines.spread(wave, (slice(0, 45), slice(0, 38)))
    np.testing.assert_allclose(
        (spread.T if turned else spread)[3:-3], np.sin(places / 2)[3:-3], atol=0.02
    )


@pytest.mark.parametrize("count", [32, 45, 300])
def test_the_octaves_add_up_to_all_but_the_mean(rng, count):
    means = rng.normal(size=(count, 9))
    cosines, (parts, _) = fft.dct(means, axis=0, norm="ortho"), octaves(means, means * 0 + 1, False)
    whole = sum(part.cosines(part.part_of(cosines), count) for part in parts)
    np.testing.assert_allclose(
        fft.idct(whole, axis=0, norm="ortho"), means - means.mean(0), atol=1e-5
    )
