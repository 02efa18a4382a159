"""Complex values pass through TIFF and Zarr unharmed."""

import numpy as np
import pytest

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import split_name
from napari_dg3pd._files.image import Image
from napari_dg3pd._files.pyramids import Shrink


@pytest.mark.filterwarnings("error::numpy.exceptions.ComplexWarning")
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".ome.zarr"])
def test_a_complex_image_comes_back_with_its_pyramid(tmp_path, rng, dtype, suffix):
    field = (rng.normal(size=(2, 16, 16)) + 1j * rng.normal(size=(2, 16, 16))).astype(dtype)
    levels = (dict.fromkeys("YX", Shrink(ratio=2, size=8)),)
    image = Image(field, "CYX", channel_names=("a", "b"), levels=levels)
    path = tmp_path / f"field{suffix}"
    split_name(path)[2].codec.write(path, image)
    again = read_image(path)
    np.testing.assert_array_equal(np.asarray(again.data), field, strict=True)
    assert len(again.levels) == 1
    if suffix == ".ome.zarr":
        means = field.reshape(2, 8, 2, 8, 2).mean((2, 4))
        np.testing.assert_allclose(np.asarray(again.coarser[0]), means, atol=1e-6)
