"""A real viewer, shared by the tests and emptied after each, and ways to drive the widgets."""

import gc
import os
import sys
import threading

import numpy as np
import pytest

from napari_dg3pd import _samples

os.environ["NAPARI_CONFIG"] = ""  # napari neither reads nor writes the user's own settings

PATIENCE = 180_000  # milliseconds; the first run compiles, perhaps on a busy machine


@pytest.fixture(scope="session")
def display():
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if (sys.platform == "linux" and not screen) or os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        pytest.skip("napari needs a display; on Linux, install Xvfb")
    from napari.settings import get_settings

    assert get_settings().config_path is None


@pytest.fixture(scope="session")
def shared_viewer(display, request):
    import napari

    request.getfixturevalue("qapp")
    viewer = napari.Viewer()
    viewer.window.resize(1200, 700)
    gc.freeze()  # napari collects garbage after every layer that it removes
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(shared_viewer, qtbot):
    from napari_dg3pd._widgets.layers.compare import comparison
    from napari_dg3pd._widgets.panel import runner

    yield shared_viewer
    for widget in list(shared_viewer.window.dock_widgets.values()):
        shared_viewer.window.remove_dock_widget(widget.native)
    runner.end_all()
    comparison(shared_viewer).leave()
    shared_viewer.layers.clear()


@pytest.fixture
def dock(viewer):
    """Open a widget by its name in the Plugins menu."""
    return lambda name: viewer.window.add_plugin_dock_widget("napari-dg3pd", name)[1]


@pytest.fixture
def wait(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)


@pytest.fixture
def press(wait):
    """Click the button with this text, wait for its work to end, and return the status line."""

    def press(widget, text="Run", finish=True):
        from qtpy.QtWidgets import QPushButton

        (button,) = [one for one in widget.native.findChildren(QPushButton) if one.text() == text]
        assert button.isEnabled()
        button.click()
        if finish:
            wait(lambda: widget.run.enabled)
        return widget.status.value

    return press


@pytest.fixture
def show(wait):
    """Choose under "Show", and wait for the layer."""

    def show(widget, part):
        widget.showing.value = part
        wait(lambda: widget.run.enabled)

    return show


@pytest.fixture
def canvas(viewer):
    """What the canvas shows now."""

    def colours():
        from qtpy.QtWidgets import QApplication

        QApplication.processEvents()
        return viewer.screenshot(flash=False)[..., :3].astype(int)

    return colours


@pytest.fixture
def hold():
    """Make a widget's work wait, reporting a picture, until the returned event is set."""
    from napari_dg3pd import Progress

    def hold(widget):
        release, plan = threading.Event(), widget.plan

        def held_plan(window):
            work, picture = plan(window), np.zeros(window.shape, np.float32)

            def held(progress):
                while not release.wait(0.01):
                    progress(Progress("Holding", 0.25, picture.copy))
                return work(progress)

            return held

        widget.plan = held_plan
        return release

    return hold


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the next file dialogs with a path."""

    def choose(path):
        from qtpy.QtWidgets import QFileDialog

        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))

    return choose


@pytest.fixture(scope="session")
def sample():
    return _samples.fingerprint(64)


@pytest.fixture
def scan(viewer, sample):
    """A small damaged image called "scan", with its mask, in the viewer."""
    layer = viewer.add_image(sample.damaged, name="scan")
    viewer.add_labels(sample.mask.astype(np.uint8), name="scan mask")
    return layer
