"""Compiling is shown, happens once, and works where nothing can be written."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from napari_dg3pd._method.kernels.compiler import compile_kernels, kernel
from napari_dg3pd._progress import Reporter

@kernel("f")
def twice(value):
    return 2 * value

stages = set()
compile_kernels(Reporter(lambda progress: stages.add(progress.stage)))
print(twice(4), any("Compiling" in stage for stage in stages))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(home):
        environment = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home)}
        environment.pop("NUMBA_CACHE_DIR", None)
        command = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    return run


def test_a_read_only_install_compiles_once_into_the_users_cache(run, tmp_path):
    (tmp_path / "__pycache__").touch()  # a file in its place stops even the administrator
    assert run(tmp_path / "home") == ["8.0", "True"]
    assert run(tmp_path / "home") == ["8.0", "False"]


def test_a_full_cache_folder_is_told_and_leaves_no_stale_code(run, tmp_path):
    pytest.importorskip("resource")
    assert run(tmp_path) == ["8.0", "True"]
    # There is room for numba's index, but not for the code.
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    told = "import warnings; warnings.showwarning = lambda text, *_: print(text)"
    changed = PROGRAM.replace("2 * value", "3 * value")
    (tmp_path / "program.py").write_text(f"{full}\n{told}\n{changed}")
    for _ in range(2):
        words = run(tmp_path)
        assert words[-2:] == ["12.0", "True"]
        assert "NUMBA_CACHE_DIR" in words


def test_it_works_without_any_cache(run, tmp_path):
    (tmp_path / "__pycache__").touch()
    assert run(tmp_path / "__pycache__") == ["8.0", "True"]
