"""Side by side, flipping and the outline."""

import numpy as np


def cells(viewer):
    boxes = viewer.canvas.grid.iter_viewboxes(viewer.layers)
    return [[viewer.layers[index].name for index in indices] for _, indices in boxes]


def shown(viewer):
    return [layer.name for layer in viewer.layers if layer.visible]


def test_side_by_side_and_outline_outlast_a_run_and_can_be_undone(viewer, scan, dock, press):
    widget = dock("Restore")
    assert "press Run first" in press(widget, "Side by side")
    press(widget)
    before, zoom = shown(viewer), viewer.scene.camera.zoom
    press(widget, "Side by side")
    assert cells(viewer) == [["scan"], ["scan restored"]]
    press(widget, "Outline filled")
    press(widget)
    assert cells(viewer) == [["scan"], ["scan restored", "scan filled pixels"]]
    assert viewer.layers[-1].contour == 1

    press(widget, "Outline filled")
    press(widget, "Side by side")
    assert not viewer.canvas.grid.enabled
    assert (shown(viewer), viewer.scene.camera.zoom) == (before, zoom)


def test_the_key_flips_what_the_canvas_shows(viewer, dock, press, qtbot, sample):
    from qtpy.QtCore import Qt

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
    assert shown(viewer) == ["scan"]
    assert np.array_equal(flip(), result)
