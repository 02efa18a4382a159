"""Which arrays are accepted, the precision they are worked in, and the way back."""

from __future__ import annotations

from typing import Any

import numpy as np


def as_array(value: Any, name: str, may_be_complex: bool = False) -> Any:
    """Return `value` as an array of numbers. Dask and Zarr arrays are not loaded."""
    if hasattr(value, "shapes"):  # a multiscale layer's data, which would load its coarsest level
        value = value[0]
    if not isinstance(getattr(value, "dtype", None), np.dtype) or isinstance(value, np.matrix):
        try:
            value = np.asarray(value)
        except ValueError:
            raise ValueError(f"The {name} must be an array whose rows have one length.") from None
    if value.dtype.kind not in "buif" + "c" * may_be_complex:
        raise TypeError(
            f"The {name} holds values of type {value.dtype}, but must be an array of integers, "
            "floats or booleans."
        )
    if np.isnan(value.shape).any():
        raise ValueError(f"The {name} has no known shape; call its compute_chunk_sizes() first.")
    return value


def work_dtype(dtype: np.dtype) -> np.dtype:
    """The smaller of float32 and float64 that holds the values of `dtype`."""
    single = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if single else np.float64)


def convert(values: np.ndarray, dtype: np.dtype, maximum: int | None = None) -> np.ndarray:
    """Round and clip floats to `dtype`, and integers also to `maximum`."""
    if dtype.kind == "b":
        return values > 0.5
    if dtype.kind == "f":
        largest = min(np.finfo(dtype).max, np.finfo(values.dtype).max)
        return np.clip(values, -largest, largest).astype(dtype)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max if maximum is None else maximum
    # As a float, the largest 64-bit integer rounds up to a value that does not fit.
    too_high = values >= high
    result = np.where(too_high, 0, np.maximum(np.rint(values), low)).astype(dtype)
    result[too_high] = high
    return result
