"""The widgets take up what the user opens and paints."""

import numpy as np
import pytest

from napari_dg3pd._widgets.layers.quirks import camera_of


def test_a_new_image_becomes_the_input_and_nothing_of_the_old_one_stays(viewer, scan, dock, press):
    widget = dock("Restore")
    mask, widget.effort.value = widget.mask.value, "fast"
    press(widget)
    other = viewer.add_image(np.eye(8), name="other")
    viewer.add_labels(np.eye(8, dtype=int), name="cells")
    assert (widget.image.value, widget.mask.value) == (other, None)
    assert widget.status.value == "Mark any damage, and press Run."
    assert widget.sigma.native.placeholderText() == "automatic"
    widget.image.value = scan
    scan.name, mask.name = "first", "second"
    assert (widget.image.value, widget.mask.value) == (scan, mask)
    assert widget.image.current_choice == "first"


def test_strokes_on_naparis_own_labels_are_never_ignored_in_silence(viewer, dock, press, sample):
    viewer.add_image(sample.damaged, name="scan")
    widget = dock("Restore")
    widget.effort.value = "fast"
    viewer._new_labels()
    first = viewer.layers[-1]
    assert widget.mask.value is first
    first.paint((9, 9), 1)
    second = viewer.add_labels(np.zeros((64, 64), int), name="notes")
    second.paint((30, 30), 1)
    assert widget.mask.value is first
    assert '"notes" do not count as damage' in press(widget)
    press(widget, "Use as mask")
    assert (widget.mask.value, widget.use_as_mask.visible) == (second, False)
    assert dock("Decompose").mask.value is second


def test_the_live_preview_follows_strokes_and_smoothing(viewer, scan, dock, press, wait):
    def refreshed(test):
        wait(lambda: "scan restored preview" in viewer.layers and test(record()))

    def record():
        return viewer.layers["scan restored preview"].metadata["dg3pd"]

    widget = dock("Restore")
    mask = widget.mask.value
    viewer.reset_view()
    press(widget, "Edit mask")
    widget.live_preview.value = True
    refreshed(lambda record: record["settings"]["effort"] == "fast")
    sigma, count = record()["sigma"], record()["filled"]["pixels"]
    mask.brush_size = 3
    mask.paint(tuple(np.argwhere(mask.data == 0)[900]), 1)
    refreshed(lambda record: record["filled"]["pixels"] > count)
    assert (viewer.layers[-1], viewer.layers.selection.active, mask.mode) == (mask, mask, "paint")
    mask.undo()
    refreshed(lambda record: record["filled"]["pixels"] == count)

    widget.smoothing.value = 2
    wait(lambda: widget.previewer.busy)
    stale, widget.smoothing.value = widget.previewer._worker, 0.5
    widget._trigger._fire()
    assert stale.abort_requested
    refreshed(lambda record: record["settings"]["smoothing"] == 0.5)
    assert (record()["sigma"], widget.effort.value, widget.run.enabled) == (sigma, "normal", True)
    widget.live_preview.value = False
    assert mask.contour == 0


def test_the_live_preview_starts_in_the_middle_and_follows_pan_and_zoom(
    viewer, dock, wait, rng, monkeypatch
):
    def covers(*point):
        cutout = widget.comparison.run and widget.comparison.run.cutout
        return cutout and all(
            s.start <= at < s.stop for s, at in zip(cutout.box, point, strict=True)
        )

    monkeypatch.setattr("napari_dg3pd._widgets.restore.GLIMPSE", 24)
    viewer.add_image(rng.normal(100, 5, (96, 96)), name="scan")
    widget, shapes, camera = dock("Restore"), [], camera_of(viewer)
    finish = widget.finish
    widget.finish = lambda made: (shapes.append(made.outputs[-1].data.shape), finish(made))
    viewer.reset_view()
    widget.live_preview.value = True
    wait(lambda: covers(0, 0))
    assert shapes == [(24, 24), (96, 96)]
    camera.center, camera.zoom = (10, 10), 100
    wait(lambda: covers(10, 10) and not covers(48, 48))
    camera.center = (80, 80)
    wait(lambda: covers(80, 80))
    assert not covers(10, 10)


@pytest.mark.parametrize("deleted", [False, True])
def test_the_next_image_of_the_same_name_does_not_get_the_mask(viewer, scan, dock, deleted):
    widget = dock("Restore")
    assert widget.mask.value is viewer.layers["scan mask"]
    if deleted:
        viewer.layers.remove(scan)
    other = viewer.add_image(scan.data.T, name="scan")
    assert (widget.image.value, widget.mask.value) == (other, None)
    assert dock("Decompose").mask.value is None


def test_a_mask_may_be_chosen_before_its_image(viewer, dock):
    first, _ = (viewer.add_image(np.eye(16), name=name) for name in ("first", "second"))
    holes = viewer.add_labels(np.eye(16, dtype=int), name="holes")
    widget = dock("Restore")
    widget.mask.value, widget.image.value = holes, first
    assert widget.mask.value is holes
    viewer.layers.remove(first)
    viewer.add_image(np.eye(16), name="third")
    assert widget.mask.value is None


def test_strokes_that_were_made_for_another_image_are_not_adopted(viewer, dock):
    first = viewer.add_image(np.eye(16), name="first")
    strokes = viewer.add_labels(np.zeros((16, 16), int), name="first - Labels")
    strokes.paint((9, 9), 1)
    viewer.add_image(np.eye(16), name="second")
    widget = dock("Restore")
    assert widget.mask.value is None
    widget.image.value = first
    assert widget.mask.value is strokes
