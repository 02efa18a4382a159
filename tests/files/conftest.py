import numpy as np
import pytest

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image
from napari_dg3pd._jobs.job import Job
from napari_dg3pd._jobs.restoring import restore_file
from napari_dg3pd._settings import Settings


@pytest.fixture(scope="session")
def pixels():
    """Make random values of a shape and type."""

    def make(shape=(12, 14), dtype="uint8", top=None):
        rng = np.random.default_rng(0)
        if np.dtype(dtype).kind in "ui":
            return rng.integers(0, top or np.iinfo(dtype).max, shape, endpoint=True).astype(dtype)
        return rng.random(shape) < 0.5 if dtype == "bool" else rng.random(shape).astype(dtype)

    return make


@pytest.fixture
def convert(tmp_path):
    """Restore a file into `tmp_path` and read the result. By default no pixel should change."""

    def run(path, name, mask=None, parts=False, sigma=0, series=None, **settings):
        job = Job(path, mask, tmp_path / name, parts, series=series)
        restore_file(job, Settings(sigma=sigma, method="paper", iterations=2, **settings), None)
        return read_image(job.output)

    return run


@pytest.fixture
def dg3pd(tmp_path, monkeypatch, capsys):
    """Run the command in `tmp_path` without denoising. Return its status and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        return main(["restore", *arguments.split(), "--sigma", "0"]), capsys.readouterr().err

    return run
