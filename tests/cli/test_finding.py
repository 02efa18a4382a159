"""--find and --stripes."""

import numpy as np
import pytest
import tifffile

from napari_dg3pd._files.formats import read_image
from napari_dg3pd._jobs import finding


@pytest.fixture
def spiked(folder, rng):
    image = rng.normal(1000, 10, (40, 48)).astype(np.uint16)
    image[5, 6], image[20:24, 20:30] = 9000, 0
    tifffile.imwrite("spiked.tif", image)
    tifffile.imwrite("hole.tif", np.uint8(image == 0))
    return image


@pytest.mark.parametrize("in_memory", [10**6, 0], ids=["in memory", "on disk"])
def test_found_damage_is_added_to_the_mask(dg3pd, spiked, monkeypatch, folder, in_memory):
    monkeypatch.setattr(finding, "_IN_MEMORY", in_memory)
    status, *said = dg3pd("spiked.tif -o out/ --mask hole.tif --sigma 0 --parts --find")
    assert (status, "Damage found: 1 pixel." in "".join(said)) == (0, True)
    assert np.array_equal(tifffile.imread("out/spiked_filled.tif") > 0, abs(spiked - 1e3) > 99)
    assert np.abs(tifffile.imread("out/spiked.tif") - 1e3).max() < 99
    assert not list((folder / "out").glob(".*"))


def test_named_kinds_are_recorded_and_a_batch_resumes_only_with_the_same(dg3pd, spiked, folder):
    command = "spiked.tif -o out/ --sigma 0 --find zeros"
    assert dg3pd(command)[0] == 0
    result = read_image(folder / "out/spiked.tif")
    assert (result.record["find"], result.data[5, 6]) == (["zeros"], 9000)
    assert "already done" in "".join(dg3pd(command)[1:])
    assert "other kinds to find" in dg3pd(command + " spikes")[2]


def test_a_batch_resumes_from_a_release_that_knew_fewer_kinds(dg3pd, spiked):
    command = "spiked.tif -o out/ --sigma 0 --find"
    assert dg3pd(command + " spikes lines scars flags nan")[0] == 0
    assert "already done" in "".join(dg3pd(command)[1:])


def test_an_unknown_kind_starts_nothing(dg3pd):
    status, _, errors = dg3pd("in -o out --find dust")
    assert (status, "'dust'" in errors, "creases" in errors) == (2, True, True)


def test_it_says_if_there_were_no_stripes(dg3pd, spiked):
    said = dg3pd("spiked.tif -o out.tif --mask hole.tif --sigma 0 --stripes vertical --find")[1:]
    assert "No vertical stripes were found" in "".join(said)
