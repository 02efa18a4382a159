"""From a file to a saved result that opens with its scale."""

import numpy as np
import pytest
import tifffile
from napari.utils.notifications import notification_manager
from qtpy.QtWidgets import QFileDialog

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image


@pytest.fixture
def widget(dock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    widget = dock("Restore")
    widget.effort.value = "fast"
    return widget


@pytest.mark.parametrize("reader", ["napari", "napari-dg3pd"])
def test_the_saved_file_is_the_commands(viewer, widget, press, choose_file, rng, reader):
    data = rng.normal(500, 20, (2, 2, 32, 36)).astype(np.uint16)
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 3, "Info": "grid 4"}
    tifffile.imwrite("in.tif", data, imagej=True, resolution=(4, 4), metadata=metadata)
    tifffile.imwrite("holes.tif", holes := np.eye(32, 36, dtype=bool))
    viewer.open("in.tif", plugin=reader)
    choose_file("holes.tif")
    press(widget, "Load mask…")
    press(widget, "Preview")
    assert "press Run first" in press(widget, "Save result…")
    widget.uncertainty.value = True
    press(widget)
    choose_file("in.tif")
    assert "would change the input" in press(widget, "Save result…")
    choose_file("own.tif")
    said = "Saved own.tif and own_uncertainty.tif.\nIts pixels are 0.25 µm wide."
    assert press(widget, "Save result…") == said

    command = "restore in.tif --mask holes.tif -o cli.tif --effort fast --uncertainty"
    assert main(command.split()) == 0
    for name in ("{}.tif", "{}_uncertainty.tif"):
        own, command = (read_image(name.format(front)) for front in ("own", "cli"))
        np.testing.assert_array_equal(own.data, command.data, strict=True)
        assert (own.axes, own.spacing) == (command.axes, command.spacing)
        assert own.record | {"mask": None} == command.record | {"mask": None}
    assert tifffile.tiffcomment("own.tif") == tifffile.tiffcomment("cli.tif")

    viewer.layers.clear()
    *channels, filled = viewer.open("own.tif", plugin="napari-dg3pd")
    assert (len(channels), list(filled.scale), widget.mask.value) == (2, [3, 0.25, 0.25], None)
    assert np.array_equal(filled.data, [holes] * 2)
    assert "stays marked: 64 pixels" in press(widget)


def test_napari_saves_a_result_with_the_layers_scale(viewer, widget, press, sample):
    image = viewer.add_image(sample.damaged, name="scan", scale=(40, 20), units=("nm", "nm"))
    viewer.add_labels(sample.mask.astype("u1"), name="mask", scale=(40, 20), units=("nm", "nm"))
    press(widget)
    result = viewer.layers["scan restored"]
    for name in ("a.ome.tif", "a.zarr"):
        result.save(name, plugin="napari-dg3pd")
        again, filled = viewer.open(name, plugin="napari-dg3pd")
        assert np.array_equal(again.data, result.data)
        assert np.array_equal(filled.data, sample.mask)
        assert (list(again.scale), str(again.units[0])) == ([0.04, 0.02], "micrometer")
        assert again.metadata["dg3pd"]["settings"] == result.metadata["dg3pd"]["settings"]
    image.save("plain.tif", plugin="napari-dg3pd")
    assert read_image("plain.tif").record is None

    widget.image.value = result
    widget.mask.value = None
    assert f"stays marked: {sample.mask.sum():,} pixels" in press(widget)


def test_a_scale_that_is_corrected_after_the_run_is_saved_and_told(
    viewer, widget, press, choose_file, rng
):
    planes = np.where(np.eye(24), np.nan, rng.normal(100, 5, (2, 24, 24)))
    image = viewer.add_image(planes, name="scan")
    press(widget)
    choose_file("a.ome.tif")
    assert press(widget, "Save result…") == "Saved a.ome.tif.\nIt has no pixel size."
    image.scale, image.units = (2, 0.1, 0.1), ("um",) * 3
    assert "Its pixels are 0.1 µm wide." in press(widget, "Save result…")
    assert read_image("a.ome.tif").spacing["Z"] == (2, "micrometer")
    viewer.layers["scan restored"].data = np.ones((2, 9, 9))
    assert "does not say which pixels were filled" in press(widget, "Save result…")


def test_the_files_scale_outlasts_naparis_reader_and_a_split(
    viewer, widget, press, choose_file, rng
):
    from napari.layers._layer_actions import _split_stack

    sizes = {"axes": "CZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 3}
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        tiff.write(rng.integers(90, 130, (2, 2, 24, 24), np.uint16), metadata=sizes)
        tiff.write(np.ones((30, 30), np.uint16), metadata={"PhysicalSizeX": 9})
    viewer.open("in.ome.tif", plugin="napari")
    _split_stack(viewer.layers)
    press(widget)
    choose_file("a.ome.tif")
    press(widget, "Save result…")
    assert [read_image("a.ome.tif").spacing[axis].size for axis in "ZYX"] == [3, 0.5, 0.5]


@pytest.fixture
def control_s(viewer, monkeypatch):
    """Save the selected layers as Ctrl+S does, and return napari's warnings."""

    def save(name):
        def answer(*_, filter, **__):  # the user types a name, and leaves the type as it is
            return name, filter.split(";;")[0]

        monkeypatch.setattr(QFileDialog, "getSaveFileName", answer)
        before = len(notification_manager.records)
        viewer.window._qt_viewer._save_layers_dialog(selected=True)
        return " ".join(each.message for each in notification_manager.records[before:])

    return save


def test_control_s_keeps_the_record_and_the_scale(viewer, widget, press, control_s, rng):
    data = np.where(np.eye(24), np.nan, rng.normal(100, 5, (24, 24)))
    image = viewer.add_image(data, name="scan", scale=(2, 2), units=("um", "um"))
    press(widget)
    for typed, name in [("a.ome.tif", "a.ome.tif"), ("b", "b.tif")]:
        assert control_s(typed) == ""
        saved = read_image(name)
        assert (saved.record["filled"]["pixels"], saved.spacing["X"].size) == (24, 2)
    assert "does not say which pixels were filled" in control_s("a.npz")
    viewer.layers.selection.active = image
    assert control_s("plain.tif") == ""
    assert read_image("plain.tif").record is None


def test_saving_tells_of_one_plane_and_of_a_mask_that_has_changed(
    viewer, widget, press, choose_file, control_s, rng
):
    def told():
        viewer.layers.selection.active = viewer.layers["scan restored"]
        by_napari = control_s("a.ome.tif")
        choose_file("a.ome.tif")
        both = by_napari, press(widget, "Save result…")
        return {("only 1 of 3 planes" in each, "mask as it is now" in each) for each in both}

    viewer.add_image(rng.normal(100, 5, (3, 24, 24)), name="scan")
    widget.planes.value = "This plane"
    press(widget)
    assert told() == {(True, False)}
    part = {"start": [1, 0, 0], "shape": [1, 24, 24], "of": [3, 24, 24]}
    assert read_image("a.ome.tif").record["part"] == part
    widget.planes.value = "All planes"
    press(widget)
    press(widget, "New mask")
    assert told() == {(False, False)}
    widget.mask.value.paint((1, 9, 9), 1)
    assert told() == {(False, True)}
    press(widget)
    assert told() == {(False, False)}
    widget.mask.value.undo()
    assert told() == {(False, True)}


@pytest.mark.parametrize("case", ["whole", "one plane", "one channel", "new scale"])
def test_channels_are_saved_with_the_files_names_and_colours(
    viewer, widget, press, choose_file, rng, case
):
    channels = {"Name": ["DAPI", "GFP"], "Color": [0x0000FFFF, 0x40FF00FF]}
    data = rng.integers(90, 130, (2, 2, 24, 24), np.uint16)
    tifffile.imwrite("in.ome.tif", data, metadata={"axes": "ZCYX", "Channel": channels})
    layers = viewer.open("in.ome.tif", plugin="napari-dg3pd")
    widget.planes.value = "This plane" if case == "one plane" else "All planes"
    widget.all_channels.value = case != "one channel"
    for layer in layers * (case == "new scale"):
        layer.scale, layer.units = (2, 0.1, 0.1), ("um",) * 3
    press(widget)
    choose_file("a.ome.tif")
    first = case == "one channel"
    assert ("only 1 of the image's 2 channels" in press(widget, "Save result…")) == first
    saved = read_image("a.ome.tif")
    assert saved.channel_names == ("DAPI", "GFP")[first:]
    assert saved.channel_colours == ("0000FF", "40FF00")[first:]
    assert viewer.open("a.ome.tif", plugin="napari-dg3pd")[-1].colormap.name == "#40ff00"


def test_channels_without_a_file_are_saved_in_the_colours_that_they_show(
    viewer, widget, press, choose_file, rng
):
    viewer.add_image(
        rng.normal(size=(3, 24, 24)), channel_axis=0, colormap=["cyan", "red", "magma"]
    )
    press(widget)
    choose_file("a.ome.tif")
    press(widget, "Save result…")
    assert read_image("a.ome.tif").channel_colours == ("00FFFF", "FF0000", "")
