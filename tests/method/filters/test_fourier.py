"""The windowed Fourier transform against plain FFTs."""

import numpy as np
import pytest

from napari_dg3pd._method.filters.fourier import WindowedFourier


def plain_threshold(plane, size, level, shift):
    """Window by window with NumPy's FFT."""
    position = np.arange(size) + 0.5
    line = (
        np.sqrt(2 / size) * np.sin(np.pi * position / size) * np.exp(-1j * np.pi * position / size)
    )
    window = np.outer(line, line)
    total, weights, powers = np.zeros(plane.shape), np.zeros(plane.shape), []
    for top in range(shift[0], plane.shape[0], size // 2):
        for left in range(shift[1], plane.shape[1], size // 2):
            rows, columns = np.arange(size) + top, np.arange(size) + left
            at = np.ix_(rows % plane.shape[0], columns % plane.shape[1])
            spectrum = np.fft.fft2(window * plane[at])
            powers.append(np.sort(np.abs(spectrum[: size // 2]).ravel() ** 2))
            kept = np.abs(spectrum) > level
            weight = size**2 / (2 + kept.sum() / 2)
            kept[np.ix_([0, -1], [0, -1])] = True
            total[at] += weight * (window.conj() * np.fft.ifft2(spectrum * kept)).real
            weights[at] += weight * np.abs(window) ** 2
    return total, weights, np.array(powers)


@pytest.mark.parametrize("size", [32, 64])
@pytest.mark.parametrize("step", [0, 1, 5])
def test_windowed_thresholding_equals_plain_ffts(rng, size, step):
    plane = (rng.normal(size=(64, 96)) + 3 * np.sin(np.arange(96))).astype(np.float32)
    windows = WindowedFourier(plane.shape, size)
    total, weights, powers = plain_threshold(plane, size, 2.1, windows.shift(step))
    found, found_weights = windows.threshold(plane, 2.1, step)
    np.testing.assert_allclose(found_weights, weights, rtol=1e-4)
    np.testing.assert_allclose(found / found_weights, total / weights, atol=1e-4)
    np.testing.assert_allclose(np.divide(*windows.threshold(plane, 0, step)), plane, atol=1e-4)
    if step == 0:
        found_powers = np.sort(windows.power(plane).reshape(powers.shape))
        np.testing.assert_allclose(found_powers, powers, rtol=1e-3, atol=1e-3)
