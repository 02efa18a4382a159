"""The network against plain correlations, its symmetries, and the script that trains it."""

from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from napari_dg3pd._method.kernels.convolution import layer_of
from napari_dg3pd._method.refined import cues, network
from napari_dg3pd._method.refined.draft import Draft
from napari_dg3pd._method.refined.learnt import corrected


def plain_level(features, layers, depth=0):
    def filtered(features):
        weights = next(layers).astype(float)
        padded = np.pad(features, [(len(weights) // 2,) * 2] * 2 + [(0, 0)])
        windows = sliding_window_view(padded, weights.shape[:2], (0, 1))
        return np.tensordot(windows, weights, [(3, 4, 2), (0, 1, 2)])

    def blocks(features, count):
        for _ in range(count):
            features = features + filtered(np.maximum(filtered(features), 0))
        return features

    corners = list(np.ndindex(2, 2))
    before, after = network.LEVELS[depth]
    inner = blocks(filtered(np.dstack([features[y::2, x::2] for y, x in corners])), before)
    if depth + 1 < len(network.LEVELS):
        inner = inner + plain_level(inner, layers, depth + 1)
    quarters = np.split(filtered(blocks(inner, after)), 4, axis=2)
    out = np.empty((*features.shape[:2], quarters[0].shape[2]))
    for (y, x), quarter in zip(corners, quarters, strict=True):
        out[y::2, x::2] = quarter
    return out


@pytest.mark.parametrize("shape", [(8, 8), (24, 72), (40, 16)])
def test_the_kernels_equal_plain_correlations(rng, shape):
    shown, weights = rng.normal(size=(*shape, cues.COUNT)), network.stored_weights()
    expected = plain_level(shown, iter(weights))[..., 0]
    found = network.correction(shown, network.stored_layers())
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert expected.std() > 0.1


def test_the_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 1_000_000


def test_it_favours_no_direction_sign_or_unit(rng):
    observed = np.cumsum(rng.normal(0, 10, (1, 32, 40)), axis=1).astype(np.float32)
    known = rng.random((32, 40)) < 0.8

    def run(observed, known, sigma):
        draft = Draft(observed, known, sigma, 12)
        return corrected(draft, 0.9 * observed + 0.1 * observed.mean(), network.stored_layers())

    plain = run(observed, known, 10)
    changed = run(np.rot90(50 - 3 * observed, 1, (1, 2)), np.rot90(known), 30)
    np.testing.assert_allclose(changed, np.rot90(50 - 3 * plain, 1, (1, 2)), atol=0.05)
    assert np.std(plain - observed) > 1


@pytest.fixture
def _training(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts" / "training")


@pytest.mark.usefixtures("_training")
def test_both_turns_lower_the_error_of_new_training_examples(monkeypatch):
    import examples

    monkeypatch.setattr(examples, "BATCH", 3)
    for scene in examples.examples(10_000, network.stored_weights()).astype(np.float32):
        for turn in scene:
            found = network.correction(turn[..., :-2], network.stored_layers()) * turn[..., -2]
            assert np.mean((turn[..., -1] - found) ** 2) < np.mean(turn[..., -1] ** 2)


@pytest.mark.usefixtures("_training")
def test_the_trained_model_is_the_one_that_runs(rng):
    torch = pytest.importorskip("torch")
    import model

    weights = [tie.random(gain).half().float() for tie, gain in model.layout()]
    shown = rng.normal(size=(16, 24, cues.COUNT)).astype(np.float32)
    expected = model.correction(torch.from_numpy(shown)[None], iter(weights))[0, ..., 0]
    layers = list(map(layer_of, model.exported(weights)))
    np.testing.assert_allclose(network.correction(shown, layers), expected, atol=1e-5)
