"""Stripes as instruments make them, on scenes whose own things often run the same way."""

from __future__ import annotations

import numpy as np
import textures
from numpy.random import Generator
from scipy import fft, ndimage, special
from stock import Stock
from textures import between, standard

Shape = tuple[int, int]


def _field(shape: Shape, radii: tuple[float, float], rng: Generator) -> np.ndarray:
    """Blurred noise with a spread of 1, also where the blur is wider than the picture."""
    padded = [
        fft.next_fast_len(int(n + min(2 * r, 2 * n))) for n, r in zip(shape, radii, strict=True)
    ]
    down, along = (
        np.exp(-2 * (np.pi * r * fft.fftfreq(n)) ** 2) for n, r in zip(padded, radii, strict=True)
    )
    kept = np.flatnonzero(along > 0.02)
    noise = rng.normal(size=(padded[0], len(kept), 2)).view(complex)[..., 0]
    lines = fft.ifft(noise * down[:, None], axis=0)[: shape[0]] * along[kept]
    waves = np.exp(2j * np.pi * np.outer(kept, np.arange(shape[1])) / padded[1])
    field = (np.complex64(lines) @ np.complex64(waves)).real
    return field / np.sqrt(np.mean(field**2))


def scene_along_rows(stock: Stock, shape: Shape, scanned: bool, rng: Generator) -> np.ndarray:
    """Its darkest place is 0. If `scanned`, it has nothing that could only be taken for drift."""
    if (kind := rng.random()) < (0.35 if scanned else 0.54):
        side = min(-(-max(shape) // 32) * 32, 256)
        scene = np.pad(stock.scene(side, rng), (0, max(*shape, side) - side), "reflect")
        scene = scene[: shape[0], : shape[1]]
    elif kind < (0.86 if scanned else 0.62):
        scene = _particles(shape, rng)
    elif kind < 0.74:
        scene = _sinogram(shape, rng)
    elif kind < 0.84:
        scene = _courses(shape, rng)
    else:
        scene = _grained(shape, rng)
    if rng.random() < 0.3 and not scanned:
        scene = between(rng, 0.01, 2) * standard(scene)
        layers = _layers(shape, rng)
        scene = scene * (1 + rng.choice([0, 0.4]) * layers) + between(rng, 1, 5) * layers
    if rng.random() < 0.25:  # a tilt, or uneven light
        y, x = np.indices(shape) / max(shape) - rng.random((2, 1, 1))
        y *= not scanned
        shade = rng.normal(size=4) * (rng.random(4) < 0.6) @ np.stack([y, x, y**2, x**2], 1)
        scene = scene + between(rng, 0.3, 30) * scene.std() * shade
    return np.float32(scene - scene.min())


def _particles(shape: Shape, rng: Generator) -> np.ndarray:
    """Things on flat ground, as under a scanning probe."""
    size = between(rng, 1.5, 14)
    field = _field(shape, (size, size), rng) - rng.uniform(0, 2.5)
    return special.expit(between(rng, 3, 40) * field) * np.exp(rng.uniform(0, 0.5) * field)


def _sinogram(shape: Shape, rng: Generator) -> np.ndarray:
    """Rods and tubes, of which the largest often stand on the axis."""
    y, x = np.indices(shape, np.float32)
    depth, sweep = np.zeros(shape), rng.choice([1, 2]) * np.pi / shape[1]
    for index in range(int(between(rng, 1, 8))):
        radius = shape[0] * (between(rng, 0.01, 0.2) if index else rng.uniform(0.15, 0.5))
        off = shape[0] * (
            rng.uniform(0, 0.3) if index else rng.choice([0, between(rng, 0.002, 0.1)])
        )
        place = (y - shape[0] / 2 - off * np.sin(sweep * x[:1] + rng.uniform(0, 7))) ** 2
        radii = radius, radius * rng.choice([0, rng.uniform(0.7, 0.97)], p=(0.35, 0.65))
        outer, inner = (np.sqrt(np.maximum(each**2 - place, 0)) for each in radii)
        depth += between(rng, 0.1, 2) * (outer - inner) / (np.max(outer - inner) + 1e-6)
    return np.exp(-ndimage.gaussian_filter1d(depth, between(rng, 0.2, 1.5), 0))


def _courses(shape: Shape, rng: Generator) -> np.ndarray:
    """Walls of cells, fibres or joints that cross the picture, but fan out or waver a little."""
    y, x = np.indices(shape, np.float32)
    fan = rng.choice([-1, 1]) * between(rng, 0.02, 0.3) * (x / shape[1] - 0.5)
    y += (y - rng.uniform(0, shape[0])) * fan + between(rng, 0.1, 1) * _field(shape, (8, 20), rng)
    gap, width = between(rng, 8, 60), between(rng, 0.7, 3)
    course, within = np.divmod(y / gap + rng.choice([0, 0.25]) * np.sin(y / gap / 0.7), 1)
    joints = (x / gap / rng.uniform(1, 4) + 0.38 * course**2) % 1 if rng.random() < 0.6 else 0.5
    distance = gap * np.min(np.broadcast_arrays(within, 1 - within, 2 * joints, 2 - 2 * joints), 0)
    light = np.exp(between(rng, 0.03, 0.4) * _field(shape, (5, 10), rng))
    return rng.choice([-1, 1]) * (np.exp(-((distance / width) ** 2) / 2) + 0.3) * light


def _grained(shape: Shape, rng: Generator) -> np.ndarray:
    """Fibres, ridges and lattices that run nearly along the rows, but bend or end."""
    y, x = np.indices(shape, np.float32)
    size, period = between(rng, 15, 100), between(rng, 3, 30)
    bend = _field(shape, (size, size), rng)
    if (kind := rng.random()) < 0.35:
        width = between(rng, 0.7, 4)
        fibres = _field(shape, (width, min(width * between(rng, 2, 15), 20)), rng)
        places = [y + between(rng, 0.2, 6) * bend, x]
        return ndimage.map_coordinates(textures.shaped(fibres, rng), places, None, 1, "mirror")
    if kind < 0.65:
        phase = y / period + between(rng, 0.2, 2) * bend
        patch = special.expit(6 * _field(shape, (size, size), rng) + rng.uniform(-5, 15))
        return np.tanh(between(rng, 0.3, 3) * np.cos(2 * np.pi * phase)) * patch
    y, x = (
        2
        * np.pi
        / max(period, 5)
        * (np.array([y, x * between(rng, 0.5, 1.5)]) + between(rng, 0.01, 1) * bend)
    )
    terms = np.cos([y, x, y + x, y - x, 2 * y]).T @ (
        rng.random(5) * (rng.random(5) < 0.8) + [0, 0, 0.3, 0, 0]
    )
    return np.exp(between(rng, 0.1, 1.5) * terms.T) * np.exp(between(rng, 0.02, 0.3) * bend)


def _layers(shape: Shape, rng: Generator) -> np.ndarray:
    """Tissue, films, walls and thick lines that cross the picture, straight or a little bent."""
    rows, layers = np.arange(shape[0])[:, None], np.zeros(shape)
    for _ in range(int(between(rng, 1, 7))):
        bend = rng.choice([0, between(rng, 0.2, 8)]) * _field(
            (1, shape[1]), (0, between(rng, 8, 150)), rng
        )
        height = (rows - rng.uniform(0, shape[0]) + bend) / between(rng, 0.15, 6)
        if rng.random() < 0.7:
            layers += rng.normal() * special.expit(height)
        else:
            layers += rng.normal() * np.exp(-((height / between(rng, 4, 12)) ** 2))
    return standard(layers)


def drift(shape: Shape, rng: Generator) -> np.ndarray:
    """A probe drifts, and its tip changes. The steps between rows are about 1."""
    rows = shape[0]
    steps = rng.standard_t(rng.choice([2, 4, 99]), (rows, 1))
    steps += (rng.random((rows, 1)) < rng.choice([0, 2]) / rows) * rng.normal(0, 40, (rows, 1))
    steps += rng.choice([0, between(rng, 0.3, 8)]) * _field(
        (rows, 1), (between(rng, 5, 100), 0), rng
    )
    offsets = steps.cumsum(0) + between(rng, 0.05, 2) * rng.normal(size=(rows, 1))
    tilts = rng.choice([0, between(rng, 0.05, 1)]) * rng.standard_t(3, (rows, 1))
    return offsets + tilts * np.linspace(-1, 1, shape[1])


def stripes(shape: Shape, rng: Generator) -> np.ndarray:
    """Their spread is 1."""
    rows, y = shape[0], np.arange(shape[0])[:, None]
    if (kind := rng.random()) < 0.26:  # curtains
        length = between(rng, 25, 500)
        field = _field(shape, (between(rng, 0.3, 1.5), length), rng)
        field += rng.choice([0, between(rng, 0.2, 1.5)]) * _field(
            shape, (between(rng, 2, 8), 2 * length), rng
        )
        return standard(field * np.exp(rng.choice([0, 0.5]) * _field(shape, (40, 80), rng)))
    if kind < 0.48:
        field = _ripple(shape, rng)
    elif kind < 0.59:
        field = _lanes(y, rng)
    elif kind < 0.66:  # a few bad lines, which may differ along their length
        field = rng.normal(size=(rows, 1)) * (rng.random((rows, 1)) < between(rng, 0.01, 0.2))
        field[rng.integers(rows)] = 1
        field = ndimage.gaussian_filter1d(field, between(rng, 0.2, 0.7), 0)
        field = field * (1 + between(rng, 0.01, 0.5) * _field(shape, (3, 50), rng))
    else:
        field = _offsets(rows, rng)
    if rng.random() < 0.25:
        field = standard(field) + between(rng, 0.05, 0.7) * _offsets(rows, rng)
    return standard(np.broadcast_to(field, shape))


def _offsets(rows: int, rng: Generator) -> np.ndarray:
    """White, flicker noise, or blurred by the optics, with or without their slow part."""
    frequency = np.arange(1, rows + 1)[:, None] / (2 * rows)
    gain = np.exp(-((2 * np.pi * frequency * rng.choice([0, between(rng, 0.3, 2)])) ** 2) / 2)
    if (kind := rng.random()) < 0.25:
        gain *= (frequency + between(rng, 1e-3, 0.1)) ** -rng.uniform(0.2, 1)
    elif kind < 0.4:
        gain *= 1 - np.exp(-((frequency / between(rng, 0.01, 0.1)) ** 2))
    return standard(
        fft.idct(fft.dct(rng.standard_t(rng.choice([3, 99, 99]), (rows, 1)), axis=0) * gain, axis=0)
    )


def _ripple(shape: Shape, rng: Generator) -> np.ndarray:
    """Hum, vibration, a flickering lamp or an amplifier for every few rows. It may wander."""
    period = between(rng, 2.05, shape[0] / 2) if rng.random() < 0.9 else rng.choice([2, 4, 8, 16])
    turns = np.arange(shape[0])[:, None] / period + rng.random()
    turns += rng.choice([0, between(rng, 0.01, 0.3)]) * _field(
        (shape[0], 1), (between(rng, 15, 100), 0), rng
    )
    turns = turns + rng.normal(0, 0.015) * np.linspace(
        -1, 1, shape[1]
    )  # the direction is not exact
    field = np.sin(2 * np.pi * turns)
    for times in (2, 3, between(rng, 0.5, 4))[: rng.choice([0, 0, 1, 3])]:
        field += between(rng, 0.05, 0.7) * np.sin(2 * np.pi * times * turns + rng.uniform(0, 7))
    return field


def _lanes(y: np.ndarray, rng: Generator) -> np.ndarray:
    """A scanner's passes, each with the same shading and with a level of its own."""
    lane, within = np.divmod((y + rng.uniform(0, len(y))) / between(rng, 10, len(y) / 2.8), 1)
    shading = rng.normal() * (within - 0.5) + rng.normal() * np.abs(2 * within - 1) ** rng.uniform(
        1.5, 6
    )
    levels = rng.choice([0, between(rng, 0.1, 5)]) * rng.normal(size=int(lane.max()) + 1)
    return standard(shading) + levels[lane.astype(int)]
