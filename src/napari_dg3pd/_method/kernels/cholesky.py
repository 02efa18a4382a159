"""Solves sixteen small positive definite systems at once, one in each SIMD lane."""

from __future__ import annotations

from ..._arrays import Array
from .compiler import kernel
from .lanes import LANES, load, splat, sqrt, store


@kernel("F3 F2")
def solve(matrix: Array, vector: Array) -> None:
    """Solve from the lower triangle of `matrix` (n + 4, n, 16), which is overwritten.

    The solution replaces `vector` (n, 16).
    """
    rank = len(vector)
    row = rank * LANES
    for j in range(rank):
        for i in range(j, rank, 4):  # the matrix has spare rows
            at = i * row + j * LANES
            s0, s1 = load(matrix, at), load(matrix, at + row)
            s2, s3 = load(matrix, at + 2 * row), load(matrix, at + 3 * row)
            for k in range(0, j * LANES, LANES):
                factor, other = load(matrix, j * row + k), i * row + k
                s0 = s0 - factor * load(matrix, other)
                s1 = s1 - factor * load(matrix, other + row)
                s2 = s2 - factor * load(matrix, other + 2 * row)
                s3 = s3 - factor * load(matrix, other + 3 * row)
            for part in (s0, s1, s2, s3):
                store(matrix, at, part)
                at += row
        diagonal = j * row + j * LANES
        inverse = splat(1) / sqrt(load(matrix, diagonal))
        store(matrix, diagonal, inverse)
        for at in range(diagonal + row, rank * row, row):
            store(matrix, at, inverse * load(matrix, at))
        rest = load(vector, j * LANES)
        for k in range(0, j * LANES, LANES):
            rest = rest - load(matrix, j * row + k) * load(vector, k)
        store(vector, j * LANES, inverse * rest)
    for j in range(rank - 1, -1, -1):
        rest = load(vector, j * LANES)
        for k in range(j + 1, rank):
            rest = rest - load(matrix, k * row + j * LANES) * load(vector, k * LANES)
        store(vector, j * LANES, rest * load(matrix, j * row + j * LANES))
