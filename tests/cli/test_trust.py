from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_dg3pd import restore
from napari_dg3pd._files import read_image, read_mask
from napari_dg3pd._files.filled import filled_entry, stored_filled

FAST = " --effort fast"


def test_the_map_is_written_beside_the_result(dg3pd):
    status, out, _ = dg3pd("in/a.png --mask mask.png -o o.png --uncertainty" + FAST)
    image, mask = read_image("in/a.png").data, read_mask("mask.png")
    expected = restore(image, mask, uncertainty=True, effort="fast")
    np.testing.assert_array_equal(tifffile.imread("o_uncertainty.tif"), expected.uncertainty)
    known = read_image("o.png").record["used"]["error_known"]
    assert status == 0
    assert f"Expect an error of {known:.3g} on known pixels and " in out


def test_an_unchanged_image_is_warned_of_even_when_quiet(dg3pd):
    status, _, errors = dg3pd("in/a.png -o o.png --sigma 0 --quiet")
    assert status == 0
    assert "as it was, because no pixel is masked and denoising is off; pass --mask" in errors


@pytest.mark.parametrize("suffix", ["tif", "png", "bmp", "jpg", "zarr"])
def test_filled_pixels_stay_marked_from_run_to_run(dg3pd, suffix):
    dg3pd(f"in/a.png --mask mask.png -o first.{suffix}" + FAST)
    tifffile.imwrite("other.tif", other := np.eye(16, 20, 3, dtype=np.uint8))
    dg3pd(f"first.{suffix} --mask other.tif -o second.tif" + FAST)
    _, out, _ = dg3pd("second.tif -o third.tif --parts" + FAST)
    assert np.array_equal(read_mask("third_filled.tif"), read_mask("mask.png") | other)
    assert "earlier run filled stays marked: 32 pixels" in out


@pytest.mark.parametrize("suffix", ["ome.tif", "zarr"])
def test_filled_pixels_move_with_their_planes(dg3pd, rng, suffix):
    planes = rng.normal(100, 5, (2, 3, 16, 20)).astype("f4")
    planes[0, 2] += 500
    planes[0, 2, 5, 5] = np.nan
    tifffile.imwrite("zt.ome.tif", planes, metadata={"axes": "ZTYX"}, photometric="minisblack")
    dg3pd(f"zt.ome.tif -o o.{suffix} --sigma 0" + FAST)
    result = read_image(f"o.{suffix}")
    values = np.asarray(result.data)
    assert values[stored_filled(None, result.record, values.shape)] == pytest.approx([600], abs=50)


def test_side_files_are_no_inputs_and_are_named_once_they_are_stale(dg3pd):
    assert not dg3pd("in/a.png -o out/ --uncertainty --mask mask.png" + FAST)[2]
    assert not dg3pd("in/a.png -o out/ --overwrite --mask mask.png" + FAST)[2]
    assert "or delete a_uncertainty.tif." in dg3pd("in/a.png -o out/ --overwrite" + FAST)[2]
    dg3pd("out -o again" + FAST)
    assert [path.name for path in Path("again").iterdir()] == ["a.png"]


def test_filled_pixels_that_the_record_has_no_room_for_go_beside_it(dg3pd, rng):
    tifffile.imwrite("large.tif", np.full((600, 600), 9, np.uint8))
    tifffile.imwrite("half.tif", half := rng.random((600, 600)) < 0.5)
    dg3pd("large.tif --mask half.tif -o o.jpg --sigma 0" + FAST)
    assert np.array_equal(
        stored_filled(Path("o.jpg"), read_image("o.jpg").record, half.shape) != 0, half
    )


def test_a_result_that_lacks_its_filled_pixels_is_warned_of(dg3pd):
    record = '{"format_version": 1, "software": "napari-dg3pd", "mask": {"name": "m.png"}}'
    tifffile.imwrite("old.tif", read_image("in/a.png").data, extratags=[(37395, "s", 0, record)])
    assert "does not say which pixels were filled" in dg3pd("old.tif -o o.tif" + FAST)[2]


@pytest.mark.parametrize("shape", [(1, 1), (300, 7), (2, 3, 259, 5)])
def test_filled_pixels_survive_packing_in_any_shape(rng, shape):
    filled = rng.random(shape) < 0.6
    record = {"filled": filled_entry(filled, 10**6)}
    assert np.array_equal(stored_filled(None, record, shape), filled)
