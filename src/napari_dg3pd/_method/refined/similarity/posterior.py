"""The posterior mean of partly known patches under a Gaussian prior made of similar patches.

The prior is ``mean + B' a`` with ``a`` standard normal. The rows of B are the examples less their
mean, over the root of their number, and one constant row for the patch's brightness. With M the
patch's known pixels, ``a`` solves ``(B M B' + sigma^2 I) a = B M (y - mean)``. Sixteen patches
share a prior but not a mask, so each has its own system; they are solved at once, one in each lane.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...kernels.cholesky import solve
from ...kernels.compiler import kernel, subroutine
from ...kernels.lanes import (
    LANES,
    ROWS,
    add_product,
    aligned_zeros,
    load,
    splat,
    spread,
    store,
    total,
)

_LEAST_WEIGHT = 0.02  # of a patch in a hole, against one that is wholly known
# A patch weighs less, the more noise it lets through: so flat ones prevail beside an edge. This is
# added to its degrees of freedom, because it also has errors of other kinds.
_CALM = 5
_TAPER = 2  # of a Kaiser window; a patch's centre is surer than its rim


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
    taper = np.outer(*[np.kaiser(size, _TAPER).astype(np.float32)] * 2)
    _posteriors(
        observed.ravel(), known.ravel(), pilot.ravel(), examples, targets,
        (rows * pilot.shape[1] + columns).astype(np.int32), taper.ravel(), sigma, offset,
        sums.reshape(2, -1),
        aligned_zeros(rank + 1, length), aligned_zeros(3, length, LANES),
        aligned_zeros(rank + 4, rank, LANES), aligned_zeros(rank, LANES),
    )  # fmt: skip


@subroutine
def _build_prior(pilot: Array, examples: Array, taps: Array, offset: float, basis: Array) -> None:
    """Fill `basis` with B, and the mean as its last row."""
    rank, length = len(basis) - 1, basis.shape[1]
    count = 0
    for corner in examples:
        if corner >= 0:
            row = basis[count]
            for pixel in range(len(taps)):
                row[pixel] = pilot[np.uint32(corner + taps[pixel])]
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


@subroutine
def _shared_products(basis: Array, pixels: int, matrix: Array) -> None:
    """The lower triangle of B B' in every lane, for a group without holes."""
    rank, length = len(basis) - 1, basis.shape[1]
    for pixel in range(pixels, length):
        basis[rank - 1, pixel] = 0
    for i in range(rank):
        for j in range(i + 1):
            sums = splat(0)
            for at in range(0, length, LANES):
                sums = sums + load(basis, i * length + at) * load(basis, j * length + at)
            store(matrix, (i * rank + j) * LANES, splat(total(sums)))


@subroutine
def _masked_products(basis: Array, pixels: int, patches: Array, matrix: Array) -> None:
    """The lower triangle of B M B' for each lane's mask, the first plane of `patches`."""
    rank, length = len(basis) - 1, basis.shape[1]
    one, lanes = np.int64(1), np.int64(LANES)
    scratch = 2 * length * lanes
    for at in range(0, matrix.size, LANES):
        store(matrix, at, splat(0))
    for j in range(rank):
        for pixel in range(pixels):
            product = spread(basis, j * length + pixel) * load(patches, pixel * LANES)
            store(patches, scratch + pixel * LANES, product)
        first = j // ROWS * ROWS
        add_product(
            (basis, first * length, length), one, (patches, scratch, lanes),
            (matrix, (first * rank + j) * lanes, rank * lanes), rank - first, pixels, lanes,
        )  # fmt: skip


@kernel("F1 F1 F1 I2 I2 I1 F1 f f F2 F2 F3 F3 F2")
def _posteriors(
    observed: Array,
    known: Array,
    pilot: Array,
    examples: Array,
    targets: Array,
    taps: Array,
    taper: Array,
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
        for lane, corner in enumerate(targets[group]):
            for tap in range(pixels):
                place = np.uint32(max(corner, 0) + taps[tap])
                patches[0, tap, lane] = known[place]
                patches[1, tap, lane] = known[place] * (observed[place] - basis[rank, tap])
        counts = splat(0)
        for pixel in range(pixels):
            counts = counts + load(patches, mask + pixel * LANES)
        if total(counts) == pixels * LANES:
            _shared_products(basis, pixels, matrix)
        else:
            _masked_products(basis, pixels, patches, matrix)
        trace = splat(0)
        for j in range(rank):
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
        for pixel in range(pixels):
            store(patches, scratch + pixel * LANES, spread(basis, rank * length + pixel))
        add_product(
            (basis, zero, one), length, (vector, zero, lanes), (patches, scratch, lanes),
            length, rank, lanes,
        )  # fmt: skip
        freedom = splat(_CALM + rank)
        for j in range(rank):  # `solve` has left the inverse of each pivot's root
            inverse = load(matrix, (j * rank + j) * LANES)
            freedom = freedom - ridge * inverse * inverse
        store(vector, 0, (counts + splat(_LEAST_WEIGHT * pixels)) / freedom)
        for lane, corner in enumerate(targets[group]):
            for tap in range(pixels if corner >= 0 else 0):
                place, weight = np.uint32(corner + taps[tap]), vector[0, lane] * taper[tap]
                sums[0, place] += weight * patches[2, tap, lane]
                sums[1, place] += weight
