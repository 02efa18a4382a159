"""Decides how strong the stripes are in each octave, and how fast they vary along the rows.

Fine octaves have many rows and little of the picture, so they can be believed. In coarse ones
stripes and picture look alike, and the stripes are taken to be as strong as in the finer.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from .octaves import Octave

_SURE = 2  # errors by which a power must exceed the picture's
_LEAST_SAMPLES = 16  # in an octave that can show stripes by itself
# Octaves set their own power while it is so many times the picture's without a break, and by no
# more than this growth. Beyond `_OVERWHELMING`, there is hardly a picture to mistake for stripes.
_CLEAR, _GROWTH, _OVERWHELMING = 8, 5, 150
_FEW_SAMPLES = 8  # with fewer, only that counts


def strengths(octaves: list[Octave]) -> list[Array]:
    """For each octave, the power of each cosine along the rows. All are 0 if none is striped."""
    striped = [each for each in octaves if _is_striped(each)]
    if not striped:
        return [np.zeros(1)] * len(octaves)
    excess = _excess(max(striped, key=lambda each: _lead(each) * each.samples))
    shape = np.minimum.accumulate(excess / excess[0])
    powers, unbroken = [0.0], True
    for octave in octaves:
        own, finer = _excess(octave)[0], powers[-1]
        most = max(octave.powers[0] * (1 + (_SURE + 0.5) * octave.error) - octave.picture / 2, 0)
        if not finer:
            powers.append(own if octave in striped else 0)
            continue
        unbroken &= _lead(octave) > (_CLEAR if octave.samples >= _FEW_SAMPLES else _OVERWHELMING)
        if not unbroken:
            powers.append(min(finer, most))
        elif _lead(octave) > _OVERWHELMING:
            powers.append(own)
        else:
            powers.append(min(own, _GROWTH * finer))
    return [power * shape[shape > 0] for power in powers[1:]]


def _lead(octave: Octave) -> float:
    return float(octave.powers[0] / octave.picture)


def _is_striped(octave: Octave) -> bool:
    return octave.samples >= _LEAST_SAMPLES and _lead(octave) > 2 + _SURE * octave.error


def _excess(octave: Octave) -> Array:
    return np.maximum(octave.powers - octave.picture * (1 + _SURE * octave.error), 0)
