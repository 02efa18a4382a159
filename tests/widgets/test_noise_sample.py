"""The noise sample of the Restore widget."""

import numpy as np
import pytest

from napari_dg3pd import restore
from napari_dg3pd._widgets.layers.outputs import METADATA_KEY


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_a_layer_marks_the_noise_and_is_no_mask(viewer, dock, press, rng, kind):
    image, area = rng.normal(100, 5, (64, 64)), np.zeros((64, 64), np.uint8)
    image[:, 32:] += rng.normal(0, 20, (64, 32))
    area[4:61, 4:25] = 1
    viewer.add_image(image, name="scan")
    widget = dock("Restore")
    if kind == "labels":
        layer = viewer.add_labels(area, name="<b>ground")
    else:
        layer = viewer.add_shapes([[[4, 4], [60, 24]]], shape_type="rectangle", name="<b>ground")
    widget.noise_sample.value = layer
    assert widget.mask.value is None
    assert "measured on the noise sample" in press(widget)

    result = viewer.layers["scan restored"]
    assert result.metadata[METADATA_KEY]["used"]["noise_sample"]
    np.testing.assert_allclose(result.data, restore(image, noise_sample=area).image, atol=2)


def test_one_layer_cannot_be_mask_and_sample(viewer, dock, press, scan):
    widget = dock("Restore")
    widget.noise_sample.value = viewer.layers["scan mask"]
    widget.mask.value = viewer.layers["scan mask"]
    assert "both the mask and the noise sample" in press(widget)
