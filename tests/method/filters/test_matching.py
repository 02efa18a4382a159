"""The patch search against brute force."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from napari_dg3pd._method.filters.matching import nearest_patches, padded_for_search


def patches(planes, size):
    """(rows, columns, channels, size, size), by corner."""
    return np.moveaxis(sliding_window_view(planes, (size, size), (1, 2)), 0, 2)


@pytest.mark.parametrize("seed", range(12))
def test_nearest_patches_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    size, radius, count, step, channels = rng.integers(1, [9, 25, 30, 3, 4])
    guide = rng.normal(size=(channels, *rng.integers(size, 45, 2))).astype(np.float32)
    every = patches(guide, size)[..., ::step]
    allowed = rng.random((2, *every.shape[:2])) < np.reshape([1, 0.3], (2, 1, 1))
    corners = rng.integers(0, every.shape[:2], (10, 2)).astype(np.int32)
    found = nearest_patches(padded_for_search(guide), allowed, corners, size, radius, count, step)
    for permitted, lists in zip(allowed, found, strict=True):
        for corner, matches in zip(corners, lists, strict=True):
            near = np.abs(np.moveaxis(np.indices(permitted.shape), 0, -1) - corner).max(-1)
            candidates = np.argwhere((near <= radius) & permitted | (near == 0))
            distances = ((every[*candidates.T] - every[*corner]) ** 2).sum((1, 2, 3))
            expected = candidates[np.argsort(distances)[:count]]
            np.testing.assert_array_equal(matches[: len(expected)], expected)
            assert (matches[len(expected) :] == -1).all()
