"""Restore on a stack whose planes are joined."""

import numpy as np
import pytest
import tifffile

from napari_dg3pd import _samples, restore


@pytest.fixture(scope="module")
def volume():
    return _samples.volume(9, 40)


def test_a_stack_is_offered_joining_and_gets_what_the_function_gives(viewer, dock, press, volume):
    viewer.add_image(volume.damaged[0], name="flat")
    widget = dock("Restore")
    assert "joint" not in widget.status.value
    widget.image.value = viewer.add_image(volume.damaged, name="stack")
    viewer.add_labels(volume.mask.astype(np.uint8), name="stack mask")
    assert "jointly" in widget.status.value
    widget.effort.value = "fast"
    assert "Each plane was restored alone" in press(widget)
    widget.stack.value = "joint"
    assert "alone" not in press(widget)
    expected = restore(volume.damaged, volume.mask, stack="joint", effort="fast").image
    np.testing.assert_array_equal(viewer.layers["stack restored"].data, expected)


def test_one_lost_plane_is_restored_with_its_neighbours(viewer, dock, press, volume):
    viewer.add_image(volume.damaged, name="stack")
    viewer.add_labels(volume.mask.astype(np.uint8), name="stack mask")
    widget = dock("Restore")
    widget.stack.value, widget.effort.value, widget.planes.value = "joint", "fast", "This plane"
    viewer.dims.set_current_step(0, 4)
    press(widget)
    layer = viewer.layers["stack restored"]
    assert layer.data.shape == (1, 40, 40)
    assert layer.translate[0] == 4
    around = restore(volume.damaged[1:8], volume.mask[1:8], stack="joint", effort="fast").image
    np.testing.assert_array_equal(layer.data[0], around[3])


@pytest.mark.parametrize("named_by", ["file", "labels"])
def test_channels_are_not_joined(viewer, dock, press, volume, tmp_path, named_by):
    if named_by == "file":
        tifffile.imwrite(
            tmp_path / "c.tif", volume.clean[:2], imagej=True, metadata={"axes": "CYX"}
        )
        viewer.open(tmp_path / "c.tif", plugin="napari")
    else:
        viewer.add_image(volume.clean[:2], name="c", axis_labels=("Channel", "y", "x"))
    widget = dock("Restore")
    widget.stack.value, widget.effort.value = "joint", "fast"
    press(widget)
    assert "joined" not in viewer.layers["c restored"].metadata["dg3pd"]["used"]
