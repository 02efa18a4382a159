"""Generated impressions of fingers: skin, its contact with a surface, that surface, and a sensor.

Planes count darkness, so that ridges are high. The network is tied to treat light ones alike.
"""

from __future__ import annotations

import string
from pathlib import Path
from typing import NamedTuple

import cv2
import fingers
import numpy as np
import textures
from numpy.random import Generator
from textures import between

from napari_dg3pd._method.ridges.features import PERIOD
from napari_dg3pd._samples import masks

_FINGERS, _FIELD = 400, 512
_GRAINS = np.geomspace(0.5, 48, 21)  # the radii of the random fields in stock
_GROUNDS = (textures.grain, textures.lattice, textures.membranes, textures.fibres, textures.spots)


class Stock:
    """What is slow to make. It is kept in a folder, and is the same for every run."""

    def __init__(self, folder: Path, count: int = _FINGERS, seed: int = 0) -> None:
        cv2.setNumThreads(1)
        rng, path = np.random.default_rng(seed), folder / f"fingers-{seed}-{count}.npy"
        if not path.exists():
            made = [fingers.finger(np.random.default_rng([seed, k])) for k in range(count)]
            np.save(path, np.float16(made))
        self.fingers = np.load(path).astype(np.float32)
        squared = np.hypot(*textures.frequencies(_FIELD)) ** 2
        gains = np.exp(-2 * (np.pi * _GRAINS[:, None, None]) ** 2 * squared)
        self.fields = [[textures.coloured(_FIELD, gain, rng) for _ in range(4)] for gain in gains]
        self.grounds = [make(256, rng) for make in _GROUNDS for _ in range(24)]
        shape = (256, 256)
        self.holes = [
            masks.scratches(shape, rng.uniform(0.05, 0.4), rng, (3, 22)) for _ in range(30)
        ]
        self.holes += [masks.blobs(shape, rng.uniform(0.03, 0.3), rng, (3, 28)) for _ in range(20)]
        self.holes += [masks.lines(shape, rng.uniform(0.05, 0.5), rng) for _ in range(4)]
        self.holes += [masks.scattered(shape, rng.uniform(0.05, 0.7), rng) for _ in range(4)]


class Impression(NamedTuple):
    plane: np.ndarray  # mostly within -1 and 1
    known: np.ndarray
    waves: np.ndarray  # the finger's ridges, also where it did not touch
    inside: np.ndarray  # about how many pixels inside the print's edge; negative outside


def _step(values: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(values)


def _blur(plane: np.ndarray, radius: float) -> np.ndarray:
    return cv2.GaussianBlur(plane, (0, 0), radius)


class Scene:
    """A square of `side` pixels, and the random things that can happen in it."""

    def __init__(self, stock: Stock, side: int, rng: Generator) -> None:
        self.stock, self.side, self.rng = stock, side, rng
        self.y, self.x = np.indices((side, side), np.float32) - np.float32(side / 2)

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def any(self, low: float, high: float) -> float:
        return between(self.rng, low, high)

    def cut(self, planes: list[np.ndarray]) -> np.ndarray:
        plane = np.rot90(planes[self.rng.integers(len(planes))], self.rng.integers(4))
        if len(plane) < self.side:
            plane = np.pad(plane, (0, self.side), "wrap")
        top, left = self.rng.integers(len(plane) - self.side + 1, size=2)
        return np.ascontiguousarray(plane[top : top + self.side, left : left + self.side])

    def field(self, least: float, most: float) -> np.ndarray:
        """A Gaussian random field of spread 1, whose grain has a radius in this range."""
        nearest = np.abs(np.log(_GRAINS / self.any(least, most))).argmin()
        return self.cut(self.stock.fields[nearest]) * (-1 if self.chance(0.5) else 1)

    def axes(self, turn: float | None = None) -> tuple[np.ndarray, np.ndarray]:
        turn = self.rng.uniform(0, 2 * np.pi) if turn is None else turn
        cosine, sine = float(np.cos(turn)), float(np.sin(turn))
        return cosine * self.x + sine * self.y, cosine * self.y - sine * self.x

    def upright(self) -> float:
        return self.rng.integers(4) * np.pi / 2 + self.rng.normal(0, 0.1) * self.chance(0.4)

    def streaks(self, width: float, length: float, turn: float | None = None) -> np.ndarray:
        """A random field that is drawn out along one direction."""
        along, across = self.axes(turn)
        across = across + self.any(0.1, 3) * self.field(15, 40) * (turn is None)
        source = self.stock.fields[6][self.rng.integers(4)]
        grain, (down, right) = float(_GRAINS[6]), self.rng.uniform(0, _FIELD, 2).tolist()
        places = along * (grain / length) + right, across * (grain / width) + down
        return cv2.remap(source, *places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)

    def waves(self, period: float) -> np.ndarray:
        """A part of a finger, stretched as skin is under pressure."""
        rng, step, stretch = self.rng, fingers.PERIOD / period, self.any(0.87, 1.15)
        along, across = self.axes()
        bend, wiggle = self.any(0.5, 3), self.any(0.15, 0.7)
        along = along * stretch + bend * self.field(25, 48) + wiggle * self.field(4, 9)
        across = across / stretch + bend * self.field(25, 48) + wiggle * self.field(4, 9)
        room = max(fingers.SIDE / 2 - 0.7 * self.side * step - 4, 4)
        room = min(room, 20) if self.chance(0.2) else room  # more cores
        right, down = (fingers.SIDE / 2 + rng.triangular(-room, 0, room, 2)).tolist()
        turn = rng.uniform(0, 2 * np.pi)
        cosine, sine = step * float(np.cos(turn)), step * float(np.sin(turn))
        places = cosine * along + sine * across + right, cosine * across - sine * along + down
        if self.chance(0.5):  # ridges are often narrowest at the core
            offsets = [
                each - fingers.SIDE / 2 for each in (places[0], places[1] + 3 * fingers.PERIOD)
            ]
            near = np.exp(-(offsets[0] ** 2 + offsets[1] ** 2) / self.any(18, 45) ** 2)
            near *= rng.uniform(0, 0.45)
            places = [each + near * offset for each, offset in zip(places, offsets, strict=True)]
        finger = self.stock.fingers[rng.integers(len(self.stock.fingers))]
        waves = cv2.remap(finger, *places, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        waves = waves.T.copy() if self.chance(0.5) else waves
        return waves * (-1 if self.chance(0.5) else 1)

    def outline(self) -> np.ndarray:
        """The distance to the edge of the area of contact."""
        along, across = self.axes()
        radius = self.any(50, 200)
        depth = min(self.rng.uniform(-0.25, 0.45) * self.side, radius)
        distance = radius - np.hypot(along - (radius - depth), across * self.rng.uniform(0.7, 1))
        return distance + self.any(1, 8) * self.field(8, 25)

    def strokes(self, count: int, thin: float, thick: float, length: float) -> np.ndarray:
        """Slightly bent lines, many of which run the same way."""
        rng, canvas = self.rng, np.zeros((self.side, self.side), np.uint8)
        main, scatter = rng.uniform(0, np.pi, 2), self.any(0.08, 1)
        steps = np.linspace(-1, 1, 6)
        for _ in range(count):
            way = np.exp(1j * (main[int(self.chance(0.3))] + rng.normal(0, scatter)))
            path = way * length * self.any(0.4, 2) * (steps + 1j * rng.normal(0, 0.1) * steps**2)
            path += complex(*rng.uniform(0, self.side, 2))
            points = np.int32(16 * np.stack([path.real, path.imag], 1))
            shade, width = int(rng.integers(110, 256)), round(self.any(thin, thick))
            cv2.polylines(canvas, [points], False, shade, width, cv2.LINE_AA, 4)
        return _blur(canvas.astype(np.float32) / 255, self.any(0.5, 1.2))

    def writing(self) -> np.ndarray:
        """Lines of type, or the loops of a pen."""
        rng, canvas = self.rng, np.zeros((self.side, self.side), np.uint8)
        if self.chance(0.6):
            size, font = self.any(0.3, 1.8), int(rng.integers(8))
            width, letters = (
                max(1, round(size * self.any(1, 3))),
                list(string.printable[:66] + "    "),
            )
            for row in range(rng.integers(20), self.side + 20, round(size * self.any(26, 70))):
                text = "".join(rng.choice(letters, self.side // 4))
                cv2.putText(
                    canvas, text, (-rng.integers(20), row), font, size, 255, width, cv2.LINE_AA
                )
        else:
            size, width, time = self.any(3, 20), int(rng.integers(1, 5)), np.arange(0, 150, 0.25)
            for _ in range(rng.integers(1, 8)):
                loops = np.exp(
                    1j * (time[:, None] * rng.uniform(-1.5, 1.5, 4) + rng.uniform(0, 7, 4))
                )
                path = size * (loops.sum(1) / 2 + rng.uniform(0.25, 0.9) * (time - 20))
                points = 16 * np.stack([path.real, path.imag + rng.uniform(0, self.side)], 1)
                cv2.polylines(canvas, [np.int32(points)], False, 255, width, cv2.LINE_AA, 4)
        turn = rng.uniform(0, 360) if self.chance(0.5) else 0
        turning = cv2.getRotationMatrix2D((self.side / 2, self.side / 2), turn, 1)
        return cv2.warpAffine(canvas, turning, canvas.shape).astype(np.float32) / 255

    def ruling(self) -> np.ndarray:
        """Straight lines at even steps: ruled or squared paper, hatching, or a sensor's ripple."""
        axes, pitch = self.axes(self.upright() if self.chance(0.6) else None), self.any(3, 60)
        level, sharp = self.rng.uniform(0, 0.98) ** (8 / pitch), self.any(0.07, 0.6) * pitch
        lines = [
            _step(sharp * (np.cos(each * (2 * np.pi / pitch) + self.rng.uniform(0, 7)) - level))
            for each in axes[: 1 + self.chance(0.3)]
        ]
        lines = np.max(lines, axis=0)
        return (lines - lines.min()) / (np.ptp(lines) + 1e-6)


def _skin(scene: Scene, waves: np.ndarray, poor: float) -> np.ndarray:
    """The height of the skin: beaded ridges, pores, incipient ridges and creases."""
    rng, crest = scene.rng, _step(2 * waves)
    height = waves + scene.any(0.1, 0.3 + 0.7 * poor) * scene.field(1.2, 2.8) * (0.4 + 0.6 * crest)
    height += scene.any(0.03, 0.2 + 0.6 * poor) * scene.field(0.5, 1.2)
    if scene.chance(0.35):
        pores = _step(3 * (scene.field(0.8, 1.6) - rng.uniform(0.3, 1.5)))
        height -= scene.any(0.7, 2.5) * pores * _step(5 * (waves - 0.65))
    if scene.chance(0.12):
        height += scene.any(0.7, 1.8) * _step(9 * (-waves - 0.85)) * _step(2 * scene.field(2, 8))
    area = (scene.side / 128) ** 2
    if scene.chance(0.25 + 0.4 * poor):
        creases = scene.strokes(round(area * scene.any(1, 7)), 1, 4 + 8 * poor, 55)
        height -= scene.any(1.5, 5) * creases * np.exp(0.3 * scene.field(4, 12))
    if scene.chance(0.35 * poor):
        height -= scene.any(1, 4) * scene.strokes(round(area * scene.any(8, 70)), 0.8, 2.5, 20)
    for _ in range(2):
        if scene.chance(0.22 * poor):  # wrinkles, which can outshine the ridges
            wrinkles = scene.streaks(scene.any(0.8, 2.2), scene.any(4, 25))
            wrinkles = _step(1.5 * (wrinkles - rng.uniform(0, 1))) - 0.25
            height -= scene.any(1, 3.5) * wrinkles * _step(scene.field(15, 48) + 0.5)
    return height


def _deposit(scene: Scene, waves: np.ndarray, inside: np.ndarray, poor: float) -> np.ndarray:
    """What the finger leaves, from 0 to about 1. Dry skin barely touches, wet fills valleys."""
    rng = scene.rng
    worn = 1 - poor * 0.7 * _step(2 * scene.field(8, 30) - 1) * scene.chance(0.4)
    height = _skin(scene, waves * worn, poor)
    pressure = rng.normal(0, 0.25 + 0.55 * poor) + scene.any(0.05, 0.2 + 0.4 * poor) * scene.field(
        6, 35
    )
    pressure = 1.25 * np.tanh(pressure / 1.25) + scene.any(0.03, 0.1 + 0.3 * poor) * scene.field(
        2.5, 6
    )
    rim = scene.any(2, 25)  # pressure falls off over this width, until only crests touch
    pressure -= np.maximum(pressure + 0.9, 0.3) * np.exp(np.clip(-inside / rim, -20, 1.5))
    deposit = _step(scene.any(0.8, 4) * (height + pressure)) * _step(inside / 2 + 1.5)
    fading = scene.any(0.05, 0.2 + 0.6 * poor) * scene.field(8, 40)
    fading += scene.any(0.02, 0.1 + 0.4 * poor) * scene.field(0.7, 3)
    deposit *= np.exp(np.minimum(fading, 0.3) - 0.2)
    if scene.chance(0.4):
        deposit *= 0.15 + 0.85 * _step(inside / scene.any(5, 40) - 0.5)
    if scene.chance(0.25 * poor):  # the finger slid, or touched twice
        shift, kernel = rng.normal(0, scene.any(1, 5), 2), np.zeros((21, 21), np.float32)
        cv2.line(kernel, (10, 10), np.int32(np.clip(10 + 2 * shift, 0, 20)).tolist(), 1.0)
        kernel += kernel[::-1, ::-1]
        smeared = cv2.filter2D(deposit, -1, kernel / kernel.sum())
        deposit += (smeared - deposit) * _step(2 * scene.field(12, 40)) * rng.uniform(0.6, 1)
    if scene.chance(0.35 * poor):  # drops of sweat or ink, which creep along the ridges
        wet = scene.field(2, 9) + scene.any(0.05, 0.4) * waves + 0.6 * scene.field(15, 40)
        wet = _step(scene.any(3, 12) * (wet - rng.uniform(0.6, 1.9))) * _step(inside / 4 + 1)
        deposit *= scene.any(0.2, 1)
        deposit += wet * (rng.uniform(0.7, 1.1) - deposit) * rng.uniform(0.8, 1)
    if scene.chance(0.25 * poor):  # flakes, or powder that did not hold
        deposit *= 1 - _step(4 * (scene.field(0.7, 7) - rng.uniform(0.3, 1.8)))
    if scene.chance(0.3):  # moisture or powder in the valleys and around the print
        specks = _step(
            3 * (scene.field(0.6, 1.8) - rng.uniform(0.7, 2.2) + 0.5 * scene.field(8, 30))
        )
        deposit += specks * (1 - deposit) * scene.any(0.2, 0.9) * _step(inside / 25 + 0.7)
    if scene.chance(0.4):  # skin that is near, but does not touch, darkens the sensor too
        deposit += scene.any(0.1, 0.8) * _step(
            inside / scene.any(4, 25) + 0.7 * scene.field(15, 40)
        )
    return deposit


def _grease(scene: Scene) -> np.ndarray:
    """The trace of an earlier finger, which is no part of the print."""
    trace = _step(
        scene.any(0.6, 2.5)
        * (scene.waves(scene.any(7, 13)) + scene.any(0.1, 0.8) * scene.field(1, 3))
    )
    return (trace - scene.rng.random()) * _step(scene.field(15, 48) + 0.5)


def _one_pattern(scene: Scene) -> np.ndarray:
    """What is most easily taken for a print when it fills the frame."""
    kind = scene.rng.random()
    if kind < 0.3:
        along = scene.axes(scene.upright() if scene.chance(0.6) else None)[0]
        ripple = np.sin(along * (2 * np.pi / scene.any(5, 16)) + scene.rng.uniform(0, 7))
        return (
            scene.any(0.05, 0.5) * np.tanh(scene.any(0.5, 4) * (ripple + scene.rng.normal(0, 0.3)))
            + 0.4
        )
    if kind < 0.45:
        return 0.4 + scene.any(0.05, 0.25) * scene.streaks(scene.any(0.4, 3), 3000, scene.upright())
    if kind < 0.7:
        return scene.writing()
    return 0.4 + scene.any(0.05, 0.25) * (
        scene.field(0.5, 4) if kind < 0.88 else scene.cut(scene.stock.grounds)
    )


def _ground(scene: Scene, darkness: np.ndarray, busy: float) -> np.ndarray:
    """The deposit on a surface. `busy` is the chance of each kind of clutter."""
    rng = scene.rng

    def laid(marks: np.ndarray) -> np.ndarray:
        strength = scene.any(0.15, 2)
        if scene.chance(0.35):
            return darkness + strength * marks * (-1 if scene.chance(0.5) else 1)
        return darkness + marks * (max(strength, 1) - darkness) * min(strength * 1.5, 1)

    if scene.chance(busy):
        darkness = laid(scene.writing())
    if scene.chance(busy):
        darkness = laid(scene.ruling())
    if scene.chance(busy / 2):
        darkness = laid(scene.strokes(int(rng.integers(1, 9)), 1, 7, 100))
    if scene.chance(busy):
        darkness = darkness + scene.any(0.03, 0.35) * scene.cut(scene.stock.grounds)
    if scene.chance(0.25):  # dust
        specks = _step(4 * (scene.field(0.6, 3) - rng.uniform(1.6, 3)))
        darkness = darkness + scene.any(0.1, 0.9) * specks
    if scene.chance(0.15):  # a label, a shadow or a fault in the optics
        along, across = scene.axes(scene.upright())
        along, across = (np.abs(each - rng.uniform(-50, 50)) for each in (along, across))
        patch = _step(np.minimum(scene.any(10, 90) - along, scene.any(10, 90) - across))
        darkness = darkness + patch * (rng.normal(0.2, 0.4) - rng.uniform(0, 0.7) * darkness)
    darkness = darkness + scene.any(0.005, 0.3) * scene.field(15, 48)
    return darkness + scene.any(0.003, 0.1) * scene.field(2, 10)


def _sensor(scene: Scene, darkness: np.ndarray, poor: float) -> np.ndarray:
    rng = scene.rng
    darkness = _blur(darkness, scene.any(0.35, 1 + 0.6 * poor))
    if scene.chance(0.2):  # thermal sensors see change, and some scanners sharpen
        darkness = darkness - rng.uniform(0.3, 0.95) * _blur(darkness, scene.any(1.5, 8))
    if scene.chance(0.3):  # rows or columns differ in gain
        lines = scene.streaks(scene.any(0.4, 4), scene.any(60, 3000), scene.upright())
        darkness = darkness + scene.any(0.008, 0.25) * lines * (
            0.6 + 0.4 * np.tanh(scene.field(20, 48))
        )
    darkness = darkness + scene.any(0.003, 0.05 + 0.15 * poor) * scene.field(0.5, 1.3)
    if scene.chance(0.6):
        noise = rng.standard_normal(darkness.shape, np.float32)
        darkness = darkness + scene.any(0.003, 0.05 + 0.2 * poor) * noise
    if scene.chance(0.3):  # white is clipped
        darkness = np.maximum(
            darkness, float(np.quantile(darkness[::3, ::3], rng.uniform(0.05, 0.5)))
        )
    if scene.chance(0.1):
        darkness = np.minimum(
            darkness, float(np.quantile(darkness[::3, ::3], rng.uniform(0.6, 0.95)))
        )
    if scene.chance(0.03):  # only black and white were stored
        darkness = np.float32(darkness > darkness.mean())
    return darkness


def impression(stock: Stock, side: int, rng: Generator, poor: float | None = None) -> Impression:
    """One square. `poor` runs from 0 for a good print to 1; if it is given, there is a print."""
    scene, kind = Scene(stock, side, rng), rng.uniform(-0.08 if poor is None else 0.14, 1)
    poor = min(rng.uniform(0, 1.4), 1) if poor is None else poor
    period = float(np.clip(PERIOD * np.exp(rng.normal(0, 0.17)), 5.5, 14))
    everywhere = np.full((side, side), 200, np.float32)
    if kind < 0:
        waves, inside = 0 * everywhere, -everywhere
        darkness, poor = _one_pattern(scene), poor / 2
    elif kind < 0.025:
        waves, inside = 0 * everywhere, -everywhere
        darkness, poor = _ground(scene, scene.any(0.015, 0.08) * _grease(scene), 0), 0
    elif kind < 0.11:
        waves, inside = 0 * everywhere, -everywhere
        darkness = _ground(scene, waves, 0.35) if scene.chance(0.8) else waves
    elif kind < 0.14:  # a print at quite another scale is left to a look at that scale
        waves, inside = (
            scene.waves(scene.any(21, 60) if kind < 0.132 else scene.any(2, 3.3)),
            -everywhere,
        )
        darkness = _ground(scene, _deposit(scene, waves, everywhere, poor / 2), 0.03)
    else:
        waves, inside = scene.waves(period), scene.outline() if scene.chance(0.5) else everywhere
        darkness = _deposit(scene, waves, inside, poor)
        if scene.chance(0.5 if inside.min() < 0 else 0.15):
            free = np.maximum(1 - darkness, 0) * (1 - _step(inside / 8) * scene.chance(0.6))
            darkness += scene.any(0.02, 0.22) * _grease(scene) * free * float(darkness.max())
        darkness = _ground(scene, darkness, 0.4 if scene.chance(0.25 * poor) else 0.02)
    darkness = _sensor(scene, darkness, poor)
    if scene.chance(0.15):  # the window of the sensor ends, or the image was padded
        window = scene.axes(scene.upright())[0] + rng.uniform(0, 0.5) * side
        shade = rng.choice(
            [darkness.min() - rng.uniform(0, 0.5), darkness.max(), darkness.mean()],
            p=[0.6, 0.2, 0.2],
        )
        darkness, inside = (
            np.where(window > 0, darkness, np.float32(shade)),
            np.minimum(inside, window),
        )
    low, high = np.quantile(darkness[::2, ::2], (0.005, 0.995)).tolist()
    if 0 <= kind < 0.025 or scene.chance(0.6):  # the rest of the frame has a wider range
        low, high = min(low, rng.uniform(-0.4, 0.1)), max(high, rng.uniform(0.5, 1.3))
    shades = np.clip((darkness - low) / (high - low + 1e-6), -0.2, 1.2)
    if scene.chance(0.3):
        shades += rng.uniform(-0.7, 0.7) * shades * (1 - shades)
    if scene.chance(0.15):
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 90))]
        coded = cv2.imencode(".jpg", np.uint8(np.clip(255 * shades, 0, 255)), quality)[1]
        shades = cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE) / np.float32(255)
    levels = scene.any(30, 500)
    known = ~scene.cut(stock.holes) if scene.chance(0.15) else everywhere > 0
    return Impression(np.float32(2 * np.round(levels * shades) / levels - 1), known, waves, inside)
