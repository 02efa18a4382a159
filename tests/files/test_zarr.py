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


def test_each_image_in_a_group_is_a_series(tmp_path, pixels):
    group = zarr.open_group(tmp_path / "plate.zarr", mode="w")
    group["A"] = pixels()
    np.testing.assert_array_equal(read_image(tmp_path / "plate.zarr").data, pixels())
    group["B"] = pixels()
    with pytest.raises(ValueError, match=r'0: "A" \(YX 12 x 14\), 1: "B"'):
        read_image(tmp_path / "plate.zarr")
    assert read_image(tmp_path / "plate.zarr", series=1).data.shape == (12, 14)


def test_claims_beyond_the_limit_or_the_memory_are_refused(tmp_path, convert):
    for name, side in [("vast.zarr", 10**6), ("large.zarr", 500_000)]:
        zarr.create_array(tmp_path / name, shape=(side, side), chunks=(512, 512), dtype="f8")
    with pytest.raises(ValueError, match="more than the limit"):
        read_image(tmp_path / "vast.zarr")
    with pytest.raises(ValueError, match="from Zarr to Zarr"):
        convert(tmp_path / "large.zarr", "out.tif")


def write_axes(path, data, names, scale, version="0.4"):
    group = zarr.open_group(path, mode="w", zarr_format=2 if version == "0.4" else 3)
    group.create_array("0", data=data)
    group.create_array("1", data=data)
    axes = [
        {"name": name}
        | ({"type": "channel"} if name == "c" else {"type": "space", "unit": "meter"})
        for name in names
    ]
    steps = [{"type": "scale", "scale": scale}]
    if version == "0.4":
        multiscale = {"version": version, "axes": axes}
    else:
        systems = [{"name": "stage", "axes": axes[::-1]}, {"name": "own", "axes": axes}]
        multiscale = {"coordinateSystems": systems}
        steps = [{"type": "sequence", "transformations": steps, "output": {"name": "own"}}]
    multiscale["datasets"] = [{"path": k, "coordinateTransformations": steps} for k in "01"]
    ome = {"multiscales": [multiscale]}
    group.attrs.update(ome if version == "0.4" else {"ome": {"version": version, **ome}})


@pytest.mark.parametrize("version", ["0.4", "0.6"])
@pytest.mark.parametrize(
    ("names", "letters"),
    [("c x y z", "CXYZ"), ("depth row col", "ZYX"), ("y z x", "YZX"), ("x y", "XY"), ("a b", "YX")],
)
def test_axes_may_have_any_names_and_order(tmp_path, pixels, convert, names, letters, version):
    sizes = {"C": (2, 1), "X": (14, 2), "Y": (12, 3), "Z": (5, 7)}
    shape, scale = map(list, zip(*map(sizes.get, letters), strict=True))
    data = pixels(shape)
    write_axes(tmp_path / "in.zarr", data, names.split(), scale, version)
    convert(tmp_path / "in.zarr", "out.zarr")
    group = zarr.open_group(tmp_path / "out.zarr")
    (multiscale,) = group.attrs.get("ome", group.attrs)["multiscales"]
    np.testing.assert_array_equal(group["0"], data)
    assert [axis["name"] for axis in multiscale["axes"]] == names.split()
    assert multiscale["datasets"][0]["coordinateTransformations"][0]["scale"] == scale
    assert group["1"].shape == tuple(sizes[a][0] // (1 + (a in "XY")) for a in letters)
    tiff = convert(tmp_path / "in.zarr", "out.ome.tif")
    np.testing.assert_array_equal(tiff.data, data.transpose(*map(letters.index, tiff.axes)))
    assert tiff.spacing == {axis: (sizes[axis][1], "meter") for axis in letters.strip("C")}


def test_a_view_from_the_side_and_a_flipped_axis_keep_their_sizes(tmp_path, pixels, convert):
    write_axes(tmp_path / "in.zarr", pixels(), "zx", [7, -2])
    spacing = convert(tmp_path / "in.zarr", "out.ome.tif").spacing
    assert spacing == {"Y": (7, "meter"), "X": (2, "meter")}


def test_the_plane_is_made_of_the_axes_in_space(tmp_path, pixels):
    write_axes(tmp_path / "in.zarr", pixels((12, 14, 5)), "uvw", [3, 2, 7])
    group = zarr.open_group(tmp_path / "in.zarr")
    (multiscale,) = group.attrs["multiscales"]
    multiscale["axes"][2]["type"] = "spectral"
    group.attrs["multiscales"] = [multiscale]
    image = read_image(tmp_path / "in.zarr")
    assert (image.data.shape, image.spacing["X"].size) == ((5, 12, 14), 2)


def test_a_plain_mask_may_be_in_the_stored_order(tmp_path, pixels, convert):
    write_axes(tmp_path / "in.zarr", pixels((12, 12, 5)), "xyz", [1, 1, 1])
    for k, mask in enumerate([pixels((12, 12, 5)) < 30, pixels((12, 12)) < 30]):
        zarr.create_array(tmp_path / f"mask{k}.zarr", data=mask)
        convert(tmp_path / "in.zarr", f"out{k}.zarr", tmp_path / f"mask{k}.zarr", parts=True)
        filled = zarr.open_group(tmp_path / f"out{k}_filled.zarr")["0"][...]
        assert ((filled > 0) == np.atleast_3d(mask)).all()


def test_a_later_version_is_refused(tmp_path, pixels):
    write_axes(tmp_path / "in.zarr", pixels(), "yx", [1, 1], "0.7")
    with pytest.raises(ValueError, match=r"OME-Zarr 0\.7 is too new"):
        read_image(tmp_path / "in.zarr")
