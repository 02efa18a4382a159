"""The controls for the settings, and their file."""

import numpy as np
from npe2 import PluginManifest

from napari_dg3pd import load_settings, save_settings
from napari_dg3pd._settings import SPECS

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
    from qtpy.QtWidgets import (
        QAbstractButton,
        QAbstractSpinBox,
        QComboBox,
        QLabel,
        QScrollArea,
        QTextBrowser,
    )

    offered = PluginManifest.from_distribution("napari-dg3pd").contributions.widgets
    widgets = [dock(widget.display_name) for widget in offered]
    window = widgets[0].native.window()
    wait(lambda: len(window.tabifiedDockWidgets(widgets[0].native.parent())) == len(offered) - 1)
    assert window.minimumSizeHint().height() <= 700
    for widget in widgets:
        body = widget.native.findChild(QScrollArea).widget()
        assert body.sizeHint().height() <= 600
        assert body.minimumSizeHint().width() <= 350
        for kind in (QAbstractButton, QAbstractSpinBox, QComboBox):
            for control in body.findChildren(kind):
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
