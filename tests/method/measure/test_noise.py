"""The noise model, found blind in generated images."""

import numpy as np
import pytest
from skimage import data

from napari_dg3pd import decompose
from napari_dg3pd._method.measure.calibration import calibrate
from napari_dg3pd._method.measure.noise.words import in_words
from napari_dg3pd._samples import challenge, fingerprint, lines, noises, scattered, scratches
from napari_dg3pd._samples.images import cells
from napari_dg3pd._settings import Settings


def measure(image, mask=None, **options):
    known = np.ones(image.shape, bool) if mask is None else ~mask
    return calibrate([(image[None].astype(float), known)], Settings(**options))


@pytest.fixture(scope="module")
def ridges():
    """Texture from border to border."""
    return fingerprint(320).clean[70:250, 80:240]


@pytest.mark.parametrize(
    ("damage", "share", "error"),
    [
        (scattered, 0, 0.08),
        (scratches, 0.3, 0.08),
        (lines, 0.5, 0.08),
        (scattered, 0.5, 0.12),
        (scattered, 0.8, 0.25),
        (scattered, 0.9, 0.25),
    ],
)
def test_texture_is_not_taken_for_noise(rng, ridges, damage, share, error):
    found = measure(ridges + rng.normal(0, 20, ridges.shape), damage(ridges.shape, share, rng))
    assert found.sigma[0] == pytest.approx(20, rel=error)
    assert not found.signal_dependent


def test_saturated_background_does_not_drag_the_estimate_down(rng, ridges):
    image = np.pad(ridges + rng.normal(0, 12, ridges.shape), 70, constant_values=255).clip(0, 255)
    assert measure(image).sigma[0] == pytest.approx(12, rel=0.1)


def error_diffusion(grey):
    grey, dots = np.pad(grey, 1), np.zeros(grey.shape)
    for y, x in np.ndindex(dots.shape):
        dots[y, x] = grey[y + 1, x + 1] > 0.5
        spill = np.array([[0, 0, 7], [3, 5, 1]]) / 16
        grey[y + 1 : y + 3, x : x + 3] += (grey[y + 1, x + 1] - dots[y, x]) * spill
    return dots


Y, X = np.indices((96, 96))
RAMP = 0.1 + 0.4 * X / 96
BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) / 16
DRAWINGS = {
    "discs": np.hypot(Y % 24 - 12, X % 24 - 12) < 7,
    "thin lines": (Y % 9 == 0) | ((X + Y) % 13 == 0),
    "dots": (Y % 5 == 0) & (X % 5 == 0),
    "ridges": np.sin(X / 1.2 + 3 * np.sin(Y / 9)) > 0,
    "ordered dither": np.tile(BAYER, (24, 24)) < RAMP,
    "error diffusion": error_diffusion(RAMP),
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_drawings_of_two_values_hold_no_noise(name):
    assert measure(DRAWINGS[name]).sigma[0] == 0


def test_drawn_graphics_hold_no_noise():
    assert measure(challenge().clean).sigma[0] < 0.5


@pytest.mark.parametrize("rate", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("dark", [0, 1])
def test_frames_of_zero_and_one_are_counts(rng, rate, dark):
    frame = rng.random(X.shape) < rate * (0.5 + (X > 48))
    found = measure(frame != dark, scratches(X.shape, 0.1, rng))
    assert found.sigma[0] == pytest.approx(np.sqrt(rate * (1 - 1.25 * rate)), rel=0.15)
    assert found.signal_dependent


def level_at(found, brightness):
    """The noise that was found at some brightness, in the image's units."""
    normalised = (np.asarray(brightness, float) - found.offset.item()) / found.unit
    return found.unit * np.sqrt(found.noise[0].variance(normalised))


@pytest.mark.parametrize("polarity", [1, -1])
def test_shot_noise_is_detected_and_measured(rng, polarity):
    counts = 3 + 60 * np.sin(np.linspace(0, 6, 200)) ** 2 * np.ones((200, 1))
    image = polarity * (5 * rng.poisson(counts) + rng.normal(0, 4, counts.shape))
    found = measure(image, scratches(image.shape, 0.2, rng))
    assert found.noise[0].curve.slope * found.unit == pytest.approx(5 * polarity, rel=0.15)
    assert found.sigma[0] == pytest.approx(np.sqrt(25 * counts.mean() + 16), rel=0.08)
    assert not measure(image, noise_model="constant").signal_dependent


def test_the_curve_of_a_bright_tail_is_steady_from_crop_to_crop(rng):
    """Mostly true zeros, a few bright cells, and the brightest of them clipped."""
    rate = 0.2 + 50 * (cells(256) / 255) ** 3
    image = np.minimum(8 * rng.poisson(rate), 255)
    for crop in (np.s_[:, :], np.s_[:160, :160], np.s_[96:, 96:], np.s_[:, 60:190]):
        levels = level_at(measure(image[crop]), [8, 40, 100])
        assert levels == pytest.approx(np.sqrt(8 * np.array([8, 40, 100])), rel=0.12)


def test_the_curve_falls_where_the_range_clips(rng):
    rate = np.linspace(5, 60, 256) * np.ones((200, 1))
    found = measure(np.minimum(5 * rng.poisson(rate), 255))
    assert level_at(found, 120) == pytest.approx(np.sqrt(5 * 120), rel=0.1)
    assert "clips" in in_words(found.noise[0])


def test_an_emccd_has_twice_the_variance_of_its_counts(rng):
    clean = cells(192)
    gain = clean.mean() / 2
    found = measure(noises.emccd(clean, 2, rng))
    assert level_at(found, [30, 120]) == pytest.approx(np.sqrt(2 * gain * np.array([30, 120])), 0.1)


def correlations(noise):
    return [np.mean(noise * np.roll(noise, 1, axis)) / np.mean(noise**2) for axis in (0, 1)]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (noises.smeared, "smeared along the rows"),
        (noises.resampled, "shared by neighbouring pixels"),
        (noises.registered, "shared by neighbouring pixels"),
        (noises.interpolated, "shared by neighbouring pixels"),
    ],
)
@pytest.mark.parametrize(("damage", "share"), [(scratches, 0.2), (scattered, 0.3)])
def test_the_spectrum_is_found_through_a_mask(rng, kind, words, damage, share):
    clean = cells(224)
    noisy = kind(clean, 20, rng)
    found = measure(noisy, damage(clean.shape, share, rng))
    assert found.sigma[0] == pytest.approx(20, rel=0.2)
    assert found.spectra[0].correlations == pytest.approx(correlations(noisy - clean), abs=0.15)
    assert words in in_words(found.noise[0])


def test_a_spectrum_that_reaches_further_along_the_axes(rng):
    fy, fx = np.abs(np.meshgrid(*[np.fft.fftfreq(256)] * 2, indexing="ij"))
    power = 1 / (1 + ((fy + fx) / 0.38) ** 10) + 0.003
    noise = np.fft.ifft2(np.fft.fft2(rng.normal(0, 30, fy.shape)) * np.sqrt(power)).real
    found = measure(cells(256) + noise)
    table = found.sigma[0] ** 2 * found.spectra[0].table
    for place in [(0, 20), (20, 0), (8, 8)]:
        assert table[place] == pytest.approx(30**2 * power[::4, ::4][place], rel=0.3)


@pytest.mark.parametrize("sigma", [0, 8, 30])
@pytest.mark.parametrize("name", ["ridges", "lattice", "grass", "gravel"])
def test_patterns_and_grain_are_no_spectrum(rng, ridges, name, sigma):
    y, x = np.indices((192, 192)) * 2 * np.pi / 11
    clean = {
        "ridges": ridges,
        "lattice": 200 * np.exp(1.2 * (np.cos(x + 0.3 * y) + np.cos(y - 0.3 * x) - 2)),
        "grass": data.grass()[:192, :192],
        "gravel": data.gravel()[:192, :192],
    }[name]
    found = measure(clean + rng.normal(0, sigma, clean.shape))
    assert found.sigma[0] < 1.25 * np.hypot(sigma, 7 if name in ("grass", "gravel") else 1)


def test_bright_spots_on_a_grid_are_no_spectrum(rng):
    y, x = np.indices((192, 192)) % 30 - 15
    rate = 3 + 2e4 * np.exp(-(y * y + x * x) / 3)
    assert level_at(measure(rng.poisson(rate)), 3) == pytest.approx(np.sqrt(3), rel=0.25)


def test_a_given_level_keeps_the_kind_of_noise(rng):
    noisy = noises.smeared(cells(160), 20, rng)
    found, given = measure(noisy), measure(noisy, sigma=35)
    assert given.sigma[0] == pytest.approx(35)
    np.testing.assert_array_equal(given.spectra[0].table, found.spectra[0].table)
    assert measure(noisy, sigma=35, noise_model="constant").spectra == (None,)


def test_used_tells_each_channels_noise_in_words(rng):
    clean = cells(128)
    image = np.stack([noises.shot(clean, 3, rng), *(clean + rng.normal(0, 9, (2, 128, 128)))])
    words = decompose(image, channel_axis=0, iterations=1).used["noise"]
    assert words.startswith("Channel 0: The noise grows with brightness, like that of ")
    assert words.endswith(
        "Channels 1, 2: The noise is the same at every brightness, and is independent from pixel "
        "to pixel."
    )
