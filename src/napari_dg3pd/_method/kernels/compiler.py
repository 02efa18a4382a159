"""Declares numba kernels, and compiles them once where the user can see it and cancel."""

from __future__ import annotations

import secrets
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.misc.appdirs import AppDirs

from ..._progress import Reporter
from .threads import interruptible

# Everything but the assumption that values are finite: the searches use infinity.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
# Kernels allocate nothing, so they do without reference counts (_nrt), which slow inner loops.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "fastmath": _FASTMATH,
    "error_model": "numpy",
}
_NO_PYTHON_ENTRY: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_waiting: list[tuple[Any, str]] = []
_lock = threading.Lock()


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Make a function a serial kernel that releases the GIL and is cached on disk.

    In `signature`, ``F2`` stands for a C-contiguous float32 array with two axes, and likewise
    ``D`` for float64, ``I`` for int32 and ``B`` for bool. ``f`` is a float32 and ``i`` an int64.
    """
    names = {"F": "float32", "I": "int32", "B": "boolean", "D": "float64"}
    spelled = {"f": "float32", "i": "int64"}
    for letter, name in names.items():
        spelled |= {f"{letter}{n + 1}": f"{name}[{':,' * n}::1]" for n in range(4)}
    arguments = "(" + "".join(spelled[word] + "," for word in signature.split()) + ")"

    def declare(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**_OPTIONS)(function)
        _enable_cache(compiled, Path(function.__code__.co_filename).with_name("__pycache__"))
        _waiting.append((compiled, arguments))
        return compiled

    return declare


def _enable_cache(compiled: Any, own: Path) -> None:
    """Lead numba straight to a folder that takes files. On Windows, its probe of others spins."""
    config: Any = numba.config
    chosen = config.CACHE_DIR
    user = AppDirs("numba", appauthor=False).user_cache_dir
    for folder in filter(None, (chosen, own, user)):
        if _takes_files(Path(folder)):
            config.CACHE_DIR = "" if folder is own else folder
            try:
                with suppress(RuntimeError):  # its source is no file
                    compiled.enable_caching()
                    _survive_full_folder(compiled._cache, Path(folder))
            finally:
                config.CACHE_DIR = chosen
            return


def _survive_full_folder(store: Any, folder: Path) -> None:
    """numba gives up a kernel that it has compiled if it cannot save it."""
    save = store.save_overload

    def save_if_possible(signature: Any, result: Any) -> None:
        try:
            save(signature, result)
        except OSError as error:
            # The index is written first, and would lead to the code of an earlier version.
            with suppress(OSError):
                Path(store._cache_file._index_path).unlink()
            _warn_once(
                f"The compiled method cannot be kept in {folder} ({error.strerror}), so each run "
                "compiles it again; make room there, or set NUMBA_CACHE_DIR to another folder."
            )

    store.save_overload = save_if_possible


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=2)


@cache
def _takes_files(folder: Path) -> bool:
    probe = folder / f"probe-{secrets.token_hex(8)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def subroutine(function: Callable[..., Any]) -> Any:
    """Make a function callable from kernels. It is cached as a part of them."""
    return numba.njit(**_OPTIONS, **_NO_PYTHON_ENTRY)(function)


def compile_kernels(report: Reporter) -> None:
    """Load every declared kernel from the cache, or compile it and report that."""
    if not _waiting:
        return
    stop = threading.Event()

    def work() -> None:
        with _lock:
            while _waiting and not stop.is_set():
                compiled, arguments = _waiting[-1]
                compiled.compile(arguments)
                compiled.disable_compile()
                _waiting.pop()

    def announce() -> None:
        report.part(0, 0, "Compiling (first run only)" if compiling.buffer else "Starting")(0)

    with event.install_recorder("numba:compile") as compiling:
        try:
            interruptible(work, announce)
        finally:
            stop.set()
