"""Turns colour into brightness and two differences, which are mostly smooth."""

from __future__ import annotations

import numpy as np

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def _basis(channels: int) -> np.ndarray:
    return _OPPONENT.astype(np.float32) if channels == 3 else np.eye(channels, dtype=np.float32)


def to_opponent(planes: np.ndarray) -> np.ndarray:
    """Rotate (channels, ...) so that white noise stays white. One channel stays as it is."""
    return np.einsum("ab,b...->a...", _basis(len(planes)), planes)


def from_opponent(planes: np.ndarray) -> np.ndarray:
    """Undo `to_opponent`."""
    return np.einsum("ba,b...->a...", _basis(len(planes)), planes)
