"""Declares numba kernels, and compiles them once where the user can see it and cancel."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from .._progress import Reporter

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
    ``I`` for int32, ``B`` for bool and ``C`` for complex64. ``f`` is a float32 and ``i`` an int64.
    """
    names = {"F": "float32", "I": "int32", "B": "boolean", "C": "complex64"}
    spelled = {"f": "float32", "i": "int64"}
    for letter, name in names.items():
        spelled |= {f"{letter}{n + 1}": f"{name}[{':,' * n}::1]" for n in range(4)}
    arguments = "(" + "".join(spelled[word] + "," for word in signature.split()) + ")"

    def declare(function: Callable[..., Any]) -> Any:
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            compiled = numba.njit(**_OPTIONS)(function)
        _waiting.append((compiled, arguments))
        return compiled

    return declare


def subroutine(function: Callable[..., Any]) -> Any:
    """Make a function callable from kernels. It is cached as a part of them."""
    return numba.njit(**_OPTIONS, **_NO_PYTHON_ENTRY)(function)


def compile_kernels(report: Reporter) -> None:
    """Load every declared kernel from the cache, or compile it and report that."""
    if not _waiting:
        return
    stop = threading.Event()
    failures: list[BaseException] = []

    def work() -> None:
        try:
            with _lock:
                while _waiting and not stop.is_set():
                    compiled, arguments = _waiting[-1]
                    compiled.compile(arguments)
                    compiled.disable_compile()
                    _waiting.pop()
        except BaseException as error:
            failures.append(error)

    # The compiler runs on a thread of its own, so that this one keeps answering Cancel.
    worker = threading.Thread(target=work, name="dg3pd-compile")
    with event.install_recorder("numba:compile") as compiling:
        worker.start()
        try:
            running = True
            while running:
                worker.join(0.1)
                running = worker.is_alive()
                stage = "Compiling (first run only)" if compiling.buffer else "Starting"
                report.part(0, 0, stage)(0)
        finally:
            stop.set()
    if failures:
        raise failures[0]
