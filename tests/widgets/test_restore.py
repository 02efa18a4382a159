"""The Restore widget, from painting a mask to the layers that arrive."""

import json
import re

import dask.array as da
import numpy as np
import pytest
import zarr

from napari_dg3pd import __version__, restore
from napari_dg3pd._widgets.layers.quirks import camera_of

PARTS = ["restored", "filled pixels"]
PLACED = {
    "scale": (0.5, -0.25),
    "translate": (30, -7),
    "rotate": 20,
    "shear": [0.3],
    "affine": [[1, 0.1, 4], [0, 2, 5], [0, 0, 1]],
    "units": ("um", "um"),
    "axis_labels": ("down", "across"),
}


def same_place(layer, other, index, other_index=None):
    return np.allclose(layer.data_to_world(index), other.data_to_world(other_index or index))


def test_painting_with_the_mouse_and_running(viewer, dock, press, show, qtbot, sample):
    from qtpy.QtCore import QPoint, Qt

    image = viewer.add_image(sample.damaged, name="scan")
    widget = dock("Restore")
    press(widget, "New mask")
    mask = viewer.layers.selection.active
    assert (widget.image.value, widget.mask.value, mask.mode) == (image, mask, "paint")

    qtbot.wait(50)
    viewer.reset_view()
    canvas = viewer.window._qt_viewer.canvas.native
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=canvas.rect().center())
    assert mask.data[32, 32] == 1
    status = press(widget)

    expected = restore(sample.damaged, mask.data, uncertainty=True)
    assert [layer.name for layer in viewer.layers[2:]] == [f"scan {part}" for part in PARTS]
    assert [layer.visible for layer in viewer.layers[2:]] == [True, True]
    assert np.array_equal(viewer.layers["scan filled pixels"].data, expected.filled)
    names = {"region": "texture_region", "result": "image"}
    for count, part in enumerate(widget.showing.choices[::-1], 5):
        show(widget, part)
        top = viewer.layers[-2]  # under the outline
        assert (len(viewer.layers), top.visible, widget.showing.value) == (
            min(count, 9),
            True,
            part,
        )
        assert np.array_equal(top.data, getattr(expected, names.get(part, part)))
    assert viewer.layers["scan uncertainty"].colorbar.visible
    assert "estimates, not measurements" in status
    assert f"{expected.used['error_filled']:.3g} in the holes" in status
    assert not re.search(r"\d\. \d", status)
    assert f"{expected.sigma:.3g}" in status
    assert f"{expected.sigma:.3g}" in widget.sigma.native.placeholderText()

    viewer.layers.selection.active = mask
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=canvas.rect().center() + QPoint(90, 0))
    assert viewer.layers[-1] is mask


def test_results_lie_on_the_input_look_like_it_and_carry_their_record(
    viewer, dock, press, show, sample
):
    look = {"colormap": "magma", "contrast_limits": (20, 240), "gamma": 0.8}
    image = viewer.add_image(sample.damaged, name="scan", **PLACED, **look)
    widget = dock("Restore")
    widget.smoothing.value = 1.2
    press(widget, "New mask")
    widget.mask.value.paint((10, 50), 1)
    press(widget)
    assert np.array_equal(viewer.layers["scan filled pixels"].data, widget.mask.value.data)
    for part in "cartoon", "texture", "residual":
        show(widget, part)
    for layer in viewer.layers:
        assert same_place(layer, image, (63, 5))
        assert same_place(layer, image, (2, 60))
        assert (layer.units, layer.axis_labels) == (image.units, image.axis_labels)
    for layer in viewer.layers[2:]:
        record = json.loads(json.dumps(layer.metadata["dg3pd"]))
        assert (record["version"], record["settings"]["smoothing"]) == (__version__, 1.2)
    for layer in viewer.layers["scan restored"], viewer.layers["scan cartoon"]:
        assert (layer.colormap.name, layer.contrast_limits, layer.gamma) == (
            "magma",
            [20, 240],
            0.8,
        )
    for layer in viewer.layers["scan texture"], viewer.layers["scan residual"]:
        assert -layer.contrast_limits[0] == layer.contrast_limits[1] > 5


def test_running_again_updates_only_layers_that_the_user_left_alone(
    viewer, scan, dock, press, show
):
    own = viewer.add_image(np.ones((64, 64)), name="scan cartoon")
    widget = dock("Restore")
    widget.image.value = scan
    press(widget)
    restored, count = viewer.layers["scan restored"], len(viewer.layers)
    first = restored.data.copy()
    show(widget, "cartoon")
    widget.sigma.value = "0"
    press(widget)
    assert (viewer.layers[-2], len(viewer.layers)) == (restored, count)
    assert not np.array_equal(restored.data, first)
    assert restored.metadata["dg3pd"]["settings"]["sigma"] == 0

    show(widget, "region")
    region, count = viewer.layers["scan texture region"], count + 1
    region.data[:3] = 7
    restored.name, kept = "my best", restored.data
    press(widget)
    assert len(viewer.layers) == count + 2  # it keeps its filled pixels
    assert restored.data is kept
    assert np.all(region.data[:3] == 7)
    assert np.all(own.data == 1)

    widget.keep.value = True
    press(widget)
    assert len(viewer.layers) == count + 2 + len(PARTS)


def test_preview_takes_the_visible_part_and_gives_way_to_the_run(viewer, dock, press, sample):
    image = viewer.add_image(np.tile(sample.damaged, (2, 2)), name="scan", **PLACED)
    widget = dock("Restore")
    camera = camera_of(viewer)
    camera.center = image.data_to_world((90, 40))
    camera.zoom = 150
    assert "preview" in press(widget, "Preview")
    preview = viewer.layers[-1]
    start = np.round(image.world_to_data(preview.data_to_world((0, 0)))).astype(int)
    stop = start + preview.data.shape
    assert np.all((start > 0) & (start < (90, 40)) & (stop > (90, 40)) & (stop < 128))
    assert same_place(preview, image, (3, 9), tuple(start + np.array([3, 9])))

    press(widget)
    assert len(viewer.layers) == 1 + len(PARTS)
    whole = viewer.layers[-1]
    assert preview.metadata["dg3pd"]["sigma"] == whole.metadata["dg3pd"]["sigma"]
    part = whole.data[tuple(map(slice, start, stop))]
    assert np.std(preview.data - part) < 0.3 * np.std(whole.data - image.data)
    camera.center = (1e4, 1e4)
    assert "out of view" in press(widget, "Preview")


def test_stacks_go_whole_or_by_plane_under_a_flat_mask(viewer, dock, press, sample):
    stack = np.stack([sample.damaged, sample.damaged.T, 255 - sample.damaged])
    image = viewer.add_image(stack, name="scan", scale=(5, 1, 2), translate=(10, 0, 3))
    widget = dock("Restore")
    widget.shared_mask.value = True
    press(widget, "New mask")
    mask = widget.mask.value
    mask.paint((20, 30), 1)
    assert mask.data.shape == (64, 64)

    viewer.dims.set_point(0, 20)
    widget.planes.value = "This plane"
    press(widget)
    assert np.array_equal(viewer.layers[-2].data[0], restore(stack[2], mask.data).image)
    assert same_place(viewer.layers[-2], image, (0, 4, 5), (2, 4, 5))
    viewer.dims.roll()
    assert "last two axes" in press(widget)

    widget.planes.value = "All planes"
    press(widget)
    assert np.array_equal(viewer.layers[-2].data, restore(stack, mask.data).image)
    assert len(viewer.layers) == 2 + len(PARTS)


def rgba(grey):
    return np.dstack([grey, grey.T, 255 - grey, np.full_like(grey, 200)]).clip(0, 255).astype("u1")


KINDS = {
    "rgba": rgba,
    "offset": lambda grey: (grey + 30_000).astype(np.uint16),
    "nanometres": lambda grey: np.where(np.eye(64), np.nan, grey.astype(float) * 1e-12),
    "bool": lambda grey: grey > 128,
    "constant": lambda grey: np.full((1, 9, 7), 3, np.int8),
    "dask": lambda grey: da.from_array(grey, chunks=20),
    "multiscale zarr": lambda grey: [zarr.array(grey), zarr.array(grey[::2, ::2])],
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_layer_is_restored_at_full_resolution(viewer, dock, press, sample, kind):
    data = KINDS[kind](sample.damaged)
    image = viewer.add_image(data, name="scan", rgb=kind == "rgba")
    widget = dock("Restore")
    press(widget, "New mask")
    widget.mask.value.data[..., 3:5, 2:6] = 1
    press(widget)
    full = np.asarray(data[0] if image.multiscale else data)
    expected = restore(full, widget.mask.value.data, channel_axis=-1 if image.rgb else None)
    restored = viewer.layers["scan restored"]
    assert (restored.rgb, restored.data.dtype) == (image.rgb, full.dtype)
    assert np.array_equal(restored.data, expected.image)
    assert np.array_equal(viewer.layers["scan filled pixels"].data, expected.filled)


def test_an_additive_channel_is_replaced_rather_than_doubled(viewer, scan, dock, press):
    scan.blending = "additive"
    widget = dock("Restore")
    press(widget)
    press(widget, "Outline filled")
    assert [(layer.name, layer.blending) for layer in viewer.layers if layer.visible] == [
        ("scan restored", "additive")
    ]
    press(widget, "Flip")
    assert [layer for layer in viewer.layers if layer.visible] == [scan]
