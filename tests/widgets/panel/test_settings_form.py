"""The controls for the settings, and their file."""

from types import SimpleNamespace

import numpy as np
from npe2 import PluginManifest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QLabel,
    QScrollArea,
    QTextBrowser,
)

from napari_dg3pd import load_settings, save_settings
from napari_dg3pd._settings import SPECS
from napari_dg3pd._widgets.panel import memory

DEFAULTS = {name: spec.default for name, spec in SPECS.items()}


def test_settings_are_loaded_saved_and_reset_exactly(dock, press, choose_file, tmp_path):
    chosen = {"sigma": 3.25e-10, "tolerance": 1e-7, "patch_size": 9, "single_region": True}
    save_settings(tmp_path / "in.json", chosen)
    for name in "Restore", "Denoise texture":
        widget = dock(name)
        choose_file(tmp_path / "in.json")
        press(widget, "Load…")
        widget.neighbours.value = 7
        choose_file(tmp_path / "out.json")
        press(widget, "Save…")
        saved = load_settings(tmp_path / "out.json")
        assert DEFAULTS | saved == DEFAULTS | chosen | {"neighbours": 7}
        press(widget, "Defaults")
        assert DEFAULTS | widget.form.to_save() == DEFAULTS


def test_a_bad_file_is_named_and_changes_nothing(dock, press, choose_file, tmp_path):
    widget = dock("Restore")
    widget.sigma.value = "4"
    (tmp_path / "bad.json").write_text('{"format_version": 1, "settings": {"sgima": 1}}')
    choose_file(tmp_path / "bad.json")
    assert "did you mean 'sigma'" in press(widget, "Load…")
    assert widget.form.values() == DEFAULTS | {"sigma": 4}


def test_all_widgets_together_fit_a_laptop_and_explain_every_control(viewer, dock, wait):
    offered = PluginManifest.from_distribution("napari-dg3pd").contributions.widgets
    height = viewer.window._qt_window.height()
    widgets = [dock(widget.display_name) for widget in offered[:2]]
    wait(lambda: viewer.window._qt_window.tabifiedDockWidgets(widgets[0].native.parent()))
    assert viewer.window._qt_window.height() == height
    widgets += [dock(widget.display_name) for widget in offered[2:]]
    window = widgets[0].native.window()
    wait(lambda: len(window.tabifiedDockWidgets(widgets[0].native.parent())) == len(offered) - 1)
    assert window.minimumSizeHint().height() <= 700
    for widget in widgets:
        body = widget.native.findChild(QScrollArea).widget()
        assert body.sizeHint().height() <= 600
        assert body.minimumSizeHint().width() <= 350
        assert widget.native.minimumSizeHint().width() <= 350
        for kind in (QAbstractButton, QAbstractSpinBox, QComboBox):
            for control in widget.native.findChildren(kind):
                assert control.toolTip() or not hasattr(control, "_magic_widget")
    restore = widgets[0]
    in_view = {name for name in SPECS if getattr(restore, name).native.isVisibleTo(restore.native)}
    assert in_view == {"sigma", "smoothing", "stripes"}
    assert (restore.method.value, restore.method.current_choice) == ("refined", "best picture")
    titles = [widget.native.parent().windowTitle() for widget in widgets]
    assert titles == ["Restore", "Enhance", "Decompose", "Segment", "Inpaint", "Denoise", "Analyse"]
    restore.native.findChild(QLabel, "help").linkActivated.emit("manual")
    manual = restore.native.findChild(QTextBrowser)
    assert "Compare and save" in manual.toPlainText()
    manual.close()


def test_the_noise_level_takes_a_value_for_each_channel(viewer, dock, press):
    image = np.random.default_rng(0).integers(60, 130, (32, 32, 4), np.uint8)
    viewer.add_image(image, name="rgba", rgb=True)
    widget = dock("Decompose")
    widget.sigma.value = "3, 6"
    assert "2 values, but the image has 4 channels" in press(widget)
    widget.sigma.value = "3, 6.5,12, 0"
    press(widget)
    for name in "Segment texture", "Inpaint texture", "Denoise texture":
        press(dock(name))
    assert viewer.layers["rgba restored in stages"].metadata["dg3pd"]["sigma"] == [3, 6.5, 12, 0]
    for name in "Restore", "Analyse":
        widget = dock(name)
        widget.form.set({"sigma": [3.0, 6.5, 12.0, 0.0]})
        assert widget.sigma.value == "3, 6.5, 12, 0"
        assert "sigma" not in press(widget)
    assert widget.figures
    assert viewer.layers["rgba restored"].metadata["dg3pd"]["sigma"] == [3, 6.5, 12, 0]


def test_changes_are_marked_and_those_made_by_hand_come_back(
    viewer, dock, press, qtbot, tmp_path, monkeypatch
):
    def marked():
        return {name for name in SPECS if getattr(widget, name).native.styleSheet()}

    def reopen():
        viewer.window.remove_dock_widget(widget.native)
        return dock("Restore")

    config = SimpleNamespace(config_path=tmp_path / "settings.yaml")
    monkeypatch.setattr(memory, "get_settings", lambda: config)
    (file := tmp_path / "napari-dg3pd" / "Restore.json").parent.mkdir()
    file.write_text("damaged")
    widget = dock("Restore")
    assert not marked()
    qtbot.keyClick(widget.effort.native, Qt.Key.Key_Down)
    for key in Qt.Key.Key_Up, Qt.Key.Key_Return:
        qtbot.keyClick(widget.smoothing.native, key)
    qtbot.keyClicks(widget.sigma.native, "4\r")  # it belongs to one image
    widget.dtype.value = "float32"  # as a program does
    assert marked() == {"effort", "smoothing", "sigma", "dtype"}
    press(widget, "▸ More settings (2 changed)")

    widget = reopen()
    assert widget.form.values() == DEFAULTS | {"effort": "fast", "smoothing": 1.1}
    assert marked() == {"effort", "smoothing"}
    assert "Kept from last time: Smoothing, Effort." in widget.status.value
    assert "Kept" not in press(widget, "Defaults")
    assert (marked(), load_settings(file)) == (set(), {})


def test_run_and_the_status_stay_in_view_under_all_settings(viewer, dock, press, wait, rng):
    def is_whole(control):
        return control.native.visibleRegion().boundingRect() == control.native.rect()

    viewer.add_image(np.where(np.eye(32), np.nan, rng.normal(100, 5, (32, 32))))
    widget = dock("Restore")
    viewer.window.resize(1200, 700)
    widget.effort.value = "fast"
    said = press(widget)
    widget.method.value = "paper"
    for fold, _ in widget.form._folds:
        fold.heading.native.click()
    bar = widget.native.findChild(QScrollArea).verticalScrollBar()
    wait(lambda: bar.value() > 0)
    assert all(map(is_whole, [widget.run, widget.cancel, widget.status, widget.status.more]))
    assert widget.status.native.text() == said.splitlines()[0] != said
    assert press(widget, "▸ Details") == widget.status.native.text() == said
