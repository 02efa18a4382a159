"""Files that are sound but unusual: what is read of them, and what is said."""

import re

import numpy as np
import pytest
import tifffile
import zarr

from napari_dg3pd._files import read_image


def redescribe(path, **changes):
    text = tifffile.tiffcomment(path)
    for name, value in changes.items():
        text = re.sub(rf'({name}="?)\d+', rf"\g<1>{value}", text)
    tifffile.tiffcomment(path, text)


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.zarr"])
@pytest.mark.parametrize("flavour", ["ome", "imagej"])
@pytest.mark.parametrize("taken", [6, 7])
def test_a_stopped_series_has_its_whole_time_points(
    tmp_path, pixels, convert, taken, flavour, name
):
    data, path = pixels((taken, 12, 14)), tmp_path / "in.tif"
    if flavour == "ome":
        tifffile.imwrite(path, data, ome=True, metadata={"axes": "ZYX"})
        redescribe(path, SizeZ=2, SizeT=5)
    else:
        plan = "ImageJ=1.54f\nimages=10\nslices=2\nframes=5\nhyperstack=true\n"
        tifffile.imwrite(path, data, description=plan, metadata=None)
    with pytest.warns(UserWarning, match=f"{taken} of the 10 planes .* stopped early"):
        result = convert(path, name)
    np.testing.assert_array_equal(result.data, data[:6].reshape(3, 2, 12, 14))
    assert (result.axes, result.cautions) == ("TZYX", ())


@pytest.mark.parametrize("name", ["a.vsi", "a.NEF", "a.mrxs"])
def test_a_preview_is_not_taken_for_the_image(tmp_path, pixels, dg3pd, name):
    tifffile.imwrite(tmp_path / name, pixels())
    status, said = dg3pd(". -o out")
    assert status == 1
    assert re.search(f"{name}: .* only a preview could be read, is not supported; export", said)


def test_a_file_with_only_a_preview_is_restored_only_on_request(tmp_path, pixels, dg3pd):
    tifffile.imwrite(tmp_path / "a.tif", pixels(), subfiletype=1)
    status, said = dg3pd("a.tif -o out.tif")
    assert (status, "only a preview" in said) == (1, True)
    assert dg3pd("a.tif -o out.tif --series 0")[0] == 0


def test_an_unknown_compression_is_no_damage(tmp_path, pixels):
    tifffile.imwrite(tmp_path / "a.tif", pixels())
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages.first.tags["Compression"].overwrite(32909)
    with pytest.raises(ValueError, match="is not supported; export it as TIFF"):
        read_image(tmp_path / "a.tif")


def test_an_odd_array_does_not_block_the_others_of_its_group(tmp_path, pixels, dg3pd):
    group = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    for name in "01":
        group.create_array(name, data=pixels(), compressors={"id": "zlib"})
    notes = tmp_path / "a.zarr/0/.zarray"
    notes.write_text(notes.read_text().replace("zlib", "homemade"))
    status, said = dg3pd("a.zarr -o out")
    assert (status, "not supported" in said, "damaged" in said) == (1, True, False)
    np.testing.assert_array_equal(read_image("out/a_series1.zarr").data, pixels())


def test_a_folder_gives_every_file_that_opens_alone(tmp_path, pixels, dg3pd):
    for name in "a.lsm", "b.SVS", "c.img", "d":
        tifffile.imwrite(tmp_path / name, pixels(), metadata=None)
    (tmp_path / "notes.txt").write_text("BM: P1 is the control")
    assert dg3pd(". -o out")[0] == 0
    names = sorted(each.name for each in (tmp_path / "out").iterdir())
    assert names == ["a.ome.tif", "b.ome.tif", "c.img.tif", "d.tif"]
