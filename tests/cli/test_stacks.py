import numpy as np
import pytest
import tifffile
import zarr

from napari_dg3pd import restore
from napari_dg3pd._files import read_image
from napari_dg3pd._samples.stacks import nuclei


@pytest.fixture
def stack():
    return np.random.default_rng(0).normal(nuclei(5, 32), 15).astype(np.float32)


def test_the_option_is_pointed_out_for_stacks_alone(dg3pd, stack):
    tifffile.imwrite("z.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite("c.tif", stack, imagej=True, metadata={"axes": "CYX"})
    for number, (arguments, hint) in enumerate(
        [("z.tif", True), ("z.tif --stack joint", False), ("c.tif", False), ("in/a.png", False)]
    ):
        status, output, errors = dg3pd(f"{arguments} -o {number}.tif --effort fast")
        assert (status, errors, "--stack joint" in output) == (0, "", hint)


def test_channels_are_not_joined_in_silence(dg3pd, stack):
    tifffile.imwrite("c.tif", stack, imagej=True, metadata={"axes": "CYX"})
    assert "Nothing was joined" in dg3pd("c.tif -o o.tif --stack joint --effort fast")[1]


def test_the_axes_of_the_file_say_which_is_z(dg3pd, stack):
    both = np.stack([stack, stack[:, ::-1]], axis=1)
    tifffile.imwrite("zt.ome.tif", both, metadata={"axes": "ZTYX"}, photometric="minisblack")
    assert dg3pd("zt.ome.tif -o out.ome.tif --stack joint --effort fast --quiet") == (0, "", "")
    expected = restore(both.swapaxes(0, 1), stack="joint", effort="fast").image.swapaxes(0, 1)
    result = read_image("out.ome.tif")
    assert result.record["used"]["joined"] is True
    assert np.std(result.data - expected) < 0.3


def test_from_zarr_to_zarr_with_parts(dg3pd, stack):
    stack[2] = np.nan
    zarr.save_array("in.zarr", stack)
    assert dg3pd("in.zarr -o out.zarr --stack joint --parts --quiet") == (0, "", "")
    expected = restore(stack, stack="joint")
    np.testing.assert_array_equal(read_image("out.zarr").data[:], expected.image)
    np.testing.assert_array_equal(read_image("out_filled.zarr").data[:] > 0, expected.filled)


def test_the_paper_refuses_in_one_sentence(dg3pd):
    status, _, errors = dg3pd("in/a.png -o o.png --stack joint --method paper")
    assert status == 2
    assert errors.count(".") == errors.count("\n") == 1


def test_channels_can_be_joined(dg3pd, stack):
    tifffile.imwrite("c.tif", stack[:3], imagej=True, metadata={"axes": "CYX"})
    assert dg3pd("c.tif -o o.tif --channels joint --effort fast")[0] == 0
    expected = restore(stack[:3], channel_axis=0, channels="joint", effort="fast")
    np.testing.assert_array_equal(read_image("o.tif").data, expected.image)
