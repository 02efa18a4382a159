"""Runs the package's networks on the processor, with ONNX Runtime.

`weights/versions.json` tells of each which commands trained it.
"""

from __future__ import annotations

import json
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._progress import SILENT, Reporter
from .kernels.threads import interruptible, thread_count

WEIGHTS = Path(__file__).with_name("weights")
GRID = 8  # the U-Nets halve the sides three times
_local = threading.local()


@cache
def weights_version() -> str:
    """It changes whenever any of the weights do."""
    return str(json.loads((WEIGHTS / "versions.json").read_text(encoding="utf-8"))["version"])


def run(name: str, report: Reporter = SILENT, **inputs: Array) -> list[Array]:
    """A network's outputs for one example. It keeps no more threads busy than the caller may."""
    feed = {key: np.ascontiguousarray(each, np.float32)[None] for key, each in inputs.items()}
    session, options = _session(name), _runtime().RunOptions()
    # Layers share an arena, because fresh memory is slow. It is given back after the run.
    options.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
    try:
        outputs = interruptible(lambda: session.run(None, feed, options), lambda: report(0))
    finally:
        options.terminate = True  # ends the work if the run was cancelled
    return [each[0] for each in outputs]


@cache
def _runtime() -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it is read when the library starts
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    # One arena for all sessions, which grows by no more than is asked for, and so can shrink again.
    kinds = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    with suppress(RuntimeError):  # another plugin has made one
        onnxruntime.create_and_register_allocator(
            onnxruntime.OrtMemoryInfo("Cpu", *kinds),
            onnxruntime.OrtArenaCfg({"arena_extend_strategy": 1}),
        )
    return onnxruntime


def _session(name: str) -> Any:
    """Sessions of one thread serve all callers. A pool of several is the calling thread's own."""
    if (threads := thread_count()) == 1:
        return _shared_session(name)
    key = (threads, os.getpid())  # a forked child inherits a pool but none of its threads
    if getattr(_local, "key", None) != key:
        _local.key, _local.sessions = key, {}
    if name not in _local.sessions:
        _local.sessions[name] = _new_session(name, threads)
    return _local.sessions[name]


@cache
def _shared_session(name: str) -> Any:
    return _new_session(name, 1)


def _new_session(name: str, threads: int) -> Any:
    runtime = _runtime()
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.inter_op_num_threads = threads, 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.enable_mem_pattern = False  # it needs half as much memory again
    options.log_severity_level = 4  # errors are raised, and a cancel is none
    model = (WEIGHTS / f"{name}.onnx").read_bytes()
    return runtime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
