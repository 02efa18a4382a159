"""The exported networks against the trained ones, their symmetries, and how they are run."""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy import fft

from napari_dg3pd import restore
from napari_dg3pd._method import networks
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.noise.model import Spectrum
from napari_dg3pd._method.refined.denoiser import denoise
from napari_dg3pd._method.refined.features import Problem, features
from napari_dg3pd._method.refined.similarity.correction import corrected
from napari_dg3pd._progress import SILENT

VERSIONS = json.loads((networks.WEIGHTS / "versions.json").read_text())
NAMES = sorted(path.stem for path in networks.WEIGHTS.glob("*.onnx"))


def probe(name, side):
    with np.load(networks.WEIGHTS / f"{name}.probe.npz") as stored:
        return {key.removeprefix(side): stored[key][0] for key in stored if key.startswith(side)}


@pytest.mark.parametrize("name", NAMES)
def test_the_exported_network_answers_as_the_trained_one_did(name):
    """A probe holds what PyTorch made of some inputs, with the weights that it had trained."""
    expected = list(probe(name, "out_").values())
    for found, answer in zip(networks.run(name, **probe(name, "in_")), expected, strict=True):
        np.testing.assert_allclose(found, answer, atol=2e-4, rtol=1e-4)
    assert next(each for each in expected if each.size > 1).std() > 0.01


def test_the_weights_are_small_and_tell_how_they_were_made(rng):
    assert sum(path.stat().st_size for path in networks.WEIGHTS.iterdir()) < 10_000_000
    assert sorted(VERSIONS["commands"]) == NAMES
    assert restore(rng.random((20, 20))).used["weights"] == VERSIONS["version"]


def test_the_corrector_favours_no_direction_sign_or_unit(rng):
    observed = np.cumsum(rng.normal(0, 10, (1, 32, 40)), axis=1).astype(np.float32)
    known = rng.random((32, 40)) < 0.8

    def run(observed, known, sigma):
        data = SimpleNamespace(values=observed, known=known, sigma=sigma)
        return corrected(data, observed, None, SILENT)

    plain = run(observed, known, 10)
    changed = run(np.rot90(50 - 3 * observed, 1, (1, 2)), np.rot90(known), 30)
    np.testing.assert_allclose(changed, np.rot90(50 - 3 * plain, 1, (1, 2)), atol=0.05)
    assert np.std(plain - observed) > 1


@pytest.mark.parametrize("fast", [False, True])
def test_the_denoiser_favours_no_direction_sign_or_brightness(rng, fast):
    observed = np.cumsum(rng.normal(size=(48, 64)), axis=1).astype(np.float32)
    known = rng.random(observed.shape) < 0.8
    plain, error = denoise(Problem(observed, known), fast, SILENT)
    changed = denoise(Problem(np.rot90(50 - observed), np.rot90(known)), fast, SILENT)
    np.testing.assert_allclose(changed[0], np.rot90(50 - plain), atol=0.01)
    np.testing.assert_allclose(changed[1], np.rot90(error), rtol=0.02)
    assert np.std(plain - observed) > 0.2


@pytest.mark.parametrize("coloured", [False, True])
def test_each_band_of_plain_noise_is_shown_at_one_strength(rng, coloured):
    spectrum = Spectrum.from_bands(np.outer(np.geomspace(9, 1, 10), np.geomspace(3, 1, 10)))
    noise = rng.normal(size=(768, 768))
    if coloured:
        noise = fft.idctn(noise * np.sqrt(spectrum.on_cosines(noise.shape)), norm="ortho")
    problem = Problem(noise.astype(np.float32), noise < 99, spectrum if coloured else None)
    levels = features(problem).shown[2:7].std((1, 2))
    assert levels[:3] == pytest.approx(0.5, rel=0.07)
    assert levels[3:] == pytest.approx(0.5, rel=0.2)  # slow bands hold few samples


def test_a_task_among_many_starts_no_pool_of_threads():
    inputs, process = probe("denoiser", "in_"), psutil.Process()
    networks._shared_session.cache_clear()
    before = {each.id for each in process.threads()}
    with thread_limit(1):
        networks.run("denoiser", **inputs)
    assert networks._shared_session("denoiser").get_session_options().intra_op_num_threads == 1
    assert len({each.id for each in process.threads()} - before) <= 1  # the one that has just ended


MICROGRAPH = """
import os, numpy as np
from scipy import ndimage
from napari_dg3pd import restore
from napari_dg3pd._method.kernels import compiler
from napari_dg3pd._samples.images import cells

counts = np.random.default_rng(0).poisson(ndimage.gaussian_filter(cells(200), 2) / 10)
restore(counts, uncertainty=True)
restore([counts[:64, :64], counts[1:65, :64]], stack="joint")
print(any(each.signatures for each, _ in compiler._waiting), os.environ["ORT_DISABLE_TELEMETRY"])
"""


def test_a_micrograph_needs_no_compiler_and_leaves_nothing_at_home(tmp_path):
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path))
    environment = os.environ | folders | {"ORT_DISABLE_TELEMETRY": "0"}
    told = subprocess.check_output([sys.executable, "-c", MICROGRAPH], env=environment, text=True)
    assert told.split() == ["False", "1"]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def _training(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts" / "training")


@pytest.mark.usefixtures("_training")
def test_both_turns_of_the_corrector_lower_the_error_of_new_training_examples(monkeypatch):
    import examples

    monkeypatch.setattr(examples, "BATCH", 3)
    for scene in examples.examples(10_000).astype(np.float32):
        for turn in scene:
            found = networks.run("corrector", cues=turn[:-2])[0][0] * turn[-2]
            assert np.mean((turn[-1] - found) ** 2) < np.mean(turn[-1] ** 2)


@pytest.mark.usefixtures("_training")
def test_generated_noise_has_no_mean_and_repeats_with_its_seed():
    from degradations import degraded

    scene = 1 + np.sin(np.indices((96, 96)).sum(0) / 9)
    pairs = [degraded(scene, np.random.default_rng(seed)) for seed in range(60)]
    shifts = [np.mean(noisy - clean) / np.std(noisy - clean) for noisy, clean in pairs]
    assert np.median(np.abs(shifts)) < 0.03
    np.testing.assert_array_equal(degraded(scene, np.random.default_rng(5)), pairs[5])
