"""What a file says of its axes, channels, values and levels reaches the output."""

import json

import numpy as np
import pytest
import tifffile
import zarr

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import list_images, main_series

OUTPUTS = ["out.tif", "out.ome.tif", "out.ome.zarr"]


def assert_valid(path):
    if path.suffix == ".zarr":
        assert pytest.importorskip("ome_zarr_models").open_ome_zarr(zarr.open_group(path, mode="r"))
    else:
        assert pytest.importorskip("ome_types").from_tiff(path).images


def write_levels(path, levels, scales, names="zyx"):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    for k, level in enumerate(levels):
        group.create_array(str(k), data=level)
    placed = [[{"type": "scale", "scale": scale}] for scale in scales]
    datasets = [{"path": str(k), "coordinateTransformations": e} for k, e in enumerate(placed)]
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in names]
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": datasets}]
    return path


@pytest.mark.parametrize("name", OUTPUTS[1:])
@pytest.mark.parametrize("axes", ["RYX", "EYX", "AYX", "HYX", "TRYX", "RZYX", "ECYX", "TAZYX"])
def test_an_axis_with_a_name_becomes_neither_depth_nor_time(tmp_path, pixels, convert, axes, name):
    data = pixels((2, 3, 5, 6, 7)[-len(axes) :])
    tifffile.imwrite(tmp_path / "in.tif", data, photometric="minisblack", metadata={"axes": axes})
    if name.endswith("zarr") and "C" in axes:  # it has room for only one further axis
        with pytest.raises(ValueError, match="holds 3 different images"):
            convert(tmp_path / "in.tif", name)
        planes = [read_image(tmp_path / name, k).data for k in range(3)]
        np.testing.assert_array_equal(planes, data)
        return
    result = convert(tmp_path / "in.tif", name).transposed(axes)
    assert result.axes == axes
    np.testing.assert_array_equal(result.data, data)
    assert_valid(tmp_path / name)


def test_ome_tiff_holds_tiles_within_positions(tmp_path, pixels, convert):
    data = pixels((2, 5, 6, 7))
    tifffile.imwrite(tmp_path / "in.tif", data, metadata={"axes": "MRYX"})
    result = convert(tmp_path / "in.tif", "out.ome.tif")
    np.testing.assert_array_equal(result.data, data)
    assert result.axes == "MRYX"


def test_a_result_of_several_zarr_images_counts_as_done(tmp_path, pixels, dg3pd):
    names = ["position", "c", "y", "x"]
    zarr.create_array(tmp_path / "a.ome.zarr", data=pixels((3, 2, 6, 7)), dimension_names=names)
    assert [dg3pd("a.ome.zarr -o out/")[0] for _ in range(2)] == [0, 0]
    assert len(list_images("out/a.ome.zarr")) == 3


def test_positions_are_not_joined(tmp_path, pixels, dg3pd):
    data = pixels((5, 16, 16), top=40) + 40 * np.arange(5, dtype=np.uint8)[:, None, None]
    tifffile.imwrite(tmp_path / "in.tif", data, metadata={"axes": "RYX"})
    tifffile.imwrite(tmp_path / "mask.tif", np.eye(16, dtype=np.uint8))
    for how in "joint", "planes":
        assert dg3pd(f"in.tif --mask mask.tif -o {how}.tif --stack {how} --effort fast")[0] == 0
    np.testing.assert_array_equal(read_image("joint.tif").data, read_image("planes.tif").data)


def test_channels_stage_and_time_go_to_ome_zarr_and_back(tmp_path, pixels, convert):
    planes = {"PositionX": [12.5] * 6, "PositionY": [-40] * 6, "DeltaT": [0, 0, 3, 3, 6, 6]}
    channels = {"Name": ["DAPI", "a & b"], "Color": [0x0000FFFF, -16776961]}
    facts = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "Plane": planes, "Channel": channels}
    path = tmp_path / "in.ome.tif"
    tifffile.imwrite(path, pixels((3, 2, 12, 14)), metadata={"axes": "TCYX"} | facts)
    for name in "out.ome.zarr", "back.ome.tif":
        result, path = convert(path, name), tmp_path / name
        assert result.channel_names == ("DAPI", "a & b")
        assert result.channel_colours == ("0000FF", "FF0000")
        assert (result.stage, result.spacing["T"]) == ({"X": 12.5, "Y": -40}, (3, "second"))
        assert_valid(path)


def test_imagejs_lookup_tables_are_the_colours_of_its_channels(tmp_path, pixels, convert):
    tables = [np.outer(colour, range(256)).astype(np.uint8) for colour in [(0, 1, 1), (1, 0, 0)]]
    facts = {"axes": "CYX", "mode": "composite", "LUTs": tables}
    tifffile.imwrite(tmp_path / "in.tif", pixels((2, 12, 14)), imagej=True, metadata=facts)
    for name in OUTPUTS:
        assert convert(tmp_path / "in.tif", name).channel_colours == ("00FFFF", "FF0000")


@pytest.mark.parametrize("dtype", ["input", "float32"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_imagejs_signed_values_keep_their_sign(tmp_path, pixels, convert, name, dtype):
    values = pixels(dtype="int16", top=2000) - np.int16(1000)
    stored = (values.astype(int) + 32768).astype(np.uint16)
    rule = {"cf": 0, "c0": -32768.0, "c1": 1.0}
    tifffile.imwrite(tmp_path / "in.tif", stored, imagej=True, metadata=rule)
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", name, dtype=dtype).data, values)
    if name == "out.tif":  # as ImageJ would show them
        with tifffile.TiffFile(tmp_path / name) as tiff:
            np.testing.assert_array_equal(
                tiff.asarray() + tiff.imagej_metadata.get("c0", 0), values
            )


@pytest.mark.parametrize("name", OUTPUTS)
def test_another_calibration_of_values_is_told_and_kept(tmp_path, pixels, convert, name):
    rule = {"cf": 0, "c0": 1.5, "c1": 0.25, "vunit": "OD"}
    tifffile.imwrite(tmp_path / "in.tif", pixels(), imagej=True, metadata=rule)
    with pytest.warns(UserWarning, match="calibration"):
        result = convert(tmp_path / "in.tif", name)
    assert result.notes == {"Values": "1.5 + 0.25 x stored value, in OD"}


@pytest.mark.parametrize(
    "options",
    [
        {"ome": True, "metadata": {"SignificantBits": 10}},
        {"extratags": [(281, "H", 1, 1023, True)]},
        {"extratags": [(51123, "s", 0, '{"BitDepth": 10, "PixelSizeUm": 2}', True)]},
    ],
    ids=["OME", "MaxSampleValue", "Micro-Manager"],
)
def test_a_result_stays_within_the_significant_bits(tmp_path, rng, options):
    wave = 700 + 500 * np.sin(np.arange(32) / 2) + rng.normal(0, 30, (32, 32))
    data = wave.clip(0, 1023).astype(np.uint16)
    tifffile.imwrite(tmp_path / "in.tif", data, **options)
    assert (
        main(["restore", f"{tmp_path}/in.tif", "-o", f"{tmp_path}/out.ome.tif", "--sigma", "30"])
        == 0
    )
    result = read_image(tmp_path / "out.ome.tif")
    assert result.data.max() == result.maximum == 1023


def test_significant_bits_that_the_values_belie_clip_nothing(tmp_path, pixels, convert):
    data = pixels(dtype="uint16")
    tifffile.imwrite(tmp_path / "in.ome.tif", data, metadata={"SignificantBits": 12})
    np.testing.assert_array_equal(convert(tmp_path / "in.ome.tif", "out.ome.tif").data, data)
    assert "SignificantBits" not in tifffile.tiffcomment(tmp_path / "out.ome.tif")


@pytest.mark.parametrize(
    "factors", [[(1, 3, 3), (1, 9, 9)], [(1, 2, 2), (2, 4, 4), (4, 16, 16)]], ids=str
)
def test_a_zarr_pyramid_has_the_levels_that_it_had(tmp_path, pixels, convert, factors):
    data, factors = pixels((4, 50, 64)), [(1, 1, 1), *factors]
    levels = [data[::z, ::y, ::x] for z, y, x in factors]
    result = convert(write_levels(tmp_path / "in.zarr", levels, factors), "out.zarr")
    assert [each.shape for each in result.coarser] == [each.shape for each in levels[1:]]
    side = factors[1][1]
    assert result.coarser[0][0, 0, 0] == pytest.approx(data[0, :side, :side].mean(), abs=0.5)
    (written,) = zarr.open_group(tmp_path / "out.zarr").attrs["multiscales"]
    scales = [each["coordinateTransformations"][0]["scale"] for each in written["datasets"]]
    np.testing.assert_array_equal(scales, factors)
    assert_valid(tmp_path / "out.zarr")


@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.parametrize("ome", [True, False])
def test_a_tiff_pyramid_has_the_levels_that_it_had(tmp_path, pixels, convert, name, ome):
    data = pixels((64, 96, 3))
    with tifffile.TiffWriter(tmp_path / "in.tif", ome=ome) as tiff:
        tiff.write(data, subifds=2, tile=(16, 16))
        for step in 2, 8:
            tiff.write(data[::step, ::step], subfiletype=1, tile=(16, 16))
    result = convert(tmp_path / "in.tif", name).transposed("YXS")
    np.testing.assert_array_equal(result.data, data)
    assert [(each["Y"].size, each["X"].size) for each in result.levels] == [(32, 48), (8, 12)]
    assert len(main_series(list_images(tmp_path / name))) == 1


def test_zarr_2_has_a_codec_that_java_reads(tmp_path, pixels, convert):
    convert(write_levels(tmp_path / "in.zarr", [pixels()], [(1, 1)], "yx"), "out.zarr")
    codec = json.loads((tmp_path / "out.zarr/0/.zarray").read_text())["compressor"]
    assert (codec["id"], codec["cname"]) == ("blosc", "lz4")
