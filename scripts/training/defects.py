"""Damage as detectors and probes make it, and real things that look like it."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage, special
from stock import Stock
from textures import between, clouds


def sharp_scene(stock: Stock, side: int, rng: Generator) -> np.ndarray:
    """A scene, often with things that are nearly as sharp as damage. Its contrast is about 1."""
    scene = stock.scene(side, rng) * (between(rng, 0.02, 1) if rng.random() < 0.25 else 1)
    if rng.random() < 0.15:
        scene = between(rng, 0.02, 0.5) * scene + _ridges(side, rng)
    for make, chance in [(molecules, 0.3), (_filaments, 0.17), (_rings, 0.06), (_edges, 0.1)]:
        if rng.random() < chance:
            things = make(side, rng)
            if make is not _rings and rng.random() < 0.25:  # pores, or a stain that absorbs
                scene = (scene + between(rng, 0.5, 5)) * np.exp(-things / between(rng, 1, 10))
            else:
                scene = scene + things
    return np.float32(scene - scene.min())


def molecules(side: int, rng: Generator) -> np.ndarray:
    """Spots as narrow as optics make them, scattered or in a lattice."""
    places = rng.uniform(0, side, (2, int(between(rng, 2, side**2 / 60))))
    if rng.random() < 0.22:
        turn = np.exp(1j * rng.uniform(0, np.pi) * rng.integers(2)) * between(rng, 5, 24)
        grid = np.mgrid[-25:25, -25:25].reshape(2, -1).T @ [turn, 1j * turn] + side * (1 + 1j) / 2
        grid = grid[np.abs(grid - side * (1 + 1j) / 2) < 0.7 * side]
        places = np.array([grid.real, grid.imag]) + rng.random((2, 1))
    heights = between(rng, 0.5, 150) * rng.lognormal(0, between(rng, 0.05, 1), places.shape[1])
    return _drawn(places, heights, side, 0.55 + between(rng, 0.11, 1))


def _drawn(places: np.ndarray, heights: np.ndarray, side: int, width: float) -> np.ndarray:
    down, across = np.exp(-(np.float32((np.arange(side) - places[..., None]) / width) ** 2) / 2)
    return (down.T * np.float32(heights)) @ across


def _ridges(side: int, rng: Generator) -> np.ndarray:
    """Fringes or a print. They are far higher than the noise, and often run along a row."""
    turns = _across(side, rng) + between(rng, 1, 15) * clouds(side, rng, between(rng, 60, 300), 4)
    waves = np.cos(2 * np.pi * turns / between(rng, 6, 20))
    return between(rng, 0.7, 4) * np.tanh(between(rng, 0.4, 2) * waves)


def _across(side: int, rng: Generator) -> np.ndarray:
    """The distance from a line, which is often level or nearly so."""
    y, x = np.indices((side, side), np.float32) - rng.uniform(0, side, (2, 1, 1))
    angle = rng.choice([0, rng.normal(0, 0.06), rng.uniform(0, np.pi)])
    distance = y * np.cos(angle) + x * np.sin(angle) + rng.choice([0, 2e-3]) * rng.normal() * x**2
    return distance.T if rng.random() < 0.5 else distance


def _filaments(side: int, rng: Generator) -> np.ndarray:
    width, height = between(rng, 0.68, 1.6), between(rng, 0.5, 30)
    lines = [np.exp(-((_across(side, rng) / width) ** 2) / 2) for _ in range(rng.integers(1, 5))]
    return height * sum(lines) * np.exp(between(rng, 0.02, 0.8) * clouds(side, rng, 60, 2))


def _edges(side: int, rng: Generator) -> np.ndarray:
    """Steps and bars, as sharp as pixels can show."""
    plane = np.zeros((side, side))
    for _ in range(rng.integers(1, 4)):
        distance = between(rng, 0.5, 20) * _across(side, rng)
        plane += between(rng, 0.5, 10) * np.clip(distance, 0, 1)
    # A camera that sharpens them leaves a line on each side.
    return plane + rng.choice([0, between(rng, 0.3, 2)]) * (
        plane - ndimage.gaussian_filter(plane, 1)
    )


def _rings(side: int, rng: Generator) -> np.ndarray:
    """A powder pattern on a counting detector, whose grains may be single pixels."""
    centre = complex(*rng.normal(side / 2, between(rng, 30, 400), 2))
    plane, width = np.zeros((side, side)), between(rng, 0.4, 1.4)
    distance = np.abs(np.arange(side)[:, None] + 1j * np.arange(side) - centre)
    for radius in rng.uniform(distance.min(), distance.max(), rng.integers(1, 6)):
        grains = np.exp(rng.uniform(0.4, 1.6) * clouds(side, rng, between(rng, 1, 6), 1.5))
        plane += between(rng, 1, 300) * grains * np.exp(-(((distance - radius) / width) ** 2) / 2)
    return plane


def spikes(noisy: np.ndarray, sigma: np.ndarray, rng: Generator) -> np.ndarray:
    """What hot pixels, particles or lost bits add. `sigma` is the noise and grain at each pixel."""
    shape, kind = noisy.shape, rng.random()
    if kind < 0.22:  # stuck at one or two values
        ends = np.quantile(noisy, [0, 1] if rng.random() < 0.7 else [0.003, 0.997])
        ends += np.ptp(noisy) * rng.choice([0, between(rng, 0.02, 3)]) * np.array([-1, 1])
        values = rng.choice(ends[[[0, 1], [0, 1], [0], [1]][rng.integers(4)]], shape)
        return (values - noisy) * (rng.random(shape) < between(rng, 1e-3, 0.2))
    unit = sigma if rng.random() < 0.3 else np.quantile(sigma, rng.uniform(0.5, 0.95))
    height = between(rng, 6, 30) if rng.random() < 0.7 else between(rng, 30, 1000)
    scatter = between(rng, 0.15, 1)
    if kind < 0.6:  # single, and in short runs
        hits = rng.random(shape) < between(rng, 1.5e-4, 0.04 if rng.random() < 0.6 else 3e-3)
        axis, chance = rng.integers(2), rng.choice([0, 0, 0.3, 0.6]) * (hits.mean() < 0.01)
        for _ in range(3):
            hits |= np.roll(hits, 1, axis) & (rng.random(shape) < chance)
        signs = [1, 1, -1, rng.choice([-1, 1], shape)][rng.integers(4)]
        return hits * signs * height * unit * rng.lognormal(0, 0.7 * scatter, shape)
    return height * unit * _particles(len(noisy), scatter, rng)


def _particles(side: int, scatter: float, rng: Generator) -> np.ndarray:
    """Points, clumps and tracks. Charge spreads the more, the deeper it was set free."""
    longest, ragged = between(rng, 2, 30), between(rng, 0.05, 0.8)
    widest, points = (
        rng.choice([0.01, rng.uniform(0.25, 0.8)], p=(0.25, 0.75)),
        rng.uniform(-0.3, 1),
    )
    charges = []
    for _ in range(int(between(rng, 2, 90) * side**2 / 96**2) + 1):
        length = 1 if rng.random() < points else int(between(rng, 1, longest) + 0.5)
        steps = np.arange(length) * np.exp(1j * rng.uniform(0, 7))
        if length > 1 and rng.random() < 0.3:
            steps = rng.normal(0, rng.uniform(0.4, 1), (rng.integers(2, 14), 2)) @ [1, 1j]
        path = steps + complex(*rng.uniform(0, side, 2))
        widths = widest * np.linspace(*rng.uniform(0.25, 1, 2), len(path))
        light = (
            rng.lognormal(0, scatter) * rng.lognormal(0, ragged, len(path)) * (1 + 4 * widths**2)
        )
        charges.append([path.real, path.imag, widths, light])
    y, x, widths, light = np.hstack(charges)[..., None]
    down, across = np.diff(special.ndtr((np.arange(side + 1) - np.array([y, x])) / widths))
    return (down * light).T @ across


def streaks(noisy: np.ndarray, sigma: np.ndarray, rng: Generator) -> np.ndarray:
    """What bad lines and scan scars add to up to three rows each."""
    added, side, whole = np.zeros(noisy.shape), len(noisy), rng.random() < 0.45
    unit = np.quantile(sigma, rng.uniform(0.5, 0.9))
    height = unit * between(rng, 1.2 if whole else 3, 20 if rng.random() < 0.75 else 200)
    for _ in range(int(between(rng, 1, 5 if whole else side / 7) + 0.5)):
        row, width, kind = (
            rng.integers(side),
            rng.choice([1, 2, 3], p=(0.6, 0.3, 0.1)),
            rng.random(),
        )
        rows, length = slice(row, row + width), int(between(rng, 12, 200))
        jump = height * rng.lognormal(0, 0.3) * rng.choice([-1, 1])
        if kind < 0.15:  # dead, or saturated
            change = rng.choice([noisy.min(), noisy.max()]) + rng.choice([0, jump]) - noisy[rows]
        elif kind < 0.3 and whole:
            change = jump + (noisy[rows] - noisy.mean()) * rng.uniform(-0.6, 0.4)
        else:
            wobble = ndimage.gaussian_filter1d(rng.normal(size=side), 6) * between(rng, 0.03, 1)
            change = jump * np.exp(wobble)
        along = np.arange(side) - rng.integers(-length // 2, side - 6)
        cover = 1 if whole else (along >= 0) & (along < length)
        if not whole and rng.random() < 0.25:  # the probe finds the surface again by degrees
            cover = cover * np.clip((1 - along / length) * between(rng, 1.5, 6), 0, 1)
        added[rows] = cover * change
    if rng.random() < 0.2:
        added = ndimage.convolve1d(added, [spill := rng.uniform(0.05, 0.22), 1, spill], 0)
    return added


def stripes(side: int, level: float, rng: Generator) -> np.ndarray:
    """Offsets that all rows have, which are no damage."""
    offsets = level * between(rng, 0.2, 10) * rng.normal(size=(side, 1))
    if (kind := rng.random()) < 0.35:
        return between(rng, 0.3, 30) * offsets.cumsum(0)
    if kind < 0.55:
        field = ndimage.gaussian_filter(rng.normal(size=(side, side)), (0.6, between(rng, 20, 80)))
        return offsets.std() * field / field.std()
    return offsets
