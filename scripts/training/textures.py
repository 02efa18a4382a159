"""Random textures for the scenes. Each is periodic, or nearly, with mean 0 and spread 1."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, spatial


def between(rng: Generator, low: float, high: float) -> float:
    """A number that is uniform on a scale of ratios."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def standard(plane: np.ndarray) -> np.ndarray:
    return ((plane - plane.mean()) / (plane.std() + 1e-9)).astype(np.float32)


def frequencies(side: int, angle: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Those of `rfft2`, along and across a direction."""
    rows, columns = fft.fftfreq(side)[:, None], fft.rfftfreq(side)
    turned = ((columns + 1j * rows) * np.exp(1j * angle)).astype(np.complex64)
    return turned.real, turned.imag


def coloured(side: int, gain: np.ndarray, rng: Generator) -> np.ndarray:
    """White noise through a filter."""
    noise = rng.standard_normal((side, side), np.float32)
    return standard(fft.irfft2(fft.rfft2(noise) * gain.astype(np.float32)))


def clouds(side: int, rng: Generator, size: float, slope: float, stretch: float = 1) -> np.ndarray:
    """A fractal field whose largest features have about `size`. A steeper slope is smoother."""
    along, across = frequencies(side, rng.uniform(0, np.pi))
    return coloured(side, (1 + size**2 * ((stretch * along) ** 2 + across**2)) ** (-slope / 2), rng)


def warped_grid(side: int, rng: Generator, most: float) -> np.ndarray:
    """Coordinates as complex numbers, turned, and bent by up to about `most` pixels."""
    rows, columns = np.mgrid[:side, :side].astype(np.float32)
    size = between(rng, side / 4, 2 * side)
    bend = clouds(side, rng, size, 4) + 1j * clouds(side, rng, size, 4)
    angle = rng.uniform(0, np.pi) if rng.random() < 0.7 else rng.normal(0, 0.02)
    bent = columns + 1j * rows + between(rng, most / 50, most) * size / side * bend
    return (bent * np.exp(1j * angle)).astype(np.complex64)


def shaped(plane: np.ndarray, rng: Generator) -> np.ndarray:
    """A field as it is, or made into patches, veins or sparse peaks."""
    kind = rng.random()
    if kind < 0.35:
        return plane
    if kind < 0.65:
        return standard(np.tanh(between(rng, 0.7, 5) * (plane - rng.normal(0, 0.7))))
    if kind < 0.8:
        return standard(np.exp(-((between(rng, 0.7, 4) * (plane - rng.normal(0, 0.5))) ** 2)))
    return standard(np.logaddexp(0, between(rng, 1, 4) * (plane - rng.uniform(0, 1.5))))


def grain(side: int, rng: Generator) -> np.ndarray:
    """Stone, foliage, wood or fur."""
    stretch = between(rng, 1.5, 15) if rng.random() < 0.45 else 1
    plane = shaped(clouds(side, rng, between(rng, 4, 200), rng.uniform(1, 3), stretch), rng)
    return swirled(plane, rng) if stretch > 1 else plane


def speckle(side: int, rng: Generator) -> np.ndarray:
    """Features of one size, and perhaps of one direction."""
    along, across = frequencies(side, rng.uniform(0, np.pi))
    centre, width = 1 / between(rng, 4, 40), between(rng, 0.1, 0.8)
    radius = np.hypot(along, across) + 1e-9
    aside = (across / radius / between(rng, 0.1, 5)) ** 2
    return shaped(coloured(side, np.exp(-(((radius / centre - 1) / width) ** 2) - aside), rng), rng)


def swirled(plane: np.ndarray, rng: Generator) -> np.ndarray:
    grid = warped_grid(len(plane), rng, 40)
    return ndimage.map_coordinates(plane, [grid.imag, grid.real], order=1, mode="grid-wrap")


def stripes(side: int, rng: Generator) -> np.ndarray:
    """Folded cloth, fringes or planks, in one direction or woven from two."""
    grid, period = warped_grid(side, rng, 40), between(rng, 4, 30)
    plane = np.cos(2 * np.pi / period * grid.real)
    if rng.random() < 0.35:
        plane += between(rng, 0.3, 1) * np.cos(2 * np.pi / period * rng.uniform(0.4, 1) * grid.imag)
    return standard(np.tanh(between(rng, 0.3, period / 3) * (plane - rng.uniform(0, 0.8))))


def lattice(side: int, rng: Generator) -> np.ndarray:
    """Atoms, tiles or bricks: a random cell, repeated on a slightly strained grid."""
    cell = np.zeros((32, 32), np.float32)
    for _ in range(rng.integers(1, 5)):
        part = np.zeros_like(cell)
        extent = (1, 1) if rng.random() < 0.6 else rng.integers(2, 33, 2)
        part[: extent[0], : extent[1]] = 1
        part = ndimage.gaussian_filter(part, between(rng, 1, 4), mode="wrap")
        cell += np.roll(part, rng.integers(0, 32, 2), (0, 1)) / part.max() * rng.uniform(0.2, 1)
    grid = warped_grid(side, rng, 8) * 32 / between(rng, 8, 48)
    places = [grid.imag * rng.uniform(0.6, 1.2), grid.real + rng.choice([0, 0.5]) * grid.imag]
    return standard(ndimage.map_coordinates(cell, places, order=1, mode="grid-wrap"))


def membranes(side: int, rng: Generator) -> np.ndarray:
    """Packed cells or grains, each with its own shade and a wall between them."""
    size = between(rng, 8, 70)
    seeds = rng.uniform(0, side, (int((side / size) ** 2) + 2, 2))
    places = np.mgrid[:side, :side] + [
        between(rng, 0.03, 0.2) * size * clouds(side, rng, 2 * size, 2.5) for _ in range(2)
    ] * np.ones((2, 1, 1))
    tree = spatial.KDTree(seeds, boxsize=side)
    distances, nearest = tree.query(np.moveaxis(places, 0, -1), 2)
    width = between(rng, 1.5, 1.5 + size / 6) * np.exp(0.4 * clouds(side, rng, 2 * size, 3))
    walls = np.exp(-((np.diff(distances)[..., 0] / width) ** 2))
    shades = rng.normal(0, between(rng, 0.03, 0.5), len(seeds))[nearest[..., 0]]
    return standard(walls + ndimage.gaussian_filter(shades, 0.7))


def ridges(side: int, rng: Generator) -> np.ndarray:
    """Ridges that grow from specks along a flow with loops and deltas, and so end and fork."""
    rows, columns = np.mgrid[:side, :side]
    flow = rng.uniform(0, np.pi) + between(rng, 0.05, 0.4) * clouds(side, rng, side, 4)
    for sign in (1, -1, 1, -1)[: rng.integers(0, 5)]:
        flow += sign / 2 * np.angle(columns + 1j * rows - complex(*rng.uniform(0, side, 2)))
    period, count = between(rng, 6.5, 15), 12
    angles = np.pi * np.arange(count) / count
    offsets = (flow - angles[:, None, None] + np.pi / 2) % np.pi - np.pi / 2
    shares = np.maximum(1 - np.abs(offsets) * count / np.pi, 0).astype(np.float32)
    along, across = np.moveaxis([frequencies(side, -angle) for angle in angles], 1, 0) * period
    gains = np.exp(-((np.abs(along) - 1) ** 2 + across**2) / rng.uniform(0.1, 0.25))
    plane = (rng.random((side, side)) < between(rng, 3e-4, 1e-2)).astype(np.float32)
    for _ in range(6):
        plane = np.tanh(3 * standard((shares * fft.irfft2(fft.rfft2(plane) * gains)).sum(0)))
    plane = standard((shares * fft.irfft2(fft.rfft2(plane) * gains)).sum(0))
    rough = between(rng, 0.15, 0.9) * clouds(side, rng, between(rng, 5, 20), rng.uniform(1.5, 3))
    pressure = rng.normal(0, 0.3) + between(rng, 0.1, 0.6) * clouds(side, rng, 150, 2)
    return standard(np.tanh(between(rng, 0.5, 2.5) * (plane + rough + pressure)))


def fibres(side: int, rng: Generator) -> np.ndarray:
    """Filaments of any brightness, from tangled to combed."""
    count, length = int(between(rng, 8, 500)), int(between(rng, 30, 400))
    headings = rng.uniform(0, np.pi) + rng.normal(0, between(rng, 0.1, 4), (count, 1))
    bends = rng.normal(0, between(rng, 0.002, 0.08), (count, 2 * length))
    steps = 0.5 * np.exp(1j * (headings + ndimage.uniform_filter1d(bends, 9).cumsum(1)))
    paths = steps.cumsum(1) + rng.uniform(0, side, (count, 2)) @ [[1], [1j]]
    light = rng.lognormal(0, 0.7, (count, 1)) * np.hanning(2 * length) ** between(rng, 0.2, 2)
    return _drawn(paths, light, side, between(rng, 0.6, 2))


def spots(side: int, rng: Generator) -> np.ndarray:
    """Points of any brightness, from lone to crowded."""
    count = int(between(rng, 15, 4000))
    places = rng.uniform(0, side, (count, 2)) @ [1, 1j]
    return _drawn(places, rng.lognormal(0, between(rng, 0.2, 1), count), side, between(rng, 0.7, 3))


def _drawn(places: np.ndarray, light: np.ndarray, side: int, blur: float) -> np.ndarray:
    fine = 2 * side
    flat = (2 * places.imag).astype(int) % fine * fine + (2 * places.real).astype(int) % fine
    plane = np.bincount(flat.ravel(), light.ravel(), fine**2).reshape(fine, fine)
    return standard(ndimage.gaussian_filter(plane, 2 * blur, mode="wrap")[::2, ::2])


KINDS = {grain: 9, speckle: 2, stripes: 3, lattice: 1.5, membranes: 1, fibres: 2, spots: 1}


def any_texture(side: int, rng: Generator) -> np.ndarray:
    odds = np.array(list(KINDS.values()))
    return list(KINDS)[rng.choice(len(KINDS), p=odds / odds.sum())](side, rng)
