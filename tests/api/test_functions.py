import dataclasses
import doctest
import json
import subprocess
import sys

import numpy as np
import pytest

import napari_dg3pd
from napari_dg3pd import decompose, denoise_texture, inpaint_texture, restore, segment_texture
from napari_dg3pd._api.record import describe


@pytest.mark.parametrize("kind", ["uint8", "float64", "stack", "rgba"])
@pytest.mark.parametrize("more", [{}, {"sigma": 0}, {"single_region": True}])
def test_the_chain_equals_the_paper_method(scene, kind, more):
    _, noisy, mask = scene()
    other = scene(seed=1)[1]
    image = {
        "uint8": noisy.astype(np.uint8),
        "float64": noisy,
        "stack": np.stack([noisy, other]),
        "rgba": np.dstack([noisy, other, noisy / 2, other]).astype(np.float32),
    }[kind]
    options = {"channel_axis": -1 if kind == "rgba" else None, "iterations": 15, **more}
    parts = decompose(image, mask, **options)
    region = segment_texture(parts.texture, mask, **options)
    texture = inpaint_texture(parts.texture, mask, region, **options)
    texture = denoise_texture(texture, region, **options)

    result = restore(image, mask, method="paper", **options)
    assert region.any()
    np.testing.assert_array_equal(result.texture_region, region)
    np.testing.assert_array_equal(result.cartoon, parts.cartoon)
    np.testing.assert_array_equal(result.texture, texture)


@pytest.mark.parametrize("rows", [40, 200])
def test_the_parts_sum_to_the_input(scene, rows):
    _, noisy, mask = scene(rows, 40)
    image = np.dstack([noisy, noisy[::-1]])
    parts = decompose(
        image, mask, channel_axis=2, details=True, texture_directions=3, iterations=5, tile_size=128
    )
    np.testing.assert_allclose(
        (parts.cartoon + parts.texture + parts.residual)[~mask], image[~mask]
    )
    assert not parts.residual[mask].any()
    assert parts.directional.shape == (3, *image.shape)
    assert parts.uncancelled.shape == image.shape
    assert {name: len(values) for name, values in parts.history.items()} == dict.fromkeys(
        ["primal", "dual", "objective"], 5
    )


def test_details_are_left_out_unless_asked_for(scene):
    parts = decompose(scene()[1], iterations=2)
    assert parts.directional is None
    assert parts.uncancelled is None


def test_a_region_must_be_given_and_fit():
    with pytest.raises(ValueError, match=r"region has shape \(4, 4\)"):
        denoise_texture(np.zeros((8, 8)), np.zeros((4, 4)))
    with pytest.raises(TypeError, match="region"):
        inpaint_texture(np.zeros((8, 8)), None, None)


def test_a_result_tells_how_to_repeat_it(scene, quick):
    _, noisy, mask = scene()
    image = np.stack([noisy, noisy.T.reshape(noisy.shape)])
    result = restore(image, mask, channel_axis=0, **quick)
    record = describe(result.settings, result.used, result.sigma)
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert record["version"] == napari_dg3pd.__version__
    assert record["sigma"] == result.sigma.tolist()
    assert {"texture_period", "signal_dependent"} <= record["used"].keys()
    again = restore(image, mask, channel_axis=0, **record["settings"])
    np.testing.assert_array_equal(again.image, result.image)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.sigma = 1


@pytest.mark.parametrize(
    "name", [name for name in napari_dg3pd.__all__ if name.islower() and name[0] != "_"]
)
def test_the_examples_run(name):
    (example,) = doctest.DocTestFinder().find(getattr(napari_dg3pd, name), name, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_heavy_libraries_wait_until_they_are_needed():
    script = """
import sys, napari_dg3pd
assert not {"numba", "scipy", "dask", "qtpy", "tifffile"} & sys.modules.keys()
napari_dg3pd.restore([[1.0, 2.0], [3.0, 4.0]])
assert not {"dask", "qtpy", "napari"} & sys.modules.keys()
assert napari_dg3pd.analysis.__name__ == "napari_dg3pd.analysis"
"""
    subprocess.run([sys.executable, "-c", script], check=True)
