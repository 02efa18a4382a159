"""The swipe, side by side, flipping and the outlines."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QWidget

from napari_dg3pd._widgets.layers.captions import Captions
from napari_dg3pd._widgets.layers.quirks import camera_of, grid_of


def cells(viewer):
    count = grid_of(viewer).stride
    return [shown(viewer.layers[at : at + count]) for at in range(0, len(viewer.layers), count)]


def shown(layers):
    return [layer.name for layer in layers if layer.visible]


def down(widget):
    names = ["swipe", "side_by_side", "flip", "outline_filled", "outline_doubtful"]
    return [name for name in names if getattr(widget, name).native.isChecked()]


def test_side_by_side_and_outlines_outlast_a_run_and_can_be_undone(viewer, scan, dock, press):
    widget = dock("Restore")
    assert "press Run first" in press(widget, "Side by side")
    assert down(widget) == []
    press(widget)
    press(widget, "Outline filled")
    before, zoom = shown(viewer.layers), camera_of(viewer).zoom
    press(widget, "Side by side")
    assert cells(viewer) == [["scan"], ["scan restored"]]
    press(widget, "Outline filled")
    press(widget)
    press(widget, "Outline doubtful")
    right = ["scan restored", "scan filled pixels", "scan doubtful places"]
    assert (cells(viewer), viewer.layers[-1].contour) == ([["scan"], right], 1)
    assert down(widget) == ["side_by_side", "outline_filled", "outline_doubtful"]

    for text in "Outline filled", "Outline doubtful", "Side by side":
        press(widget, text)
    assert (grid_of(viewer).enabled, down(widget), len(viewer.layers)) == (False, [], 5)
    assert (shown(viewer.layers), camera_of(viewer).zoom) == (before, zoom)


def test_a_swipe_has_the_plain_input_on_the_left_of_a_line_that_is_dragged(
    viewer, scan, dock, press, canvas, qtbot, wait
):
    widget = dock("Restore")
    press(widget)
    press(widget, "Outline filled")
    viewer.reset_view()
    result = canvas()
    press(widget, "Flip")
    plain = canvas()
    assert (down(widget), np.ptp(plain, axis=-1).max()) == (["flip"], 0)  # no tint of the mask
    press(widget, "Swipe")
    captions = widget.comparison.swipe._captions
    assert (captions.left.text(), captions.right.text()) == ("◀ input", "result ▶")
    for step in (0, 60):
        qtbot.mousePress(captions.right, Qt.MouseButton.LeftButton, pos=QPoint(0, 5))
        qtbot.mouseMove(captions.right, QPoint(step, 5))
        qtbot.mouseRelease(captions.right, Qt.MouseButton.LeftButton)
        at, both = result.shape[1] // 2 + step, canvas()
        # Where two pixels meet, a narrower texture may round to the other one.
        assert np.mean(both[:, : at - 12] == plain[:, : at - 12]) > 0.98
        assert np.array_equal(both[:, at + 12 :], result[:, at + 12 :])
    viewer.layers.remove("scan restored")
    wait(lambda: not down(widget))
    assert "scan (swipe)" not in viewer.layers


def test_input_and_result_keep_one_look(viewer, scan, dock, press):
    press(dock("Restore"))
    result = viewer.layers["scan restored"]
    scan.contrast_limits, result.gamma, result.colormap = (40, 90), 0.5, "green"
    for layer in scan, result:
        assert (layer.contrast_limits, layer.gamma, layer.colormap.name) == ([40, 90], 0.5, "green")


def test_the_key_flips_what_the_canvas_shows(viewer, dock, press, qtbot, sample):
    def flip():
        canvas = viewer.window._qt_viewer.canvas.native
        qtbot.keyClick(canvas, Qt.Key.Key_F, Qt.KeyboardModifier.ShiftModifier)
        return viewer.screenshot(flash=False)

    viewer.add_image(sample.damaged, name="scan")
    widget = dock("Restore")
    widget.keep.value = True
    press(widget)
    press(widget)
    result = viewer.screenshot(flash=False)
    assert not np.array_equal(flip(), result)
    assert shown(viewer.layers) == ["scan"]
    assert np.array_equal(flip(), result)


def test_captions_go_once_they_could_be_false(viewer, dock, press, wait, show, sample):
    viewer.add_image(np.stack([sample.damaged[:32, :32]] * 2), name="scan")
    widget, layers = dock("Restore"), viewer.layers
    widget.effort.value, widget.planes.value = "fast", "This plane"
    press(widget)
    press(widget, "Swipe")
    show(widget, "region")
    assert shown(layers) == ["scan restored", "scan texture region", "scan (swipe)"]
    press(widget, "Swipe")
    for mode, upset in [
        ("Side by side", lambda: layers.remove("scan filled pixels")),
        ("Side by side", lambda: layers.move(layers.index("scan restored"), 0)),
        ("Swipe", lambda: layers.remove("scan (swipe)")),
        ("Swipe", lambda: viewer.window.remove_dock_widget(dock("Decompose").native)),
        ("Swipe", viewer.dims.transpose),
    ]:
        before = press(widget, mode)
        assert widget.comparison.mode
        upset()
        wait(lambda: not widget.comparison.mode)
    assert "2-D view first" in press(widget, "Swipe")
    viewer.dims.transpose()
    assert press(widget, "Swipe") == before


def test_captions_can_be_removed_after_the_viewer_has_closed(display, qtbot):
    canvas = QWidget()
    captions = Captions(canvas)
    with qtbot.waitSignal(captions.left.destroyed):
        canvas.deleteLater()
    captions.remove()  # an error here, in Qt's event loop, would abort the process
    with pytest.raises(RuntimeError, match="deleted"):
        captions.left.text()
