import numpy as np
import pytest
import tifffile
import zarr

from napari_dg3pd import restore
from napari_dg3pd._files import read_image
from napari_dg3pd._files.zarr import Chunked


def write_ome(path, data, version):
    """Write with the reference library: two levels, calibrated, with named channels."""
    writer = pytest.importorskip("ome_zarr.writer")
    group = zarr.open_group(path, mode="w", zarr_format=3 if version == "0.5" else 2)
    axes = [{"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    transforms = [
        [
            {"type": "scale", "scale": [1, size, size]},
            {"type": "translation", "translation": [0, 7, 9]},
        ]
        for size in (0.25, 0.5)
    ]
    for level, values in enumerate([data, data[:, ::2, ::2]]):
        group.create_array(
            f"s{level}", data=values, dimension_names=list("cyx") if version == "0.5" else None
        )
    datasets = [
        {"path": f"s{level}", "coordinateTransformations": each}
        for level, each in enumerate(transforms)
    ]
    fmt = pytest.importorskip("ome_zarr.format").format_from_version(version)
    writer.write_multiscales_metadata(group, datasets, fmt, axes)
    window = {"min": 0, "max": 9, "start": 0, "end": 9}
    channels = [{"label": name, "color": "00FF00", "window": window} for name in ("DAPI", "<GFP>")]
    writer.add_metadata(group, {"omero": {"channels": channels}}, fmt)
    group.attrs["sample"] = "A1"


def validate(path):
    return pytest.importorskip("ome_zarr_models").open_ome_zarr(zarr.open_group(path, mode="r"))


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_ome_zarr_comes_back_as_it_was(tmp_path, pixels, convert, version):
    data = pixels((2, 12, 14), "uint16")
    write_ome(tmp_path / "in.zarr", data, version)
    result = convert(tmp_path / "in.zarr", "out.zarr", parts=True)
    np.testing.assert_array_equal(result.data, data, strict=True)
    assert (result.axes, result.channel_names) == ("CYX", ("DAPI", "<GFP>"))
    assert (result.spacing["X"], result.origin["X"]) == ((0.25, "micrometer"), 9)
    assert validate(tmp_path / "out.zarr").ome_zarr_version == version
    for part in ("cartoon", "filled"):
        validate(tmp_path / f"out_{part}.zarr")
        assert read_image(tmp_path / f"out_{part}.zarr").origin["Y"] == 7
    group = zarr.open_group(tmp_path / "out.zarr")
    assert group.attrs["sample"] == "A1"
    np.testing.assert_allclose(group["1"], data.reshape(2, 6, 2, 7, 2).mean((2, 4)), atol=0.5)
    as_tiff = convert(tmp_path / "in.zarr", "out.tif")
    assert (as_tiff.channel_names, as_tiff.spacing["X"]) == (
        result.channel_names,
        result.spacing["X"],
    )


def test_colour_survives_a_trip_through_ome_zarr(tmp_path, pixels, convert):
    data = pixels((12, 14, 3))
    tifffile.imwrite(tmp_path / "in.tif", data)
    convert(tmp_path / "in.tif", "between.ome.zarr")
    validate(tmp_path / "between.ome.zarr")
    assert convert(tmp_path / "between.ome.zarr", "planar.tif").colour
    for name in ("out.png", "out.ome.tif"):
        np.testing.assert_array_equal(convert(tmp_path / "between.ome.zarr", name).data, data)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_plain_array_stays_plain(tmp_path, pixels, convert, zarr_format):
    data = pixels((2, 12, 14, 3), "float32")
    zarr.create_array(tmp_path / "in.zarr", data=data, zarr_format=zarr_format)
    assert convert(tmp_path / "in.zarr", "out.zarr").colour
    np.testing.assert_array_equal(zarr.open_array(tmp_path / "out.zarr"), data, strict=True)
    assert convert(tmp_path / "in.zarr", "out.ome.zarr").axes == "SZYX"


def test_zarr_to_zarr_never_holds_the_whole(tmp_path, pixels, convert, monkeypatch):
    data, mask = pixels((2, 300, 20), "uint16"), pixels((300, 20)) < 50
    zarr.create_array(tmp_path / "in.zarr", data=data, chunks=(1, 50, 7))
    zarr.create_array(tmp_path / "mask.zarr", data=mask)
    with monkeypatch.context() as patch:
        patch.delattr(Chunked, "__array__")
        patch.delattr("napari_dg3pd._jobs.restoring.allocate")
        options = {"parts": True, "sigma": None, "tile_size": 128}
        result = convert(tmp_path / "in.zarr", "out.zarr", tmp_path / "mask.zarr", **options)
    expected = restore(data, mask, **result.record["settings"])
    np.testing.assert_array_equal(result.data, expected.image)
    np.testing.assert_array_equal(read_image(tmp_path / "out_filled.zarr").data, [255 * mask] * 2)


def test_a_broken_chunk_leaves_no_output(tmp_path, pixels, convert):
    zarr.create_array(tmp_path / "in.zarr", data=pixels())
    (tmp_path / "in.zarr/c/0/0").write_bytes(b"half")
    with pytest.raises(ValueError, match="truncated or damaged"):
        convert(tmp_path / "in.zarr", "out.zarr")
    assert [path.name for path in tmp_path.iterdir()] == ["in.zarr"]


def test_a_group_is_opened_only_if_it_holds_one_image(tmp_path, pixels):
    group = zarr.open_group(tmp_path / "plate.zarr", mode="w")
    group["A"] = pixels()
    np.testing.assert_array_equal(read_image(tmp_path / "plate.zarr").data, pixels())
    group["B"] = pixels()
    with pytest.raises(ValueError, match="give the path of one image"):
        read_image(tmp_path / "plate.zarr")


def test_claims_beyond_the_limit_or_the_memory_are_refused(tmp_path, convert):
    for name, side in [("vast.zarr", 10**6), ("large.zarr", 500_000)]:
        zarr.create_array(tmp_path / name, shape=(side, side), chunks=(512, 512), dtype="f8")
    with pytest.raises(ValueError, match="more than the limit"):
        read_image(tmp_path / "vast.zarr")
    with pytest.raises(ValueError, match="from Zarr to Zarr"):
        convert(tmp_path / "large.zarr", "out.tif")
