import numpy as np
import pytest
from PIL import Image

from napari_dg3pd import restore
from napari_dg3pd._files import read_image


@pytest.fixture
def area():
    """It lies among the inputs."""
    marked = np.indices((16, 20))[1] < 17
    Image.fromarray(marked).save("in/ground.png")
    return marked


def test_the_sample_serves_every_input_and_is_none_itself(dg3pd, area, folder):
    status, told, _ = dg3pd("in -o out --noise-sample in/ground.png")
    assert (status, told.count("measured on the noise sample")) == (0, 3)
    result = read_image(folder / "out/b.tif")
    expected = restore(read_image(folder / "in/b.tif").data, noise_sample=area)
    np.testing.assert_array_equal(result.data, expected.image)
    assert result.record["noise_sample"]["name"] == "ground.png"


def test_a_result_counts_as_done_only_with_the_same_sample(dg3pd, area):
    for _ in range(2):
        assert dg3pd("in/a.png -o out --noise-sample in/ground.png")[0] == 0
    status, _, errors = dg3pd("in/a.png -o out")
    assert (status, "another noise sample" in errors) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o a.png --noise-sample nowhere.png", "is no file"),
        ("-o a.png --noise-sample mask.png", "mark a larger area"),
        ("-o in/ground.png --noise-sample in/ground.png --overwrite", "would replace"),
    ],
)
def test_a_sample_that_cannot_serve_is_refused(dg3pd, area, arguments, words):
    status, _, errors = dg3pd(f"in/a.png {arguments}")
    assert status
    assert words in errors
