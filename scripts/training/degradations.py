"""Noise as detectors, amplifiers and software make it, drawn at random."""

from __future__ import annotations

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage, signal, special
from textures import between, clouds, frequencies, standard

Pair = tuple[np.ndarray, np.ndarray]


def degraded(
    scene: np.ndarray, rng: Generator, clean_share: float = 0.04, colour: bool = False
) -> Pair:
    """A noisy picture of a scene, and the mean of many such. It may be part of a `colour` image."""
    contrast = min(max(scene.std(), 0.3), 3)
    level = contrast * between(rng, *_LEVELS[rng.choice(3, p=(0.07, 0.83, 0.1))])
    light = scene + (between(rng, 0.003, 3) if rng.random() < 0.85 else between(rng, 3, 100))
    if (kind := rng.random()) < clean_share:
        return light + contrast * between(rng, 5e-4, 5e-3) * rng.normal(size=light.shape), light
    if kind < clean_share + 0.02:
        rate = np.minimum(between(rng, 0.01, 0.4) * light / np.quantile(light, 0.7), 0.9)
        noisy, clean, variance = (rng.random(rate.shape) < rate) * 1.0, rate, None
    else:
        if colour and rng.random() < 0.45:
            noise, variance = _blotched(light, min(level, contrast * between(rng, 0.1, 1)), rng)
        elif rng.random() < 0.04:
            noise, variance = _speckled(light, rng)
        else:
            noise, variance = (_counted if rng.random() < 0.48 else _analogue)(light, level, rng)
            if rng.random() < 0.6:
                noise = _correlated(noise, variance, rng)
        if rng.random() < (0.6 if colour else 0.22):
            gain = _uneven(light, colour, rng)
            noise, variance = gain * noise, gain**2 * variance
        noisy, clean = _stored(light + noise, light, variance, rng)
    return (-noisy, -clean) if rng.random() < 0.08 else (noisy, clean)


_LEVELS = ((0.01, 0.08), (0.08, 2.5), (2.5, 14))  # over the scene's contrast


def _uneven(light: np.ndarray, colour: bool, rng: Generator) -> np.ndarray:
    """After flat-fielding, or on a sensor that is warmer at one side, the level varies slowly.

    In a colour image it also follows the other colours, and so changes from thing to thing.
    """
    field = clouds(len(light), rng, 400, 4)
    if not colour:
        return np.exp(between(rng, 0.06, 0.35) * field)
    things = between(rng, 0.3, 2) * standard(ndimage.gaussian_filter(light, 3))
    return np.exp(rng.uniform(0.1, 0.8) * np.sin(things + field + rng.uniform(0, 7)))


def _counted(light: np.ndarray, level: float, rng: Generator) -> Pair:
    """Photons or electrons, perhaps each with a gain of its own, and the noise of reading them."""
    usual = min(light.mean(), 10 * np.median(light))
    gain = min(level**2 / usual, 30 * usual)
    counts, excess = rng.poisson(np.minimum(light / gain, 1e12)), 0.0
    if rng.random() < 0.35:
        excess = between(rng, 0.1, 1)
        counts = excess * rng.gamma(counts / excess)
    read = level * between(rng, 0.02, 1) * (rng.random() < 0.75)
    own = rng.lognormal(0, rng.uniform(0.1, 0.5), light.shape) if rng.random() < 0.25 else 1
    noise = gain * counts - light + read * own * rng.normal(size=light.shape)
    return noise, gain * light * (1 + excess) + read**2 * np.mean(own**2)


def _analogue(light: np.ndarray, level: float, rng: Generator) -> Pair:
    shape, kind = light.shape, rng.random()
    if kind < 0.66:
        noise = rng.normal(size=shape)
    elif kind < 0.78:
        noise = rng.standard_t(between(rng, 3, 12), shape)
    elif kind < 0.88:
        noise = rng.gamma(skew := between(rng, 1, 10), size=shape) - skew
    elif kind < 0.93:
        noise = rng.laplace(size=shape) if rng.random() < 0.6 else rng.uniform(-1, 1, shape)
    else:  # a few spikes
        spikes = rng.random(shape) < between(rng, 3e-4, 0.02)
        signs = rng.choice([1, -1], shape) if rng.random() < 0.4 else 1
        sizes = between(rng, 3, 8) * rng.uniform(0.5, 1.5, shape) * signs
        noise = rng.normal(size=shape) + spikes * sizes
    gain = np.ones(shape)
    if (kind := rng.random()) < 0.25:  # up to speckle, whose level is in proportion to the light
        gain = (light / light.mean() + 0.05) ** rng.uniform(0.3, 1)
    elif kind < 0.3:  # after a logarithm, or in a negative
        gain = (light / light.mean() + 0.3) ** -rng.uniform(0.2, 0.6)
    return level * gain * (noise - noise.mean()) / noise.std(), (level * gain) ** 2


def _speckled(light: np.ndarray, rng: Generator) -> Pair:
    """Coherent waves, as in laser light, ultrasound or radar: the mean of a few intensities."""
    looks, grain = int(between(rng, 1, 14)), between(rng, 0.3, 1.3)
    fields = rng.standard_normal((2 * looks, *light.shape), np.float32)
    fields = ndimage.gaussian_filter(
        fields, (0, grain, grain * between(rng, 0.7, 1.5)), mode="wrap"
    )
    gain = np.mean(fields**2, 0) ** rng.choice([1, 1, 0.5])
    gain = gain / gain.mean() - 1
    return light * gain, light**2 * gain.var()


def _blotched(light: np.ndarray, level: float, rng: Generator) -> Pair:
    """What a camera leaves in the colours, once it has smoothed away their fine noise."""
    noise, variance = _analogue(light, level, rng)
    turn = 2 * np.pi * np.hypot(*frequencies(len(light))) * between(rng, 1, 4.5)
    power = (1 + turn**2) ** -rng.uniform(1.3, 4) + between(rng, 1e-6, 1e-2)
    noise = fft.irfft2(fft.rfft2(noise / np.sqrt(variance)) * np.sqrt(power))
    return standard(noise) * np.sqrt(variance), variance


def _correlated(noise: np.ndarray, variance: np.ndarray, rng: Generator) -> np.ndarray:
    """The same power, shared between neighbours by one or two causes."""
    power = np.mean(noise**2 / variance) + 1e-12
    for _ in range(1 + (rng.random() < 0.35)):
        if (kind := rng.random()) < 0.27:  # a second source, which is slow
            slow = _filtered(rng.normal(size=noise.shape), _slow, rng)
            size = between(rng, 0.1, 1) * np.sqrt(np.mean(noise**2 / variance)) / slow.std()
            noise = noise + size * slow * np.sqrt(
                variance if rng.random() < 0.6 else np.median(variance)
            )
        elif kind < 0.42:
            noise = _amplified(noise, rng)
        elif kind < 0.5:
            noise = _smeared(noise, rng)
        elif kind < 0.62:
            noise = _resampled(noise / np.sqrt(variance), rng) * np.sqrt(variance)
        else:
            noise = _filtered(noise, _shaped, rng)
    return noise * np.sqrt(power / (np.mean(noise**2 / variance) + 1e-12))


def _filtered(noise: np.ndarray, spectrum, rng: Generator) -> np.ndarray:
    kind = rng.choice(5, p=(0.23, 0.12, 0.46, 0.13, 0.06))
    stretch = (0, 0, 1, between(rng, 0.5, 2), between(rng, 0.3, 1))[kind]
    along, across = frequencies(len(noise), (0, np.pi / 2, 0, 0, rng.uniform(0, np.pi))[kind])
    frequency = np.hypot(along, stretch * across).astype(float)
    return fft.irfft2(fft.rfft2(noise) * np.sqrt(spectrum(frequency, kind < 2, rng)))


def _slow(frequency: np.ndarray, one_way: bool, rng: Generator) -> np.ndarray:
    """Drift along the scan, or blotches."""
    turn = (2 * np.pi * frequency * between(rng, 0.8, 40 if one_way else 4.5)) ** 2
    return np.exp(-turn) if rng.random() < 0.6 else 1 / (1 + turn) ** rng.uniform(0.7, 2)


def _shaped(frequency: np.ndarray, one_way: bool, rng: Generator) -> np.ndarray:
    """A scintillator's or a filter's blur, sharpening, a resonance, or anything smooth."""

    def bell(width: float) -> np.ndarray:
        return np.exp(-((2 * np.pi * frequency * width) ** 2) / 2)

    width, kind = between(rng, 0.3, 2.5 if one_way else 2), rng.random()
    if kind < 0.38:
        return bell(width) ** 2 + between(rng, 1e-4, 0.3)
    if kind < 0.47:  # a camera has reduced it, the finest most
        slow = 1 + (2 * np.pi * frequency * between(rng, 1, 6)) ** 2
        return slow ** -rng.uniform(0.3, 0.8) * bell(width / 2) ** 2 + between(rng, 1e-5, 3e-3)
    if kind < 0.65:
        wide = rng.uniform(0.3, 1) * bell(width * between(rng, 1.2, 4))
        return (bell(width) - wide) ** 2 + between(rng, 1e-4, 0.03)
    if kind < 0.8:
        peak = (frequency - rng.uniform(0.05, 0.45)) / between(rng, 0.025, 0.15)
        return 1 + between(rng, 1, 20) * np.exp(-(peak**2))
    knots = np.cumsum(rng.normal(-0.2, 0.6, 7))
    return np.exp(np.interp(frequency, [0, 0.06, 0.13, 0.25, 0.38, 0.5, 0.71], knots))


def _amplified(noise: np.ndarray, rng: Generator) -> np.ndarray:
    """Along the scan, an amplifier lags and a feedback loop rings."""
    pole = rng.uniform(0.1, 0.88)
    feedback = [1, -pole]
    if rng.random() < 0.5:
        feedback = [1, -2 * pole * np.cos(rng.uniform(0.2, 2.2)), pole**2]
    return signal.lfilter([1], feedback, noise, int(rng.random() < 0.75))


def _smeared(noise: np.ndarray, rng: Generator) -> np.ndarray:
    """Along a short line in any direction, as in a scan that was turned or sheared afterwards."""
    if rng.random() < 0.4:  # from pixel to pixel
        step, count = [(1, 1), (1, -1), (0, 1), (1, 0)][rng.choice(4, p=(0.4, 0.4, 0.1, 0.1))], 5
    else:
        step, count = np.exp(1j * rng.uniform(0, np.pi, 1)).view(float) / 2, 16
    fall = 1 if rng.random() < 0.5 else rng.uniform(0.5, 0.95)
    kernel, count = np.zeros((11, 11)), rng.integers(count // 4 + 1, count + 1)
    for index in range(count):
        place = (index - count // 2) * np.reshape(step, (2, 1))
        kernel += fall**index * np.outer(*np.maximum(1 - np.abs(np.arange(-5, 6) - place), 0))
    return ndimage.convolve(noise, kernel, mode="wrap")


def _resampled(noise: np.ndarray, rng: Generator) -> np.ndarray:
    """Registered, turned, enlarged, or interpolated from a colour mosaic."""
    if (kind := rng.random()) < 0.25:
        rows, columns = np.indices(noise.shape) % 2
        if rng.random() < 0.5:
            return ndimage.convolve(noise * (rows ^ columns), [[0, 1, 0], [1, 4, 1], [0, 1, 0]])
        return ndimage.convolve(noise * (rows & columns), np.outer([1, 2, 1], [1, 2, 1]))
    angle = rng.uniform(0, 0.8) * (rng.random() < 0.5)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    zoom = between(rng, 1, 2.5) if kind < 0.6 else 1
    order = rng.choice([0, 1, 3], p=(0.12, 0.68, 0.2))
    return ndimage.affine_transform(
        noise, turn / zoom, rng.random(2), order=order, mode="grid-wrap"
    )


def _stored(noisy: np.ndarray, clean: np.ndarray, variance: np.ndarray, rng: Generator) -> Pair:
    """Clipped to a range, rounded, or compressed."""
    sigma = np.sqrt(variance)
    if rng.random() < 0.15:
        top = np.quantile(clean + sigma, 1 - between(rng, 0.003, 0.35))
        noisy, clean = np.minimum(noisy, top), clean - _overshoot(clean - top, sigma)
    if rng.random() < 0.08 and np.quantile(noisy, 0.01) < clean.min():
        bottom = clean.min() - rng.uniform(-0.3, 1.5) * sigma.min()
        noisy, clean = np.maximum(noisy, bottom), clean + _overshoot(bottom - clean, sigma)
    if (kind := rng.random()) < 0.11:
        step = max(np.ptp(noisy) / 255, sigma.mean() / between(rng, 8, 40))
        shift = [(each, 0) for each in rng.integers(0, 8, 2)]
        picture = np.pad((noisy - noisy.min()) / step, shift, "edge").round().astype(np.uint8)
        Image.fromarray(picture).save(
            file := io.BytesIO(), "JPEG", quality=int(rng.uniform(30, 96))
        )
        picture = np.asarray(Image.open(file), float)[shift[0][0] :, shift[1][0] :]
        noisy = noisy.min() + step * picture
    elif kind < 0.2:
        step = np.quantile(sigma, 0.1) * between(rng, 0.3, 2)
        noisy = step * np.round(noisy / step)
    return noisy, clean


def _overshoot(excess: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """The mean of the positive part of a Gaussian."""
    ratio = excess / sigma
    return excess * special.ndtr(ratio) + sigma * np.exp(-(ratio**2) / 2) / np.sqrt(2 * np.pi)
