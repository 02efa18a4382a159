"""Results that rounding would spoil are shown as floats."""

import numpy as np
import pytest

from napari_dg3pd import restore
from napari_dg3pd._widgets.panel.workbench import FLOATS_NOTE

pytestmark = pytest.mark.filterwarnings("error:Rounding")


def counts(*channels):
    rate = 0.8 + 0.6 * np.sin(np.arange(48) / 5)
    return np.random.default_rng(0).poisson(rate, (*channels, 48, 48)).astype(np.uint8).T.copy()


@pytest.mark.parametrize("rgba", [False, True])
def test_restore_shows_floats_that_can_be_seen(viewer, dock, press, rgba):
    image = np.dstack([counts(3), 255 - counts()]) if rgba else counts()
    viewer.add_image(image, name="dim", rgb=rgba, contrast_limits=(0, 255))
    assert FLOATS_NOTE in press(dock("Restore"))
    layer = viewer.layers["dim restored"]
    record = layer.metadata["dg3pd"]
    assert (record["settings"]["dtype"], record["used"]["rounding_spoils"]) == ("float32", True)
    expected = restore(image, channel_axis=-1 if rgba else None, **record["settings"]).image
    np.testing.assert_array_equal(layer.data, expected, strict=True)
    assert -1 < layer.contrast_limits[0] < layer.contrast_limits[1] < 5


def test_the_layer_follows_the_type_from_run_to_run(viewer, dock, press):
    viewer.add_image(counts(), name="dim", contrast_limits=(0, 255))
    widget = dock("Restore")
    press(widget, "Preview")
    assert viewer.layers["dim restored preview"].contrast_limits[1] < 5
    widget.dtype.value = "float64"
    assert FLOATS_NOTE not in press(widget)
    layer = viewer.layers["dim restored"]
    assert layer.data.dtype == np.float64
    assert layer.contrast_limits[1] < 5
    widget.dtype.value, widget.sigma.value = "input", "0"
    press(widget)
    layer = viewer.layers["dim restored"]
    assert (layer.data.dtype, layer.contrast_limits) == (np.uint8, [0, 255])


def test_the_stages_end_in_floats_too(viewer, dock, press):
    viewer.add_image(counts(), name="dim")
    for name in "Decompose", "Segment texture", "Inpaint texture", "Denoise texture":
        status = press(dock(name))
    assert FLOATS_NOTE in status
    expected = restore(counts(), method="paper", dtype="float32").image
    np.testing.assert_array_equal(
        viewer.layers["dim restored in stages"].data, expected, strict=True
    )
