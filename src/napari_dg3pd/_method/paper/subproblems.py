"""The pixel-wise parts of Algorithm 1, as kernels. Names are the paper's symbols.

Each multiplier is stored divided by its beta, as ``m1`` to ``m5``. ``angles`` holds the sine and
cosine of each direction. Both operators are forward differences with nothing crossing the border:
the gradient of u is zero past the last row and column, and the divergence takes g's flow into the
first row and column, and out of the last, as zero. Either way the normal equations are the
reflecting Laplacian.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel, subroutine


@subroutine
def _soft(value: float, threshold: float) -> float:
    return value - min(max(value, -threshold), threshold)


@subroutine
def _l1(row: Array) -> float:
    norm = np.float32(0)
    for x in range(len(row)):
        norm += abs(row[x])
    return float(norm)


@subroutine
def _gradient_row(u: Array, y: int, down: Array, across: Array) -> None:
    row, below = u[y], u[min(y + 1, len(u) - 1)]
    for x in range(len(row)):
        down[x] = below[x] - row[x]
    for x in range(len(row) - 1):
        across[x] = row[x + 1] - row[x]
    across[len(row) - 1] = 0


@subroutine
def _mix_row(first: Array, second: Array, scale: float, angles: Array, y: int, out: Array) -> None:
    """Sum ``first + scale * second`` over directions into out[0] (down) and out[1] (across)."""
    down, across = out[0], out[1]
    for x in range(len(down)):
        down[x] = across[x] = 0
    for direction in range(len(angles)):
        sine, cosine = angles[direction, 0], angles[direction, 1]
        one, other = first[direction, y], second[direction, y]
        for x in range(len(one)):
            value = one[x] + scale * other[x]
            down[x] += sine * value
            across[x] += cosine * value


@kernel("F2 F3 F2 f F3 F2")
def solve_r(u: Array, m1: Array, angles: Array, threshold: float, r: Array, rows: Array) -> float:
    """Shrink the directional derivatives of u. Return the l1 norm of r."""
    norm = 0.0
    down, across = rows[0], rows[1]
    for y in range(len(u)):
        _gradient_row(u, y, down, across)
        for direction in range(len(angles)):
            sine, cosine = angles[direction, 0], angles[direction, 1]
            out, multiplier = r[direction, y], m1[direction, y]
            for x in range(len(out)):
                out[x] = _soft(sine * down[x] + cosine * across[x] - multiplier[x], threshold)
            norm += _l1(out)
    return norm


@kernel("F2 F2 f F2")
def solve_w(g: Array, m2: Array, threshold: float, w: Array) -> float:
    """Shrink one direction of g. Return the l1 norm of w."""
    norm = 0.0
    for y in range(len(w)):
        for x in range(w.shape[1]):
            w[y, x] = _soft(g[y, x] - m2[y, x], threshold)
        norm += _l1(w[y])
    return norm


@kernel("F2 F2 F2 F2 F2 F2 f f f F2")
def solve_v(
    divergence: Array,
    f: Array,
    u: Array,
    epsilon: Array,
    m3: Array,
    m4: Array,
    theta: float,
    threshold: float,
    gamma: float,
    v: Array,
) -> tuple[float, float, float]:
    """Set v and update m3. Return v's l1 norm, squared change, and squared gap to `divergence`."""
    norm = changes = gaps = 0.0
    for y in range(len(v)):
        change = gap = np.float32(0)
        for x in range(v.shape[1]):
            rest = f[y, x] - u[y, x] - epsilon[y, x] + m4[y, x]
            value = _soft(rest + theta * (divergence[y, x] - m3[y, x] - rest), threshold)
            change += (value - v[y, x]) * (value - v[y, x])
            v[y, x], value = value, value - divergence[y, x]
            m3[y, x] += gamma * value
            gap += value * value
        norm, changes, gaps = norm + _l1(v[y]), changes + float(change), gaps + float(gap)
    return norm, changes, gaps


@kernel("F3 F3 f F2 F2 F2")
def divergence(
    first: Array, second: Array, scale: float, angles: Array, out: Array, rows: Array
) -> None:
    """The directional divergence of ``first + scale * second``."""
    down, across = rows[0], rows[1]
    for y in range(len(out)):
        _mix_row(first, second, scale, angles, y, rows)
        row = out[y]
        across[0] = across[len(row)] = 0
        for x in range(len(row)):
            row[x] = across[x + 1] - across[x]
        if y > 0:
            above = out[y - 1]
            for x in range(len(row)):
                row[x] -= down[x]
                above[x] += down[x]


@kernel("F2 F3 F3 F2 f F3 F2")
def finish_g(
    q: Array, w: Array, m2: Array, angles: Array, gamma: float, g: Array, rows: Array
) -> None:
    """Set g from the potential q of its closed form, and update m2, which needs only w and g."""
    down, across = rows[0], rows[1]
    for y in range(len(q)):
        row, above = q[y], q[max(y - 1, 0)]
        for x in range(len(row)):
            down[x] = above[x] - row[x]
        across[0] = 0
        for x in range(len(row) - 1):
            across[x + 1] = row[x] - row[x + 1]
        for direction in range(len(angles)):
            sine, cosine = angles[direction, 0], angles[direction, 1]
            out, shrunk, multiplier = g[direction, y], w[direction, y], m2[direction, y]
            for x in range(len(row)):
                change = multiplier[x] + sine * down[x] + cosine * across[x]
                out[x] = shrunk[x] + change
                multiplier[x] -= gamma * change


@kernel("F3 F3 F2 f F2 F2")
def add_gradient_adjoint(
    r: Array, m1: Array, angles: Array, scale: float, out: Array, rows: Array
) -> None:
    """Add `scale` times the gradient's adjoint of ``r + m1``."""
    down, across = rows[0], rows[1]
    for y in range(len(out)):
        _mix_row(r, m1, np.float32(1), angles, y, rows)
        row = out[y]
        across[len(row) - 1] = 0
        row[0] -= scale * across[0]
        for x in range(len(row) - 1):
            row[x + 1] += scale * (across[x] - across[x + 1])
        if y + 1 < len(out):
            below = out[y + 1]
            for x in range(len(row)):
                row[x] -= scale * down[x]
                below[x] += scale * down[x]


@kernel("F2 F3 F2 f F3 F2")
def update_m1(u: Array, r: Array, angles: Array, gamma: float, m1: Array, rows: Array) -> None:
    down, across = rows[0], rows[1]
    for y in range(len(u)):
        _gradient_row(u, y, down, across)
        for direction in range(len(angles)):
            sine, cosine = angles[direction, 0], angles[direction, 1]
            shrunk, multiplier = r[direction, y], m1[direction, y]
            for x in range(len(shrunk)):
                multiplier[x] += gamma * (shrunk[x] - sine * down[x] - cosine * across[x])


@kernel("F2 F2 F2 F2 F2 f f F2 F2 F2")
def solve_epsilon(
    f: Array,
    known: Array,
    u: Array,
    v: Array,
    e: Array,
    ratio: float,
    gamma: float,
    epsilon: Array,
    m4: Array,
    m5: Array,
) -> float:
    """Set epsilon and update m4 and m5. Return the squared error of ``f = u + v + epsilon``.

    `ratio` is beta5 / beta4. e and m5 reach beyond the plane, where the residual counts as zero.
    """
    rows, columns = f.shape
    share = ratio / (np.float32(1) + ratio)
    total = 0.0
    for y in range(len(e)):
        inside = columns if y < rows else 0
        error = np.float32(0)
        for x in range(inside):
            left = f[y, x] - u[y, x] - v[y, x]
            free = left + m4[y, x]
            value = free + known[y, x] * share * (e[y, x] + m5[y, x] - free)
            epsilon[y, x] = value
            m4[y, x] += gamma * (left - value)
            m5[y, x] += gamma * (e[y, x] - known[y, x] * value)
            error += (left - value) * (left - value)
        for x in range(inside, e.shape[1]):
            m5[y, x] += gamma * e[y, x]
        total += float(error)
    return total
