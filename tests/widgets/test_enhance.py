"""The Enhance ridges widget in a real viewer."""

import numpy as np
import pytest
from napari.layers import Vectors
from PIL import Image

from napari_dg3pd import enhance_ridges


@pytest.fixture
def finger(viewer, whorl):
    return viewer.add_image(whorl()[0], name="thumb", scale=(50.8, 50.8), units=("um", "um"))


def test_a_run_adds_the_print_and_its_maps_and_updates_them(viewer, dock, press, finger):
    widget = dock("Enhance ridges")
    assert widget.ppi.native.placeholderText() == "automatic (500)"
    press(widget, "New mask")
    widget.mask.value.data[40:48, 70:100] = 1
    assert "500 ppi, by the image's pixel size" in press(widget)
    ridges = enhance_ridges(finger.data, widget.mask.value.data, ppi=500)
    layers = {layer.name.removeprefix("thumb "): layer for layer in viewer.layers}
    expected = {"enhanced": ridges.image, "ridge region": ridges.region}
    expected |= {"filled ridges": ridges.filled, "ridge quality": ridges.quality}
    expected |= {"ridge period": ridges.period * ridges.region}
    for name, array in expected.items():
        assert np.array_equal(layers[name].data, array)
        assert list(layers[name].scale) == [50.8, 50.8]
    on_top = "enhanced", "guessed ridges", "filled ridges"
    assert list(viewer.layers)[-3:] == [layers[name] for name in on_top]
    strokes = layers["ridge orientation"]
    assert isinstance(strokes, Vectors)
    starts, lines = strokes.data[:, 0], strokes.data[:, 1]
    spokes = starts + lines / 2 - 87.5
    across = np.sum(spokes * lines, 1) / np.hypot(*spokes.T) / np.hypot(*lines.T)
    assert np.median(np.abs(across)) < 0.1
    assert layers["guessed ridges"].visible
    assert layers["guessed ridges"].data[40:48, 70:100].all()
    press(widget, "Swipe")
    widget.ppi.value = "520"
    assert "520 ppi, as given" in press(widget)
    assert widget.comparison.leave() == "swipe"
    assert set(viewer.layers) == set(layers.values())


def test_a_region_that_was_corrected_with_the_brush_is_used(viewer, dock, press, finger):
    widget = dock("Enhance ridges")
    assert "press Run first" in press(widget, "Edit region")
    press(widget)
    press(widget, "Edit region")
    region = viewer.layers.selection.active
    region.brush_size = 100
    region.paint((88, 140), 0)
    corrected = region.data.copy()
    assert 'The region is that of "thumb ridge region"' in press(widget)
    assert widget.mask.value is None
    assert np.array_equal(region.data, corrected)
    image = viewer.layers["thumb enhanced"].data
    assert np.ptp(image[80:96, 140:160]) <= 1 < 200 < np.ptp(image[80:96, 30:50])
    assert not viewer.layers["thumb ridge quality"].data[corrected == 0].any()


def test_the_user_can_say_that_the_ridges_are_light(viewer, dock, press, finger, whorl):
    widget, (_, waves, inside) = dock("Enhance ridges"), whorl()
    widget.ridges.value = "light"
    assert "taken to be light" in press(widget)
    assert np.corrcoef(viewer.layers["thumb enhanced"].data[inside], waves[inside])[0, 1] > 0.8


def test_bad_choices_and_blank_images_are_named(viewer, dock, press):
    widget = dock("Enhance ridges")
    assert "Choose a layer" in press(widget)
    viewer.add_image(np.zeros((2, 60, 60)))
    widget.ppi.value = "many"
    assert "Resolution is 'many'" in press(widget)
    widget.ppi.value = ""
    assert "No print was found" in press(widget)


def test_a_colour_file_is_saved_grey_with_its_resolution(
    viewer, dock, press, whorl, choose_file, tmp_path
):
    Image.fromarray(np.dstack([whorl()[0]] * 3)).save(tmp_path / "a.png", dpi=(500, 500))
    viewer.open(tmp_path / "a.png", plugin="napari")
    widget = dock("Enhance ridges")
    assert "by the image's pixel size" in press(widget)
    choose_file(tmp_path / "b.png")
    assert "Saved b.png" in press(widget, "Save result…")
    with Image.open(tmp_path / "b.png") as saved:
        assert np.array_equal(saved, viewer.layers["a enhanced"].data)
        assert saved.info["dpi"] == pytest.approx((500, 500), abs=0.1)
