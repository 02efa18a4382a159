"""The buttons that make a mask."""

import imageio.v3 as iio
import numpy as np
import pytest
from napari.layers import Image
from qtpy.QtCore import QPoint, Qt
from roifile import ROI_TYPE, ImagejRoi

from napari_dg3pd._widgets.layers.quirks import add_quietly


def test_helpers_add_to_the_mask_and_leave_brush_and_undo_working(viewer, dock, press):
    image = np.random.default_rng(0).normal(100, 5, (2, 30, 40))
    image[0, 5, 6], image[1, 20, 30] = np.nan, 0
    viewer.add_image(image, name="scan")
    widget = dock("Restore")
    widget.damage.value = "Saturated pixels"
    assert "Nothing was found" in press(widget, "Add to mask")
    for kind in "NaN pixels", "Zero pixels":
        widget.damage.value = kind
        press(widget, "Add to mask")
    mask = widget.mask.value
    assert len(viewer.layers) == 2
    assert np.argwhere(mask.data).tolist() == [[0, 5, 6], [1, 20, 30]]
    press(widget, "Grow")
    assert mask.data.sum() == 18
    mask.undo()
    assert mask.data.sum() == 2
    assert (viewer.layers.selection.active, mask.mode) == (mask, "paint")
    mask.paint((0, 15, 15), 1)
    assert mask.data[0, 15, 15] == 1


def test_a_shapes_mask_is_used_as_it_is_and_grown_in_a_copy(viewer, dock, press, sample):
    viewer.add_image(sample.damaged, name="scan", scale=(2, 2))
    shapes = viewer.add_shapes([[[19, 19], [19, 39], [29, 39], [29, 19]]], name="mask")
    widget = dock("Restore")
    press(widget)
    expected = np.zeros((64, 64), bool)
    expected[10:15, 10:20] = True
    assert np.array_equal(viewer.layers["scan filled pixels"].data, expected)
    press(widget, "Grow")
    expected[9:16, 9:21] = True
    assert np.array_equal(widget.mask.value.data, expected)
    assert len(shapes.data) == 1


def test_a_mask_file_is_laid_on_the_image(viewer, dock, press, choose_file, sample, tmp_path):
    image = viewer.add_image(sample.damaged, name="scan", scale=(0.1, 0.2), translate=(5, 5))
    widget = dock("Restore")
    choose_file(tmp_path / "holes.png")
    iio.imwrite(tmp_path / "holes.png", sample.mask[:50].astype(np.uint8) * 255)
    assert "(50, 64), but the image has (64, 64)" in press(widget, "Load mask…")
    iio.imwrite(tmp_path / "holes.png", sample.mask.astype(np.uint8) * 255)
    press(widget, "Load mask…")
    assert np.array_equal(widget.mask.value.data, sample.mask)
    assert np.allclose(widget.mask.value.extent.world, image.extent.world)


def test_a_selection_of_imagej_is_a_mask(viewer, dock, press, choose_file, rng, tmp_path):
    viewer.add_image(rng.normal(size=(2, 20, 30)), name="scan")
    place = {"top": 2, "bottom": 3, "left": 5, "right": 7, "position": 2}
    ImagejRoi(roitype=ROI_TYPE.RECT, **place).tofile(tmp_path / "a.roi")
    widget = dock("Restore")
    choose_file(tmp_path / "a.roi")
    press(widget, "Load mask…")
    assert np.argwhere(widget.mask.value.data).tolist() == [[1, 2, 5], [1, 2, 6]]


@pytest.mark.parametrize("first", ["New mask", "Defaults"])
def test_one_button_finds_the_damage_as_a_stroke_to_undo(viewer, dock, press, rng, first):
    image = rng.normal(100, 5, (40, 48))
    image[5, 6], image[20] = 400, 0
    viewer.add_image(image, name="scan")
    widget = dock("Restore")
    press(widget, first)
    assert "Added 49 pixels" in press(widget, "Find damage")
    mask = widget.mask.value
    assert np.array_equal(mask.data, np.abs(image - 100) > 50)
    mask.undo()
    assert not mask.data.any()


def test_a_rough_stroke_is_fitted_in_one_step(viewer, dock, press, rng):
    image, stroke = rng.normal(100, 5, (60, 60)), np.zeros((60, 60), np.uint8)
    image[29:32, 15:45], stroke[20:40, 10:50] = 250, 2
    viewer.add_image(image, name="scan")
    mask = viewer.add_labels(stroke.copy(), name="scan mask")
    assert "freed" in press(dock("Restore"), "Fit to damage")
    assert mask.data[28:33, 14:46].all()
    assert not mask.data[:26].any()
    mask.undo()
    assert np.array_equal(mask.data, stroke)


def test_find_damage_points_to_the_tool_for_creases(viewer, dock, press, whorl):
    viewer.add_image(whorl(48)[0], name="print")
    widget = dock("Restore")
    assert '"Creases in ridges" under "Creases, and more tools"' in press(widget, "Find damage")
    widget.damage.value = "Creases in ridges"
    assert "more tools" not in press(widget, "Add to mask")


def test_the_brush_leaves_no_black_square(viewer, dock, press, canvas, qtbot):
    viewer.add_image(np.ones((40, 40)), name="scan", contrast_limits=(0, 1))
    widget = dock("Restore")
    viewer.reset_view()
    before = canvas()
    press(widget, "New mask")
    native = viewer.window._qt_viewer.canvas.native
    viewer.mouse_over_canvas = True
    qtbot.mousePress(native, Qt.MouseButton.LeftButton, pos=native.rect().center())
    qtbot.mouseMove(native, native.rect().center() + QPoint(5, 5))
    qtbot.mouseRelease(native, Qt.MouseButton.LeftButton)
    assert widget.mask.value.data.any()
    cover = Image(np.ones((40, 40)), contrast_limits=(0, 1))
    viewer.layers.selection.active = add_quietly(viewer, cover)  # as a result arrives
    viewer.mouse_over_canvas = False
    assert np.array_equal(canvas(), before)
