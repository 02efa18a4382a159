"""Cancelling, failing and being disturbed, in every widget."""

import subprocess
import sys
import threading

import dask.array as da
import numpy as np
import pytest
from qtpy.QtCore import QEvent, QObject

from napari_dg3pd._widgets.panel import runner

WIDGETS = [
    "Restore",
    "Decompose",
    "Segment texture",
    "Inpaint texture",
    "Denoise texture",
    "Analyse",
]


def idle(widget):
    return widget.run.enabled and widget.preview.enabled and not widget.cancel.enabled


def workers_have_ended():
    return all(job.ended.is_set() for job in list(runner._workers))


@pytest.mark.parametrize("name", WIDGETS)
def test_a_widget_survives_cancelling_failing_and_losing_its_input(
    name, viewer, dock, press, hold, wait, sample
):
    widget = dock(name)
    assert "Choose a layer" in press(widget)
    widget.input.value = viewer.add_image(sample.damaged - 128, name="<b>scan</b>")
    if hasattr(widget, "region"):
        widget.region.value = viewer.add_labels(np.ones((64, 64), np.uint8))
    before = list(viewer.layers)

    release = hold(widget)
    press(widget, finish=False)
    wait(lambda: len(viewer.layers) > len(before))
    assert "Holding" in widget.progress.native.text()
    assert (widget.progress.value, widget.run.enabled) == (25, False)
    assert "Cancelled" in press(widget, "Cancel", finish=False)
    assert idle(widget)
    assert list(viewer.layers) == before
    wait(workers_have_ended)

    def fail(progress):
        raise RuntimeError("out of order")

    plan, widget.plan = widget.plan, lambda window: fail
    assert "out of order" in press(widget)
    widget.plan = plan
    assert idle(widget)
    assert list(viewer.layers) == before

    press(widget, finish=False)
    viewer.layers.remove(before[0])
    wait(lambda: idle(widget))
    assert '"<b>scan</b>" was deleted' in widget.status.value
    assert widget.status.native.textFormat().name == "PlainText"
    assert list(viewer.layers) == before[1:]

    release.set()
    widget.input.value = viewer.add_layer(before[0])
    assert "preview of the visible part" in press(widget, "Preview")
    assert idle(widget)


@pytest.mark.parametrize(
    ("elapsed", "fraction", "words"),
    [(1, 0.1, ""), (9, 0, ""), (6, 0.25, "20 s"), (60, 0.25, "3 min"), (1300, 0.25, "1 h 5 min")],
)
def test_long_runs_tell_the_time_left(elapsed, fraction, words):
    assert runner.time_left(elapsed, fraction) == (words and f"About {words} left.")


def test_opening_a_widget_compiles_in_the_background(dock, wait, monkeypatch):
    threads = []
    compile_kernels = "napari_dg3pd._method.operations.restoring.compile_kernels"
    monkeypatch.setattr(compile_kernels, lambda _: threads.append(threading.current_thread()))
    runner.warm_up.cache_clear()
    widget = dock("Segment texture")
    wait(lambda: threads)
    assert (threads[0] is threading.main_thread(), idle(widget)) == (False, True)


def test_an_older_napari_gets_one_sentence(dock, monkeypatch):
    monkeypatch.setattr("napari.__version__", "0.6.6")
    (status,) = dock("Restore")
    assert (
        status.value == "DG3PD needs napari 0.7 or newer, but this is 0.6.6; please update napari."
    )


def test_the_real_solver_shows_pictures_and_stops_when_cancelled(viewer, scan, dock, press, wait):
    widget = dock("Restore")
    widget.method.value, widget.iterations.value, widget.tolerance.value = "paper", 100_000, "0"
    press(widget, finish=False)
    wait(lambda: "scan (running)" in viewer.layers)
    first = viewer.layers[-1].data
    wait(lambda: viewer.layers[-1].data is not first)
    assert viewer.layers.selection.active.name == "scan mask"
    job = widget.runner._worker
    press(widget, "Cancel")
    wait(job.ended.is_set)
    assert isinstance(job.error, runner.Cancelled)
    assert len(viewer.layers) == 2


def test_cancel_does_not_wait_for_a_step_that_cannot_be_interrupted(
    viewer, scan, dock, press, wait
):
    widget, stuck, results = dock("Restore"), threading.Event(), []
    widget.start(lambda progress: stuck.wait(), results.append)
    wait(lambda: widget.runner._worker.begun)
    press(widget, "Cancel", finish=False)
    was_idle = idle(widget)
    stuck.set()
    wait(workers_have_ended)
    assert was_idle
    assert not results


def test_two_widgets_run_at_once(viewer, scan, dock, press, wait):
    widgets = [dock("Restore"), dock("Decompose")]
    for widget in widgets:
        press(widget, finish=False)
    wait(lambda: all(map(idle, widgets)))
    assert "scan restored" in viewer.layers
    assert "scan split texture" in viewer.layers


def test_closing_the_dock_ends_its_run(viewer, scan, dock, press, hold, wait):
    widget = dock("Restore")
    hold(widget)
    press(widget, finish=False)
    wait(lambda: len(viewer.layers) == 3)
    viewer.window.remove_dock_widget(widget.native)
    wait(workers_have_ended)
    assert len(viewer.layers) == 2


ENDINGS = {
    "viewer closed": "viewer.close(); wait(job.ended.is_set)",
    "window closed": "QTimer.singleShot(0, window.close); napari.run(); job.ended.wait()",
    "File > Exit": "QTimer.singleShot(0, lambda: window.close(quit_app=True)); napari.run()",
    "script ends": "",
    "script ends, with a worker slow to return": (
        "tell = job.ended.set; job.ended.set = lambda: (tell(), time.sleep(0.3))"
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_leaving_napari_ends_a_run(display, ending):
    script = f"""
import time, napari, numpy
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication

def wait(condition):
    while not condition():
        QApplication.processEvents()
        time.sleep(0.01)

viewer = napari.Viewer()
viewer.add_image(numpy.random.default_rng(0).random((256, 256)))
widget = viewer.window.add_plugin_dock_widget("napari-dg3pd", "Decompose")[1]
widget.iterations.value, widget.tolerance.value = 100_000, "0"
widget.run.native.click()
job, window = widget.runner._worker, widget.native.window()
wait(lambda: len(viewer.layers) == 2)
{ENDINGS[ending]}
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=180
    )
    assert ended.returncode == 0, ended.stderr
    assert "Traceback" not in ended.stderr


def test_bad_input_gets_one_sentence(viewer, scan, dock, press):
    widget = dock("Restore")
    widget.sigma.value = "lots"
    assert press(widget) == "Noise level is 'lots', but must be a number from 0 up."
    widget.sigma.value = ""
    widget.mask.value.data[:] = 1
    assert "known" in press(widget)
    widget.mask.value.translate = (500, 0)
    assert "lies outside the image" in press(widget)
    widget.mask.value = scan
    assert "its own mask" in press(widget)
    assert len(viewer.layers) == 2


@pytest.mark.parametrize("name", ["Restore", "Decompose"])
def test_a_stack_larger_than_memory_is_refused_whole_and_works_by_plane(viewer, dock, press, name):
    stack = da.zeros((10**4, 10**4, 64, 64), chunks=(100, 100, 64, 64), dtype=np.uint8)
    viewer.add_image(stack, contrast_limits=(0, 1))
    widget = dock(name)
    assert "GB of memory" in press(widget)
    widget.planes.value = "This plane"
    press(widget)
    assert viewer.layers[-1].data.shape == (1, 1, 64, 64)


def test_the_progress_bar_rests_while_nothing_changes(viewer, scan, dock, press, qtbot):
    class Paints(QObject):
        count = 0

        def eventFilter(self, watched, event):
            self.count += event.type() == QEvent.Type.Paint
            return False

    widget, paints, release = dock("Restore"), Paints(), threading.Event()
    widget.start(lambda progress: release.wait(), lambda _: None)
    qtbot.wait(300)
    for control in widget.progress, widget.status:
        control.native.installEventFilter(paints)
    qtbot.wait(700)
    in_view = widget.progress.native.isVisible()
    release.set()
    assert in_view
    assert paints.count <= 4  # an animated bar has some forty
