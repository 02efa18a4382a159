"""A mask of the image's size is matched pixel for pixel, whatever scale its file has."""

import numpy as np
import pytest
from PIL import Image

LAID = "matched pixel for pixel"


@pytest.fixture
def widget(dock):
    widget = dock("Restore")
    widget.effort.value = "fast"
    return widget


@pytest.mark.parametrize(("reader", "dpi"), [("napari", 72), ("napari-dg3pd", 1000)])
def test_a_mask_file_beside_a_print_is_laid_on_it(
    viewer, widget, press, canvas, whorl, tmp_path, reader, dpi
):
    holes = np.zeros((48, 48), bool)
    holes[20:23] = True
    Image.fromarray(whorl(48)[0]).save(tmp_path / "print.png", dpi=(500, 500))
    Image.fromarray(holes * np.uint8(255)).save(tmp_path / "print_mask.png", dpi=(dpi, dpi))
    (image,) = viewer.open(tmp_path / "print.png", plugin="napari-dg3pd")
    viewer.reset_view()
    plain = canvas()
    (mask,) = viewer.open(tmp_path / "print_mask.png", plugin=reader)
    assert LAID in widget.status.value
    assert np.allclose(mask.extent.world, image.extent.world)
    assert mask.units == image.units
    assert 0 < np.mean(canvas() != plain) < 0.07  # a tint on the holes, and the print elsewhere
    assert "Filled in: 6.25%" in press(widget)
    assert np.array_equal(viewer.layers["print filled pixels"].data, holes)


def test_the_mask_follows_a_scale_that_is_corrected_after_painting(viewer, widget, press, rng):
    image = viewer.add_image(rng.normal(100, 5, (2, 24, 24)), name="scan")
    press(widget, "New mask")
    mask = widget.mask.value
    mask.data[1, 15:20, 3:9] = 1
    image.scale, image.translate = (3, 0.2, 0.2), (0, 40, 40)
    assert LAID in press(widget)
    assert np.array_equal(viewer.layers["scan filled pixels"].data, mask.data)
    assert np.allclose(mask.extent.world, image.extent.world)


def test_an_image_that_serves_as_a_mask_keeps_its_scale(viewer, widget, press, rng):
    holes = viewer.add_image(np.eye(24), name="holes", scale=(3, 3))
    viewer.add_image(rng.normal(100, 5, (24, 24)), name="scan")
    widget.mask.value = holes
    assert LAID in press(widget)
    assert np.array_equal(viewer.layers["scan filled pixels"].data, np.eye(24))
    assert (list(holes.scale), holes.colormap.name) == ([3, 3], "gray")


def test_a_mask_that_cannot_be_matched_is_refused(viewer, widget, press):
    viewer.add_image(np.ones((24, 24)), name="scan", scale=(50, 50))
    viewer.add_labels(np.ones((3, 24, 24), np.uint8), name="scan mask")
    assert "but another scale and other axes" in press(widget)
