"""Drift, motion, the linear filter and cuboids, against what was put in."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd._method.filters.matching import nearest_patches, padded_for_search
from napari_dg3pd._method.joint.likeness import drifts
from napari_dg3pd._method.joint.linear import LinearFilter
from napari_dg3pd._method.joint.motion import Motion
from napari_dg3pd._method.refined.posterior import add_posteriors
from napari_dg3pd._progress import SILENT


@pytest.fixture
def texture(rng):
    return 200 * ndimage.gaussian_filter(rng.normal(size=(160, 160)), 2).astype(np.float32)


def test_drift_is_found_to_a_tenth_of_a_pixel(rng, texture):
    shifts = np.cumsum(rng.normal(0.7, 1.5, (8, 2)), axis=0)
    planes = np.stack([ndimage.shift(texture, shift)[32:128, 32:128] for shift in shifts])
    for found in drifts(planes):
        assert np.std(found - shifts, axis=0).max() < 0.1


def test_two_halves_are_followed_apart(texture):
    planes = np.stack(
        [
            np.vstack([texture[:40, 40 - 3 * z : 120 - 3 * z], texture[80 + z : 120 + z, :80]])
            for z in range(4)
        ]
    )
    motion = Motion(planes, 5, np.zeros((4, 2)))
    assert (motion.between(0, 3)[2:7, 3:14] == (0, 9)).all()
    assert (motion.between(3, 1)[13:17, 3:17] == (2, 0)).all()
    followed = planes[2].take(motion.sources(1, 2))
    np.testing.assert_array_equal(followed[8:28, 12:60], planes[1, 8:28, 12:60])


def test_the_linear_filter_averages_a_still_scene_over_all_planes(rng):
    scene = rng.normal(0, 100, (64, 64))
    planes = rng.normal(scene, 10, (16, 64, 64)).astype(np.float32)
    linear = LinearFilter.following(planes, planes, 100)
    assert not linear.drift.any()
    filtered = linear.fit(planes, np.zeros(planes.shape, bool), 100, SILENT)
    assert np.std(filtered - scene) < 1.1 * 10 / np.sqrt(len(planes))


def test_a_search_in_several_windows_equals_brute_force(rng):
    guide = rng.normal(size=(2, 20, 90)).astype(np.float32)
    patches = np.lib.stride_tricks.sliding_window_view(guide, (4, 4), (1, 2))
    allowed, shifts = rng.random((1, 17, 87)) < 0.8, (0, 30, -30)
    corners = np.array([[3, 40], [16, 5], [9, 70]], np.int32)
    allowed[0, *corners.T] = True
    found = nearest_patches(padded_for_search(guide), allowed, corners, 4, 5, 9, 1, shifts)[0]
    rows, columns = np.indices(allowed.shape[1:])
    for (y, x), matches in zip(corners, found, strict=True):
        windows = [np.abs(columns - x - shift) <= 5 for shift in shifts if 0 <= x + shift < 87]
        inside = allowed[0] & (np.abs(rows - y) <= 5) & np.any(windows, axis=0)
        distances = ((patches - patches[:, y, x, None, None]) ** 2).sum((0, 3, 4))
        np.testing.assert_array_equal(
            matches, np.argwhere(inside)[np.argsort(distances[inside])[:9]]
        )


def test_the_posterior_of_a_cuboid_equals_gaussian_conditioning(rng):
    pilot, observed = rng.normal(0, 30, (2, 12, 40)).astype(np.float32)
    known = (rng.random(pilot.shape) < 0.7).astype(np.float32)
    examples = (rng.integers(0, 9, (1, 7, 2)) * 40 + rng.integers(0, 37, (1, 7, 2))).astype(
        np.int32
    )
    targets = np.full((1, 16, 2), -1, np.int32)
    targets[0, 0] = 3, 5 * 40 + 22
    sums = np.zeros((2, *pilot.shape), np.float32)
    add_posteriors(observed, known, pilot, examples, targets, 3, 12, 4, sums)

    taps = (np.arange(3)[:, None] * 40 + np.arange(3)).ravel()
    known_ones = pilot.take(examples[0, ..., None] + taps).reshape(7, -1).astype(float)
    at = (targets[0, 0, :, None] + taps).ravel()
    mean, covariance = known_ones.mean(0), np.cov(known_ones.T, bias=True) + 4**2
    seen = known.take(at) > 0
    system = covariance[np.ix_(seen, seen)] + 12**2 * np.eye(seen.sum())
    expected = mean + covariance[:, seen] @ np.linalg.solve(
        system, (observed.take(at) - mean)[seen]
    )
    np.testing.assert_allclose(sums[0].take(at) / sums[1].take(at), expected, atol=0.1)
    assert np.count_nonzero(sums[1]) == len(at)
