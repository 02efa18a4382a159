"""The makers' formats, on files from their own writers or else laid out byte by byte."""

import numpy as np
import pytest

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image
from napari_dg3pd._files.units import Step, in_micrometres


@pytest.fixture
def assert_read():
    """Check a file, and what the command makes of it in its default format. Return both."""

    def check(path, data, axes, spacing, series=None):
        chosen = [] if series is None else ["--series", str(series)]
        out = path.parent / f"out{series}"
        assert main(["restore", str(path), "-o", str(out), "--sigma", "0", *chosen]) == 0
        (result,) = out.glob("*.ome.tif")
        both = read_image(path, series), read_image(result)
        converted = {axis: in_micrometres(Step(*step)) for axis, step in spacing.items()}
        for image, steps in zip(both, (spacing, converted), strict=True):
            np.testing.assert_array_equal(image.data, data, strict=True)
            assert {
                axis: (pytest.approx(size), unit) for axis, (size, unit) in image.spacing.items()
            } == steps
        assert both[0].axes == axes
        assert both[1].axes == axes.replace("I", "Z")  # OME has no axis without a name
        return both

    return check
