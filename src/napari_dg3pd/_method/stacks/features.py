"""What the stack's network is shown of a plane, and what its answers mean. Training uses the same.

How much other planes tell depends on the stack, and the stack itself can say: the mix of their
means that best predicts a plane's noisy pixels also best predicts the truth (Lehtinen et al. 2018,
Noise2Noise). The network says at each pixel how far to follow these predictions and the means, as
in Mildenhall et al. (2018), Burst denoising with kernel prediction networks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..filters.pyramid import blur
from ..kernels.threads import each
from .means import MOST_CHANGE, Around, Neighbours, alike

CHANGES, SIGNED_FEATURES, FEATURES = 15, 18, 29
_FITTED = 100_000  # known pixels that the predictions are fitted on
_STRONG = 0.1  # of the noise's variance: the detail from which places get weights of their own


@dataclass(frozen=True)
class Offers:
    shown: Array  # (features, rows, columns)
    changes: Array  # of which the network takes a share each
    unit: Array  # of the network's own correction, and of the error


class Context:
    """The network's changes are added to the `starts`."""

    def __init__(self, planes: Neighbours, starts: Array, report: Reporter = SILENT) -> None:
        self._planes, self.starts, known = planes, starts, planes.known
        inner = np.arange(len(known))[1:-1] if len(known) > 3 else np.arange(len(known))
        count = int(np.clip(_FITTED / known.sum((1, 2)).mean(), 3, 10))
        chosen = inner[np.unique(np.linspace(0, len(inner) - 1, count).round().astype(int))]
        self._ready = dict(zip(chosen, each(planes.around, chosen, report), strict=True))
        misses = [(planes.residuals[z] - self._ready[z].still[0].change)[known[z]] for z in chosen]
        self._variance = np.float32(max(np.median(np.concatenate(misses) ** 2), 1))
        self._weights = [self._fitted(moving) for moving in (False, True)]

    def _terms(self, z: int, around: Around, moving: bool) -> tuple[Array, Array]:
        """A first prediction, and what may be added to it, from the other planes."""
        first = (around.moving if moving else around.still[0]).change
        means = [around.moving, around.still[0], around.still[-1]] if moving else around.still
        others = [each.change for each in means[1:]] + [gap for gap, _ in around.sides] * moving
        guess = self._planes.estimates[z] + first
        fine, coarse = blur(guess, 1.2), blur(guess, 4)
        terms = [other - first for other in others] + [guess - fine, fine - coarse]
        terms += [band for mean in means for band in (mean.slow, mean.fine)]
        faint = 1 / (1 + blur((guess - coarse) ** 2, 3) / (_STRONG * self._variance))
        return first, np.concatenate([terms * faint, terms * (1 - faint)])

    def _fitted(self, moving: bool) -> Array:
        """By least squares, in which what no other plane foretells counts for little."""
        rows, step = [], self._planes.known[list(self._ready)].sum() // _FITTED + 1
        for z, around in self._ready.items():
            (first, terms), known = self._terms(z, around, moving), self._planes.known[z]
            miss, at = (self._planes.residuals[z] - first) * known, np.flatnonzero(known)[::step]
            weight = (self._variance + blur(miss, 1.5) ** 2) ** -0.5
            rows.append(np.vstack([terms, [miss]]).reshape(-1, known.size)[:, at] * weight.take(at))
        found = np.hstack(rows).astype(float)
        products = np.einsum("an,bn->ab", found, found)
        ridge = np.diag(20 + 1e-6 * products.diagonal()[:-1])
        return np.linalg.solve(products[:-1, :-1] + ridge, products[-1, :-1]).astype(np.float32)

    def offers(self, z: int) -> Offers:
        planes, around = self._planes, self._ready.get(z) or self._planes.around(z)
        estimate, known, residual = planes.estimates[z], planes.known[z], planes.residuals[z]
        unit, predictions = np.sqrt(planes.variances[z]), []
        for moving, weights in enumerate(self._weights):
            first, terms = self._terms(z, around, bool(moving))
            predictions.append(first + np.einsum("t,tyx->yx", weights, terms))
        means, longest = [around.still[0], around.still[-1], around.moving], around.still[-1].change
        others = [*predictions, means[0].change, longest - blur(longest, 8)]  # light fades
        others += [gap for gap, _ in around.sides]
        # Beside a very bright peak, the least share of a change would show.
        others = list(np.where(known, np.clip(others, -MOST_CHANGE, MOST_CHANGE), others))
        misses = [(residual - other) * known for other in others[:2]]
        residuals = [residual, *map(planes.slow, misses)]
        signed = [
            residual / 2,
            *(np.arcsinh(each / planes.levels[0]) / 2 for each in residuals[1:]),
        ]
        for mean in means:
            residuals += [mean.slow, mean.fine]
            root = np.sqrt(blur(mean.pixels, 1.5) + 0.2) / 2
            signed += [a * root / b for a, b in zip(residuals[-2:], planes.levels, strict=True)]
        fine, gaps = blur(estimate, 1.2), [gap for gap, _ in around.sides]
        lone = -np.clip(0, np.minimum(*gaps), np.maximum(*gaps))  # what both neighbours lack
        lone *= 1 - alike(lone, planes.variances[z])
        details = estimate - fine, (fine - blur(estimate, 4)) / 3, lone
        signed += [np.arcsinh(each / unit) / 2 for each in (*others, *details)]

        seen, slow = blur(known, 6) + 0.02, np.array(residuals[1:3]) / planes.levels[0]
        plain = list(np.log((blur(np.square([residual, *slow]), 6) + 0.02) / seen + 0.1))
        plain += [np.log(unit) / 2 + 0.5, ~known, np.full_like(unit, 0.5)]
        plain += [np.log(np.minimum(error / unit**2, 1e4)) / 4 for _, error in around.sides]
        plain += [np.log1p(mean.pixels) / 2 for mean in means]
        shown = np.stack([*signed, *plain], dtype=np.float32)
        return Offers(shown, np.stack([*others, *residuals], dtype=np.float32), unit)
