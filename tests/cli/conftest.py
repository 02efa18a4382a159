from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from napari_dg3pd._cli import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with in/a.png, in/b.tif, in/c.jpg and mask.png."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    rng = np.random.default_rng(0)
    for name in ("a.png", "b.tif", "c.jpg"):
        Image.fromarray(rng.integers(90, 130, (16, 20), np.uint8)).save(Path("in", name))
    Image.fromarray(np.eye(16, 20, dtype=bool)).save("mask.png")
    return tmp_path


@pytest.fixture
def dg3pd(capsys):
    """Run ``dg3pd restore`` and return its status, output and errors."""

    def run(arguments):
        try:
            status = main(["restore", *arguments.split(" ")])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def contents():
    """Every file under a folder, hidden ones too, with its bytes and time."""
    return lambda root: {
        path.relative_to(root).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in Path(root).rglob("*")
        if path.is_file()
    }
