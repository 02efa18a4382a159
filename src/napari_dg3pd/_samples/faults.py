"""Faults as instruments make them. Each function returns a spoilt plane, and where it is spoilt."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage

Spoilt = tuple[np.ndarray, np.ndarray]


def spikes(plane: np.ndarray, rng: Generator, share: float = 0.02) -> Spoilt:
    """Hot and dead pixels, each with its own value."""
    mask = rng.random(plane.shape) < share
    return plane + mask * rng.choice([-1, 1], plane.shape) * rng.uniform(
        120, 300, plane.shape
    ), mask


def cosmic_rays(plane: np.ndarray, rng: Generator, count: int = 12) -> Spoilt:
    """Tracks of up to six pixels, which spill a little into their neighbours."""
    tracks = np.zeros(plane.shape)
    for start in rng.uniform(8, np.subtract(plane.shape, 8), (count, 2)):
        angle, steps = rng.uniform(0, np.pi), np.arange(rng.integers(1, 7))
        path = start[:, None] + np.outer([np.sin(angle), np.cos(angle)], steps)
        tracks[tuple(path.astype(int))] = rng.uniform(600, 2000)
    spill = ndimage.gaussian_filter(tracks, 0.42)
    return plane + spill, spill > 50


def dead_lines(plane: np.ndarray, rng: Generator) -> Spoilt:
    """A dead row, a pair of hot rows, and a column of too little gain."""
    dead, hot = (np.array([1, 3]) * len(plane) // 4) + rng.integers(-8, 8, 2)
    spoilt, column = plane.copy(), rng.integers(8, plane.shape[1] - 8)
    spoilt[:, column] = 0.5 * spoilt[:, column] - 40
    spoilt[hot : hot + 2] += 60
    spoilt[dead] = 0
    return spoilt, spoilt != plane


def scars(plane: np.ndarray, rng: Generator, count: int = 8) -> Spoilt:
    """Stretches of a row or two in which a probe lost the surface."""
    offset, (rows, columns) = np.zeros(plane.shape), plane.shape
    for row in rng.choice(np.arange(6, rows - 6, 7), count, replace=False):
        start = rng.integers(columns - 30)
        along = slice(start, start + rng.integers(30, columns // 2))
        offset[row : row + rng.integers(1, 3), along] = rng.choice([-1, 1]) * rng.uniform(60, 100)
    return plane + offset, offset != 0


def flags(plane: np.ndarray, rng: Generator) -> Spoilt:
    """Counts from a detector that writes -1 in the gaps between modules, and -2 for bad pixels."""
    counts = np.rint(np.maximum(plane, 0)).astype(np.int32)
    counts[rng.random(plane.shape) < 0.002] = -2
    counts[len(plane) // 3 :][:6] = counts[:, plane.shape[1] // 2 :][:, :4] = -1
    return counts, counts < 0


def creases(plane: np.ndarray, rng: Generator, paper: float = 225) -> Spoilt:
    """Two bent strips with soft rims, in which a print has the colour of its paper."""
    (y, x), side = np.indices(plane.shape), len(plane)
    cover = np.zeros(plane.shape)
    for height, half in [(0.35, 2.5), (0.65, 4)]:
        middle = height * side + rng.uniform(-0.3, 0.3) * (x - side / 2) + 3 * np.sin(x / 45)
        cover = np.maximum(cover, np.clip(1.5 - np.abs(y - middle) / half, 0, 1))
    return plane + cover * (paper - plane), cover > 0.3


def row_offsets(shape: tuple[int, ...], rng: Generator, level: float = 12) -> np.ndarray:
    """What they add to a plane."""
    return np.broadcast_to(rng.normal(0, level, (shape[0], 1)), shape)


def curtains(shape: tuple[int, ...], rng: Generator, level: float = 12) -> np.ndarray:
    """What they add to a plane: vertical streaks whose strength varies along them."""
    streaks = ndimage.gaussian_filter(rng.normal(size=shape), (80, 0.6))
    return level * streaks / streaks.std()
