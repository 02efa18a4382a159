import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from napari_dg3pd import restore
from napari_dg3pd._engine import survey
from napari_dg3pd._engine.source import Source
from napari_dg3pd._engine.tiles import Joiner, cut
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._progress import SILENT


def join(shape, size, compute):
    joined, writes, joiner = np.zeros(shape), np.zeros(shape, int), Joiner()
    for number, (rows, columns) in enumerate(cut(shape, size)):
        arrays = joiner.add((rows, columns), {"values": compute(number, (rows.read, columns.read))})
        joined[rows.finished, columns.finished] = arrays["values"]
        writes[rows.finished, columns.finished] += 1
    assert (writes == 1).all()
    return joined


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 700), st.integers(1, 700), st.integers(128, 300))
def test_tiles_that_agree_are_joined_exactly(rows, columns, size):
    plane = np.random.default_rng(0).random((rows, columns))
    np.testing.assert_array_equal(join(plane.shape, size, lambda _, at: plane[at]), plane)


def test_tiles_that_disagree_are_faded():
    zero = np.zeros((256, 256))
    joined = join(zero.shape, 128, lambda number, at: zero[at] + number % 3)
    assert np.ptp(joined) == 2
    assert max(np.abs(np.diff(joined, axis=axis)).max() for axis in (0, 1)) <= 2 / 32


def test_a_plane_a_little_over_the_tile_size_is_not_cut():
    assert len(cut((1100, 1250), 1024)) == 1
    assert len(cut((1100, 2048), 1024)) == 2


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_tiling_costs_no_quality(scene, psnr, method):
    clean, noisy, mask = scene(96, 384, sigma=20)
    whole = restore(noisy, mask, method=method)
    tiled = restore(noisy, mask, method=method, tile_size=128)
    assert tiled.sigma == whole.sigma
    assert psnr(tiled.image, clean) > psnr(whole.image, clean) - 0.1
    seams = np.s_[:, np.r_[120:136, 248:264]]
    assert psnr(tiled.image[seams], clean[seams]) > psnr(whole.image[seams], clean[seams]) - 0.3


def test_results_do_not_depend_on_the_number_of_threads(scene, quick):
    _, noisy, mask = scene(170, 170)
    results = []
    for count in (1, 3):
        with thread_limit(count):
            results.append(restore(noisy, mask, tile_size=128, **quick).image)
    np.testing.assert_array_equal(*results)


def test_a_hole_wider_than_a_tile_fills_smoothly():
    ramp = np.tile(np.linspace(50, 200, 768), (24, 1))
    image = ramp.copy()
    image[:, 100:668] = np.nan
    result = restore(image, sigma=0, tile_size=128)
    assert np.abs(result.image - ramp).max() < 40
    assert np.abs(np.diff(result.image)).max() < 3
    np.testing.assert_array_equal(result.filled, np.isnan(image))


def test_a_single_region_is_one_across_the_plane():
    image = np.zeros((48, 400))
    image[:, 20:100] = image[:, 250:380] = 50
    image *= np.sin(np.arange(400))
    result = restore(image, sigma=1, method="paper", single_region=True, tile_size=128)
    assert ndimage.label(result.texture_region)[1] == 1
    assert result.texture_region[24, 300]


def test_calibration_finds_the_few_pixels_that_tell_anything():
    image = np.zeros((3, 1500, 1500), np.float32)
    image[0] = np.nan
    image[2, -20:, -20:] = np.random.default_rng(0).random((20, 20))
    source = Source(image, None, None, "auto")
    ((plane, _),) = survey.samples(source, source.groups[0], SILENT)
    np.testing.assert_array_equal(plane[0, -20:, -20:], image[2, -20:, -20:])


def test_calibration_is_bounded_and_spread_over_the_stack():
    image = np.arange(40, dtype=np.uint8)[:, None, None] * 2 + (np.arange(600) % 2 == 0)
    source = Source(np.broadcast_to(image, (40, 600, 600)), None, None, "auto")
    crops = [plane for plane, _ in survey.samples(source, source.groups[0], SILENT)]
    assert sum(crop.size for crop in crops) < 700**2
    assert {int(crop.min()) // 20 for crop in crops} == {0, 1, 2, 3}
