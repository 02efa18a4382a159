"""Drift, flow and the means over planes, against what was put in."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd._method.stacks.drift import drift_of
from napari_dg3pd._method.stacks.features import Context
from napari_dg3pd._method.stacks.flow import Warp, enlarged, flow_between, followed
from napari_dg3pd._method.stacks.means import Motion, Neighbours, Registration


@pytest.fixture
def texture(rng):
    return 40 * ndimage.gaussian_filter(rng.normal(size=(160, 160)), 2).astype(np.float32)


def drifting(texture, shifts):
    return np.stack([ndimage.shift(texture, shift)[32:128, 32:128] for shift in shifts])


def test_drift_is_found_to_a_tenth_of_a_pixel(rng, texture):
    shifts = np.cumsum(rng.normal(0.7, 1.5, (8, 2)), axis=0)
    assert np.std(drift_of(drifting(texture, shifts)) - shifts, axis=0).max() < 0.1


def test_a_scene_that_changes_in_place_has_no_drift(rng):
    volume = ndimage.gaussian_filter(rng.normal(size=(12, 96, 96)), 2).astype(np.float32)
    assert not drift_of(volume).any()


def test_planes_lie_on_each_other_on_the_canvas_and_come_back(rng, texture):
    shifts = rng.normal(0, 3, (4, 2))
    planes, canvas = drifting(texture, shifts), Registration(shifts, (96, 96))
    laid = canvas.laid(planes)
    assert laid[:, 25:85, 25:85].std(0).mean() < 0.02 * planes.std()
    back = canvas.lifted(laid[0][canvas.places[2]], 2)
    assert np.std((back - planes[2])[20:-20, 20:-20]) < 0.03 * planes.std()


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (6, 1), (9, 12)])
def test_a_warp_equals_scipy_s_interpolation(rng, shape):
    plane, flow = rng.normal(size=shape), rng.normal(0, 3, (2, *shape)).astype(np.float32)
    warp, places = Warp(flow), np.indices(shape) + flow
    for order, found in enumerate([warp.nearest(plane), warp.linear(plane)]):
        expected = ndimage.map_coordinates(plane, places, order=order, mode="nearest")
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_two_halves_are_followed_apart(texture):
    planes = np.stack(
        [
            np.vstack([texture[:40, 40 - 3 * z : 120 - 3 * z], texture[80 + z : 120 + z, :80]])
            for z in range(3)
        ]
    )
    flows = Motion(planes, np.zeros((3, 2))).flows
    forward, back = (
        enlarged(flow, (80, 80)) for flow in (followed(flows[0, 1], flows[1, 2]), flows[2, 1])
    )
    assert np.abs(forward[:, 6:26, 12:60].T - (0, 6)).mean() < 0.3
    assert np.abs(back[:, 54:72, 12:68].T - (1, 0)).mean() < 0.2


@pytest.mark.parametrize("radius", [4, 10])
def test_a_cell_is_followed_over_ten_pixels(radius):
    y, x = np.indices((96, 96), np.float32)
    first, second = (
        8 * np.exp(-((y - 40) ** 2 + (x - at) ** 2) / radius**2 / 2) for at in (40, 50)
    )
    moved = Warp(enlarged(flow_between(first, second, np.zeros(2)), y.shape)).linear(second)
    assert np.abs(moved - first).max() < 0.1 * first.max()


def neighbours(observed):
    estimates = ndimage.gaussian_filter(observed, (0, 0.8, 0.8))
    known, variances = observed < np.inf, np.full_like(observed, 0.3)
    return Neighbours(
        observed, known, estimates, variances, None, Motion(estimates, drift_of(estimates))
    )


def test_the_means_of_estimates_and_residuals_add_up_to_that_of_the_other_planes(rng, texture):
    observed = rng.normal(texture, 1, (9, 160, 160)).astype(np.float32)
    planes = neighbours(observed)
    total = planes.estimates[4] + np.sum(planes.around(4).still[-1][:3], 0)
    assert np.std(total - np.delete(observed, 4, 0).mean(0)) < 0.05


@pytest.mark.parametrize("memory", [0.8, 0.95])
def test_the_prediction_is_as_good_as_the_best_linear_one(rng, memory):
    """Each pixel is a Markov chain of its own, so the best prediction follows by a dense solve."""
    covariance = 4 * memory ** np.abs(np.subtract.outer(range(13), range(13)))
    clean = np.moveaxis(rng.multivariate_normal(np.zeros(13), covariance, (96, 96)), 2, 0)
    planes = neighbours(rng.normal(clean, 1).astype(np.float32))
    found = planes.estimates[6] + Context(planes, planes.estimates).offers(6).changes[0]
    least = 1 / np.linalg.inv(covariance + np.eye(13))[6, 6] - 1
    assert np.mean((found - clean[6]) ** 2) == pytest.approx(least, rel=0.12)
