"""The posterior mean of partly known patches under a Gaussian prior made of similar patches.

The prior is ``mean + B' a`` with ``a`` standard normal. The rows of B are the examples less their
mean, over the root of their number, and one constant row for the patch's brightness. With M the
patch's known pixels, ``a`` solves ``(B M B' + sigma^2 I) a = B M (y - mean)``. Sixteen patches
share a prior but not a mask, so each has its own system; they are solved at once, one in each lane.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.cholesky import solve
from ..kernels.compiler import kernel, subroutine
from ..kernels.lanes import LANES, add_product, aligned_zeros, load, splat, spread, store


def add_posteriors(
    observed: Array,
    known: Array,
    pilot: Array,
    examples: Array,
    targets: Array,
    size: int,
    sigma: float,
    offset: float,
    sums: Array,
) -> None:
    """Add each target's weighted posterior mean to sums[0], and its weight to sums[1].

    `examples` (groups, 8 n - 1) and `targets` (groups, 16) hold the flat positions of patch corners
    in the planes; -1 ends a list. Examples are read from `pilot`. `offset` is the prior's standard
    deviation of brightness.
    """
    rank, length = examples.shape[1] + 1, -(-size * size // LANES) * LANES
    rows, columns = np.divmod(np.arange(size * size), size)
    _posteriors(
        observed.ravel(), known.ravel(), pilot.ravel(), examples, targets,
        (rows * pilot.shape[1] + columns).astype(np.int32), sigma, offset, sums.reshape(2, -1),
        aligned_zeros(rank + 1, length), aligned_zeros(3, length, LANES),
        aligned_zeros(rank + 4, rank, LANES), aligned_zeros(rank, LANES),
    )  # fmt: skip


@subroutine
def _build_prior(pilot: Array, examples: Array, taps: Array, offset: float, basis: Array) -> None:
    """Fill `basis` with B, and the mean as its last row."""
    rank, length = len(basis) - 1, basis.shape[1]
    count = 0
    for example in examples:
        if example >= 0:
            row = basis[count]
            for pixel in range(len(taps)):
                row[pixel] = pilot[np.uint32(example + taps[pixel])]
            count += 1
    share, scale = splat(1 / count), splat(1 / np.sqrt(count))
    for start in range(0, length, LANES):
        mean = splat(0)
        for at in range(start, count * length, length):
            mean = mean + share * load(basis, at)
        for at in range(start, count * length, length):
            store(basis, at, scale * (load(basis, at) - mean))
        for at in range(start + count * length, rank * length, length):
            store(basis, at, splat(0))
        store(basis, (rank - 1) * length + start, splat(offset))
        store(basis, rank * length + start, mean)


@kernel("F1 F1 F1 I2 I2 I1 f f F2 F2 F3 F3 F2")
def _posteriors(
    observed: Array,
    known: Array,
    pilot: Array,
    examples: Array,
    targets: Array,
    taps: Array,
    sigma: float,
    offset: float,
    sums: Array,
    basis: Array,
    patches: Array,
    matrix: Array,
    vector: Array,
) -> None:
    rank, length, pixels = len(vector), basis.shape[1], len(taps)
    zero, one, lanes = np.int64(0), np.int64(1), np.int64(LANES)
    mask, values, scratch = zero, length * lanes, 2 * length * lanes  # the three planes of patches
    for group in range(len(targets)):
        _build_prior(pilot, examples[group], taps, offset, basis)
        for lane in range(LANES):
            corner = max(targets[group, lane], 0)
            for pixel in range(pixels):
                place = np.uint32(corner + taps[pixel])
                patches[0, pixel, lane] = known[place]
                patches[1, pixel, lane] = known[place] * (observed[place] - basis[rank, pixel])
        for at in range(0, matrix.size, LANES):
            store(matrix, at, splat(0))
        trace = splat(0)
        for j in range(rank):
            for pixel in range(pixels):
                product = spread(basis, j * length + pixel) * load(patches, mask + pixel * LANES)
                store(patches, scratch + pixel * LANES, product)
            first = j // 8 * 8
            add_product(
                (basis, first * length, length), one, (patches, scratch, lanes),
                (matrix, (first * rank + j) * lanes, rank * lanes), rank - first, pixels, lanes,
            )  # fmt: skip
            trace = trace + load(matrix, (j * rank + j) * LANES)
        # The share of the trace keeps the matrix positive definite in float32, whatever sigma is.
        ridge = splat(sigma * sigma) + splat(3e-6) * trace
        for j in range(rank):
            store(matrix, (j * rank + j) * LANES, load(matrix, (j * rank + j) * LANES) + ridge)
            store(vector, j * LANES, splat(0))
        add_product(
            (basis, zero, length), one, (patches, values, lanes), (vector, zero, lanes),
            rank, pixels, lanes,
        )  # fmt: skip
        solve(matrix, vector)
        weights = splat(0.02 * pixels)
        for pixel in range(pixels):
            store(patches, scratch + pixel * LANES, spread(basis, rank * length + pixel))
            weights = weights + load(patches, mask + pixel * LANES)
        add_product(
            (basis, zero, one), length, (vector, zero, lanes), (patches, scratch, lanes),
            length, rank, lanes,
        )  # fmt: skip
        store(vector, 0, weights)
        for lane in range(LANES):
            corner, weight = targets[group, lane], vector[0, lane]
            for pixel in range(pixels if corner >= 0 else 0):
                place = np.uint32(corner + taps[pixel])
                sums[0, place] += weight * patches[2, pixel, lane]
                sums[1, place] += weight
