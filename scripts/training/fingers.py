"""Ridge patterns of fingers, as waves from -1 in the valleys to 1 on the ridges.

The flow follows Sherlock and Monro (1993), A model for interpreting fingerprint topology. Ridges
grow along it from seeds under oriented filters, and meet in endings and forks, as in Cappelli,
Maio and Maltoni (2002), Synthetic fingerprint-database generation.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage
from textures import between, clouds, frequencies

SIDE, PERIOD = 240, 4.8  # they are grown small, which is quicker, and enlarged when they are cut
_DIRECTIONS, _SPACINGS = 12, (0.8, 1.0, 1.25)


def flow(rng: Generator) -> np.ndarray:
    """The direction of the ridges of an arch, a loop or a whorl, at each pixel."""
    rows, columns = (np.indices((SIDE, SIDE)) - SIDE / 2) / PERIOD
    place, kind = columns + 1j * rows, rng.random()
    angle = between(rng, 0.03, 0.2) * clouds(SIDE, rng, between(rng, 100, 400), 4)
    if kind < 0.12:
        width, height = rng.uniform(4, 10), np.clip((8 - rows) / 12, 0, 1)
        slope = rng.uniform(1, 3) * height * columns / width / (1 + (columns / width) ** 2 / 3)
        return angle + np.arctan(slope)
    core = complex(*rng.normal(0, 2, 2)) - 3j
    cores, deltas = [core], [core + rng.uniform(4, 24) * np.exp(1j * rng.uniform(0.5, 2.6))]
    if kind > 0.55:
        cores.append(core + between(rng, 0.5, 9) * np.exp(1j * rng.normal(np.pi / 2, 0.5)))
        deltas = [core + complex(s * rng.uniform(8, 22), rng.uniform(8, 20)) for s in (-1, 1)]
        twist = np.exp(-((np.abs(place - np.mean(cores)) / rng.uniform(4, 9)) ** 2))
        angle = angle + rng.normal(0, 0.25) * twist
    for core, delta in zip(cores, deltas, strict=True):
        angle = angle + (np.angle(place - core) - np.angle(place - delta)) / 2
    # So far ridges fan out from a core. Real ones turn in half circles, and leave side by side.
    for core in cores:
        others = sum(np.angle(core - each) for each in cores if each != core)
        opening = others - sum(np.angle(core - delta) for delta in deltas)
        reach = rng.uniform(10, 25) if len(cores) == 1 else abs(cores[1] - cores[0])
        near = np.exp(-((np.abs(place - core) / reach) ** 2))
        angle = angle - rng.uniform(0.25, 0.55) * near * np.sin(np.angle(place - core) - opening)
    return angle


def finger(rng: Generator) -> np.ndarray:
    angle, turns = flow(rng), np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    apart = np.abs((angle - turns[:, None, None] + np.pi / 2) % np.pi - np.pi / 2)
    by_turn = np.maximum(1 - apart * _DIRECTIONS / np.pi, 0)
    wide = np.clip(rng.uniform(0.2, 0.7) * clouds(SIDE, rng, between(rng, 80, 400), 4), -1, 1)
    by_spacing = np.maximum(1 - np.abs(wide - np.array([-1, 0, 1])[:, None, None]), 0)
    shares = (by_spacing[:, None] * by_turn).reshape(-1, SIDE, SIDE).astype(np.float32)
    band, fan, gains = rng.uniform(0.3, 0.45), rng.uniform(0.3, 0.45), []
    for spacing in _SPACINGS:
        for turn in turns:
            along, across = (PERIOD * spacing * each for each in frequencies(SIDE, -turn))
            radius = np.hypot(along, across)
            gains.append(np.exp(-(((radius - 1) / band) ** 2) - (along / fan) ** 2) * (radius > 0))
    gains = np.float32(gains)
    # Few seeds leave only the minutiae that the flow demands. Many add short ridges and lakes.
    waves = np.float32(rng.random((SIDE, SIDE)) < between(rng, 3e-4, 1e-2))
    waves *= rng.choice([-1, 1], waves.shape)
    for _ in range(rng.integers(7, 15)):
        spectrum = fft.rfft2(np.tanh(2 * waves))
        waves = np.einsum("kij,kij->ij", shares, fft.irfft2(spectrum * gains))
        waves /= np.sqrt(2 * ndimage.gaussian_filter(waves**2, 0.7 * PERIOD) + 1e-7)
    return waves
