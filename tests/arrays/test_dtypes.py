"""The way back from floats to the type of the input."""

import numpy as np
import pytest

from napari_dg3pd._arrays.dtypes import convert


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i4", "u8", "i8"])
def test_results_are_rounded_and_clipped(dtype):
    limits = np.iinfo(dtype)
    values = np.array([-1e30, 0.4, 1.6, float(limits.max) - 0.25, 1e30])
    expected = [limits.min, 0, 2, limits.max, limits.max]
    assert convert(values, np.dtype(dtype)).tolist() == expected


def test_half_floats_do_not_overflow():
    assert convert(np.float32([-1e6, 1e6]), np.dtype("f2")).tolist() == [-65504, 65504]
