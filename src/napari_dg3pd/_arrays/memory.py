"""Refuses work that cannot fit in memory, before any of it is done."""

from __future__ import annotations

from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """The bytes that this process can hope to get."""
    import psutil

    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require_memory(size: int, what: str, remedy: str) -> None:
    """Raise ValueError unless `size` bytes are available."""
    if size > 2**26 and size > (available := available_memory()):
        raise ValueError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB are "
            f"available; {remedy}."
        )
