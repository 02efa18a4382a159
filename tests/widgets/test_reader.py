"""Our reader opens whatever napari's own does, and knows more about it."""

from fnmatch import fnmatch

import mrcfile
import numpy as np
import pytest
import tifffile
import zarr
from napari.components import ViewerModel
from npe2 import PluginManager, PluginManifest
from PIL import Image

from napari_dg3pd._files.formats import FORMATS
from napari_dg3pd._widgets.layers import stacking


@pytest.fixture
def opened():
    PluginManager.instance().discover()
    return lambda path, **options: ViewerModel().open(path, plugin="napari-dg3pd", **options)


@pytest.fixture
def planes(rng):
    return rng.integers(0, 255, (3, 32, 48), np.uint8)


def test_every_format_is_among_its_patterns():
    (reader,) = PluginManifest.from_distribution("napari-dg3pd").contributions.readers
    for suffix in (suffix for each in FORMATS for suffix in each.suffixes):
        assert any(fnmatch("a" + suffix, pattern) for pattern in reader.filename_patterns)


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.pgm", "a.tif", "a.rec"])
def test_a_plain_picture_opens_also_as_labels(tmp_path, opened, planes, name):
    path = tmp_path / name
    mrcfile.write(path, planes[0]) if name == "a.rec" else Image.fromarray(planes[0]).save(path)
    for kind in "image", "labels":
        (layer,) = opened(path, layer_type=kind)
        np.testing.assert_array_equal(layer.data, planes[0])
        assert type(layer).__name__.lower() == kind


@pytest.mark.parametrize("kind", ["OME-Zarr", "bare Zarr", "nested Zarr", "TIFF"])
def test_a_pyramid_is_multiscale(tmp_path, opened, planes, kind):
    levels = [planes[0, ::step, ::step] for step in (1, 2, 4)]
    if kind == "TIFF":
        with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
            for k, level in enumerate(levels):
                tiff.write(level, **({"subfiletype": 1} if k else {"subifds": 2}))
    else:
        group = zarr.open_group(path := tmp_path / "a.zarr", mode="w", zarr_format=2)
        group = group.create_group("inner") if kind == "nested Zarr" else group
        for k, level in enumerate(levels):
            group.create_array(str(k), data=level)
        if kind == "OME-Zarr":
            datasets = [{"path": key} for key in "012"]
            group.attrs["multiscales"] = [{"version": "0.3", "axes": [*"yx"], "datasets": datasets}]
    (layer,) = opened(path)
    assert layer.multiscale
    for shown, level in zip(layer.data, levels, strict=True):
        np.testing.assert_array_equal(shown, level)


@pytest.mark.parametrize("memory", [0, 2**28])
def test_a_folder_is_a_stack_in_the_order_of_its_numbers(
    tmp_path, opened, planes, monkeypatch, memory
):
    monkeypatch.setattr(stacking, "_IN_MEMORY", memory)
    for number, plane in zip((1, 2, 10), planes, strict=True):
        Image.fromarray(plane).save(tmp_path / f"frame{number}.png")
    (tmp_path / "notes.txt").write_text("not an image")
    (layer,) = opened(tmp_path)
    np.testing.assert_array_equal(layer.data, planes)
    assert isinstance(layer.data, np.ndarray) == bool(memory)


@pytest.mark.parametrize(("sizes", "shown"), [((0.5, 0.5), [0.5]), ((0.5, 2), [0.5, 2])])
def test_only_files_of_one_scale_are_stacked(tmp_path, opened, planes, sizes, shown):
    paths = [tmp_path / f"{name}.ome.tif" for name in "ab"]
    for path, size in zip(paths, sizes, strict=True):
        tifffile.imwrite(path, planes[0], metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
    for layers in opened(paths, stack=True), opened(tmp_path):
        assert [layer.scale[-1] for layer in layers] == shown


def test_what_only_napari_reads_goes_to_it(tmp_path, opened, planes):
    first, *others = map(Image.fromarray, planes)
    first.save(tmp_path / "a.png", save_all=True, append_images=others)
    (tmp_path / "arrays").mkdir()
    for k, plane in enumerate(planes):
        np.save(tmp_path / f"arrays/{k}.npy", plane)
    for name in "a.png", "arrays":
        np.testing.assert_array_equal(opened(tmp_path / name)[0].data, planes)


def test_channels_have_their_names_and_colours(tmp_path, opened, planes):
    channels = {"Name": ["DAPI", "GFP"], "Color": [0x0000FFFF, 0x00FF00FF]}
    tifffile.imwrite(tmp_path / "a.ome.tif", planes[:2], metadata={"Channel": channels})
    shown = [(layer.name, layer.colormap.name) for layer in opened(tmp_path / "a.ome.tif")]
    assert shown == [("a DAPI", "blue"), ("a GFP", "green")]


@pytest.mark.parametrize("axes", ["CYX", "YXS"])
def test_a_composite_of_imagej_has_the_colours_that_imagej_shows(tmp_path, opened, planes, axes):
    data = np.moveaxis(planes, 0, -1 if axes == "YXS" else 0).astype(np.uint16)
    notes = "ImageJ=1.53\nchannels=3\nmode=composite\n" + "images=3\n" * (axes == "CYX")
    kind = "rgb" if axes == "YXS" else "minisblack"
    tifffile.imwrite(tmp_path / "a.tif", data, photometric=kind, description=notes, metadata=None)
    assert [layer.colormap.name for layer in opened(tmp_path / "a.tif")] == ["red", "green", "blue"]


def test_complex_numbers_are_refused_with_a_remedy(tmp_path, opened):
    tifffile.imwrite(tmp_path / "a.tif", np.full((8, 8), 1j, np.complex64))
    with pytest.raises(ValueError, match=r"complex numbers.*dg3pd command"):
        opened(tmp_path / "a.tif")
