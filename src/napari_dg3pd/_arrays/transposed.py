"""Puts the axes of an array on disk in another order, without reading it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np


def transposed(array: Any, order: Iterable[int]) -> Any:
    places = tuple(map(int, order))
    if places == tuple(range(array.ndim)):
        return array
    return array.transpose(places) if isinstance(array, np.ndarray) else _Turned(array, places)


class _Turned:
    """It is read and written with integers, slices and an ellipsis."""

    def __init__(self, array: Any, order: tuple[int, ...]) -> None:
        self._array, self._order = array, order
        self.shape = tuple(array.shape[axis] for axis in order)
        self.dtype, self.ndim = array.dtype, array.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        stored, to_stored = self._translated(key)
        return np.asarray(self._array[stored]).transpose(np.argsort(to_stored))

    def __setitem__(self, key: Any, values: np.ndarray) -> None:
        stored, to_stored = self._translated(key)
        self._array[stored] = values.transpose(to_stored)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._array, dtype).transpose(self._order)

    def _translated(self, key: Any) -> tuple[tuple[Any, ...], np.ndarray]:
        parts = list(key) if isinstance(key, tuple) else [key]
        parts += [] if ... in parts else [...]
        at = parts.index(...)
        parts[at : at + 1] = [slice(None)] * (self.ndim + 1 - len(parts))
        kept = [axis for axis, p in zip(self._order, parts, strict=True) if isinstance(p, slice)]
        return tuple(parts[k] for k in np.argsort(self._order)), np.argsort(kept)
