"""Principal components of channels that show one scene, after their noise is made equal.

See Green et al. (1988), A transformation for ordering multispectral data in terms of image quality
with implications for noise removal. Colour and complex values are cases of this.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..._arrays import Array
from ..conventions import Crop
from ..filters.pyramid import local_mean

FEWEST, _MOST = 3, 16  # components that are kept
# Most of a picture survives a blur of this radius, and a fiftieth of white noise. So the covariance
# of the blurred channels counts so many times too.
_RADIUS, _SMOOTH = 2, 15
_FAINT = 0.3  # of the noise: an edge that is hardly seen after that blur
_ABOVE_NOISE = 1.5  # times the most variance that noise alone would give a component


@dataclass(frozen=True, eq=False)
class Components:
    """`mixing` makes them from stabilised channels, the strongest first, and `unmixing` undoes it.

    `rest` is the mean of what they leave out. `surprise` takes from each channel, less its `mean`,
    its regression on all others, and leaves noise of level 1.
    """

    mixing: Array
    unmixing: Array
    mean: Array
    rest: Array
    surprise: Array | None = None
    levels: Array | float = 1.0  # of the noise that `surprise` leaves, before it is scaled to 1

    def scaled(self, factors: Array) -> Components:
        return replace(
            self, mixing=factors[:, None] * self.mixing, unmixing=self.unmixing / factors
        )

    def surprises(self, channels: Array, unit: np.float32) -> tuple[Array, Array]:
        """In units of their noise, if that is `unit` in a component; and those units."""
        assert self.surprise is not None
        found = combined(self.surprise / unit, channels - self.mean)
        return found, unit * np.reshape(self.levels, (-1, 1, 1)).astype(np.float32)


def combined(matrix: Array, planes: Array) -> Array:
    return np.einsum("ab,b...->a...", matrix.astype(np.float32), planes, order="C")


def principal(samples: Sequence[Crop], factors: Array, level: float, reduced: bool) -> Components:
    """From stabilised channels, in which the `factors` bring the noise to one `level`.

    If `reduced`, the components that hold only noise are left out.
    """
    values = np.hstack([planes[:, known] for planes, known in samples])
    smooth = np.hstack([local_mean(planes, known, _RADIUS)[:, known] for planes, known in samples])
    mean = values.mean(1, keepdims=True, dtype=float)
    plain, blurred = (_covariance((each - mean) * factors[:, None]) for each in (values, smooth))
    variances, directions = np.linalg.eigh(plain + _SMOOTH * blurred)
    count, pixels = values.shape
    kept, surprise, levels = count, None, np.ones(1)
    if reduced and level and count > FEWEST:
        # The edges of Marchenko and Pastur's law, for single pixels and for blurred ones.
        area = 4 * np.pi * _RADIUS**2 * np.mean([known.mean() for _, known in samples])
        limits = (1 + np.sqrt(count / pixels * np.array([1, area]))) ** 2
        most = _ABOVE_NOISE * level**2 * (limits[0] + _SMOOTH / max(area, 1) * limits[1])
        kept = int(np.clip(np.count_nonzero(variances > most), FEWEST, _MOST))
        shared = directions[:, -kept:]
        model = shared @ shared.T @ plain @ shared @ shared.T + level**2 * np.eye(count)
        precision = np.linalg.inv(model)
        norms = np.linalg.norm(precision, axis=1)
        surprise, levels = (
            precision / norms[:, None] * factors,
            norms / precision.diagonal() / factors,
        )
    edges = (smooth - np.hstack([local_mean(p, k, 2 * _RADIUS)[:, k] for p, k in samples]))[:, ::7]
    directions = _sparsest(directions[:, -kept:], edges * factors[:, None], level)
    directions = directions[:, np.argsort(-np.einsum("ak,ab,bk->k", directions, plain, directions))]
    mixing, unmixing = directions.T * factors, directions / factors[:, None]
    rest = (mean - unmixing @ mixing @ mean) * (kept < count)
    mean, rest = (each[..., None].astype(np.float32) for each in (mean, rest))
    return Components(mixing, unmixing, mean, rest, surprise, levels)


def _sparsest(directions: Array, edges: Array, level: float) -> Array:
    """Turn pairs of directions until as few components as possible share each edge.

    Principal components would mix channels that show different things.
    """
    edges = edges[:, :: edges.shape[1] // 4000 + 1] / (_FAINT * level or np.std(edges) or 1)
    both = np.vstack([directions, np.einsum("an,ak->nk", edges, directions)])
    turns = np.exp(1j * np.radians([0, 1, -1, 3, -3, 7, -7, 14, -14, 25, -25, 38, -38]))[:, None]
    for pair in 3 * list(combinations(range(directions.shape[1]), 2)):
        turned = turns * (both[:, pair[0]] + 1j * both[:, pair[1]])
        own = turned[:, len(directions) :].astype(np.complex64)
        best = turned[np.argmin((np.log1p(own.real**2) + np.log1p(own.imag**2)).sum(1))]
        both[:, pair] = np.transpose([best.real, best.imag])
    return both[: len(directions)]


def _covariance(centred: Array) -> Array:
    return np.einsum("an,bn->ab", centred, centred) / centred.shape[1]
