"""The patch posterior against a dense solve."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from napari_dg3pd._method.refined.similarity.posterior import add_posteriors


@pytest.mark.parametrize("share", [0.6, 1])
@pytest.mark.parametrize(("size", "count", "listed"), [(3, 7, 7), (7, 39, 39), (10, 23, 11)])
def test_posteriors_equal_gaussian_conditioning(rng, size, count, listed, share):
    pilot, observed = rng.normal(0, 30, (2, 21, 26)).astype(np.float32)
    known = (rng.random(pilot.shape) < share).astype(np.float32)
    corners = rng.integers(0, np.array(pilot.shape) - size + 1, (count + 16, 2))
    flat = (corners @ [pilot.shape[1], 1]).astype(np.int32)
    flat[listed:count] = flat[-2:] = -1
    sums = np.zeros((2, *pilot.shape), np.float32)
    add_posteriors(
        observed, known, pilot, flat[None, :count], flat[None, count:], size, 12, 4, sums
    )

    examples = (
        sliding_window_view(pilot, (size, size))[*corners[:listed].T]
        .reshape(listed, -1)
        .astype(float)
    )
    mean, covariance = examples.mean(0), np.cov(examples.T, bias=True) + 4**2
    basis = np.vstack([(examples - mean) / listed**0.5, np.full(size**2, 4)])
    taper = np.outer(np.kaiser(size, 2), np.kaiser(size, 2))
    expected = np.zeros(sums.shape)
    for y, x in corners[count:-2]:
        at = np.s_[y : y + size, x : x + size]
        seen = known[at].ravel() > 0
        system = covariance[np.ix_(seen, seen)] + 12**2 * np.eye(seen.sum())
        innovation = np.linalg.solve(system, (observed[at].ravel() - mean)[seen])
        gram = basis[:, seen] @ basis[:, seen].T + 12**2 * np.eye(len(basis))
        freedom = np.sum(1 - 12**2 / np.linalg.cholesky(gram).diagonal() ** 2)
        weight = taper * (seen.sum() + 0.02 * size**2) / (5 + freedom)
        expected[0][at] += weight * (mean + covariance[:, seen] @ innovation).reshape(size, size)
        expected[1][at] += weight
    np.testing.assert_allclose(sums[1], expected[1], rtol=1e-3)
    np.testing.assert_allclose(*(s[0] / (s[1] + 1) for s in (sums, expected)), atol=0.1)
