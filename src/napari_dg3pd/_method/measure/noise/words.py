"""Says what kind of noise was found."""

from __future__ import annotations

from .model import Noise

_FEW_COUNTS = 20  # more are not worth mentioning
_SLIGHT, _STRONG = 0.04, 0.15  # correlations between neighbours
_ONE_WAY = 3  # a correlation this many times that along the other axis is a smear


def in_words(noise: Noise) -> str:
    if not noise.sigma:
        return "No noise was found."
    sentence = f"The noise {_by_brightness(noise)}, and {_by_distance(noise)}."
    if noise.clipped:
        sentence += f" The range clips {100 * noise.clipped:.2g}% of the pixels."
    return sentence


def _by_brightness(noise: Noise) -> str:
    if noise.curve is None:
        return "is the same at every brightness"
    if noise.curve.slope < 0:
        return "is strongest in dark places"
    counts = (noise.sigma / max(noise.curve.slope, 1e-12)) ** 2
    if counts < _FEW_COUNTS and not any(each > _STRONG for each in _correlations(noise)):
        return f"grows with brightness, like that of {counts:.2g} counts a pixel"
    return "grows with brightness"


def _by_distance(noise: Noise) -> str:
    down, across = _correlations(noise)
    most = max(down, across)
    if most < _SLIGHT:
        return "is independent from pixel to pixel"
    slightly = "slightly " * (most < _STRONG)
    if most > _ONE_WAY * min(down, across):
        lines = "rows" if across > down else "columns"
        return f"is {slightly}smeared along the {lines} (correlation {most:.2f})"
    return f"is {slightly}shared by neighbouring pixels (correlation {(down + across) / 2:.2f})"


def _correlations(noise: Noise) -> tuple[float, float]:
    return noise.spectrum.correlations if noise.spectrum else (0.0, 0.0)
