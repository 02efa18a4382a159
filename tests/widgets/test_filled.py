"""The user sees which pixels were invented, also in a result that is opened again."""

import numpy as np
import pytest
import tifffile

from napari_dg3pd._cli import main


@pytest.fixture
def holes():
    holes = np.zeros((48, 48), bool)
    holes[20:28, 10:30] = True
    return holes


@pytest.fixture
def marked(viewer, canvas):
    """Whether the canvas shows the amber of filled pixels."""

    def marked():
        viewer.reset_view()
        red, green, blue = np.moveaxis(canvas(), -1, 0)
        return bool(np.any((red > green + 20) & (green > blue + 50)))

    return marked


@pytest.mark.parametrize("name", ["Restore", "Enhance ridges"])
def test_filled_pixels_are_outlined_until_the_user_turns_that_off(
    viewer, dock, press, marked, whorl, holes, name
):
    widget = dock(name)
    widget.form.set({"effort": "fast"})
    for image in "first", "second":
        viewer.add_image(np.where(holes, np.nan, whorl(48)[0]), name=image)
        assert not marked()
        press(widget)
        assert marked()
        assert widget.outline_filled.native.isChecked()
        assert viewer.layers.selection.active.name in (f"{image} restored", f"{image} enhanced")
        press(widget, "Outline filled")
        if name == "Enhance ridges":  # the rest is the same for both
            break
        press(widget)
        assert not marked()


@pytest.mark.parametrize("reader", ["napari", "napari-dg3pd"])
def test_a_reopened_result_outlines_its_filled_pixels(
    viewer, dock, press, marked, rng, holes, tmp_path, monkeypatch, reader
):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", np.where(holes, np.nan, rng.normal(100, 5, holes.shape)))
    assert main(["restore", "in.tif", "-o", "out.tif", "--effort", "fast", "--quiet"]) == 0
    widget = dock("Restore")
    viewer.open("in.tif", plugin=reader)
    assert "is no result" in press(widget, "Outline filled")
    viewer.open("out.tif", plugin=reader)
    assert marked() == (reader != "napari")
    for on in True, False:
        press(widget, "Outline filled")
        assert marked() == widget.outline_filled.native.isChecked() == on
    outline = viewer.layers[-1]
    assert (len(viewer.layers), outline.contour) == (3, 1)
    assert np.array_equal(outline.data, holes)
