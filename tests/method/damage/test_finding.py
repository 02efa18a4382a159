"""Each kind of damage: what is found, and what is left alone."""

from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from napari_dg3pd import _samples, find_damage
from napari_dg3pd._samples import faults, images, noises

Y, X = np.indices((128, 128))


@cache
def picture(name):
    made = {"cells": lambda: images.cells(128), "print": lambda: _samples.fingerprint(192).clean}
    return made.get(name, lambda: _samples.micrograph().clean[:128, :128])()[-160:, :160]


def noisy(name, rng, sigma=8):
    return picture(name) + rng.normal(0, sigma, picture(name).shape)


def spots(rng, width):
    centres = np.mgrid[14:128:24, 14:128:24].reshape(2, -1).T + rng.uniform(-5, 5, (25, 2))
    return sum(np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2)) for y, x in centres)


def stray(found, true):
    return found[~ndimage.maximum_filter(true, 3)].mean()


@pytest.mark.parametrize("name", ["cells", "print", "tissue"])
@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("spikes", faults.spikes),
        ("spikes", faults.cosmic_rays),
        ("lines", faults.dead_lines),
        ("scars", faults.scars),
        ("flags", faults.flags),
    ],
)
def test_sure_damage_is_found_by_default_and_by_name(rng, name, kind, spoil):
    image, true = spoil(noisy(name, rng), rng)
    for found in find_damage(image), find_damage(image, [kind]):
        # Ridges hide a faint rim, and a scar that runs along one may pass for a real line.
        assert found[true].mean() > (0.8 if name == "print" else 0.9)
        assert stray(found, true) < 0.002


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (30_000, 1), (0, 1e-9)])
def test_units_do_not_matter(rng, offset, unit):
    image = noisy("cells", rng, 5)
    places = [[0, 0], [20, 30], [20, 31], [100, 100]]
    image[tuple(np.transpose(places))] = 900, 700, 700, -200
    assert np.argwhere(find_damage(image * unit + offset)).tolist() == places


def test_salt_and_pepper_is_found_by_its_value_where_it_hardly_stands_out(rng):
    true = rng.random(picture("print").shape) < 0.1
    image = np.where(true, rng.choice([0, 255], true.shape), noisy("print", rng))
    found = find_damage(image)
    assert found[true].mean() > 0.95
    assert found[~true].mean() < 0.01


def test_spikes_are_judged_by_the_noise_at_their_brightness(rng):
    counts = rng.poisson(np.where(X < 64, 20, 3000)).astype(np.uint16)
    counts[30, 30] += 400
    counts[30, 90] += 100
    assert np.argwhere(find_damage(counts)).tolist() == [[30, 30]]


LEFT_ALONE = {
    "molecules": lambda rng: rng.poisson(10 + 400 * spots(rng, 0.85)),
    "faint molecules": lambda rng: rng.poisson(10 + 30 * spots(rng, 1.0)),
    "atoms": lambda rng: rng.poisson(20 + 300 * (np.cos(Y / 2) * np.cos(X / 2)) ** 8),
    "photons": lambda rng: rng.poisson(0.01 + 0.3 * (np.hypot(Y - 60, X - 60) < 30)),
    "amplified photons": lambda rng: noises.emccd(picture("cells"), 0.03, rng),
    "smeared noise": lambda rng: noises.smeared(picture("cells"), 20, rng),
    "a level filament": lambda rng: rng.poisson(50 + 300 * np.exp(-((Y - 60.3) ** 2) / 2)),
    "a slanting hair": lambda rng: rng.poisson(50 + 300 * np.exp(-((Y - 60 - X / 9) ** 2))),
    "a grainy ring": lambda rng: rng.poisson(
        50 + 200 * rng.lognormal(0, 1, Y.shape) * np.exp(-2 * (np.hypot(Y, X) - 90) ** 2)
    ),
    "an edge": lambda rng: rng.normal(100 + 80.0 * (Y > 60) + 60.0 * (X > 30), 5),
    "clean ridges": lambda rng: picture("print"),
    "white paper": lambda rng: np.clip(1.3 * noisy("print", rng, 4), 0, 255).astype(np.uint8),
    "signed counts": lambda rng: np.rint(rng.normal(1, 0.9, Y.shape)).astype(np.int16),
    "saturation": lambda rng: np.clip(500 * noisy("cells", rng), 0, 65535).astype(np.uint16),
    "row offsets": lambda rng: noisy("cells", rng) + faults.row_offsets(Y.shape, rng),
    "a drawing": lambda rng: np.uint8(255) * (np.hypot(Y - 60, X - 60) < 30),
}


@pytest.mark.parametrize("name", LEFT_ALONE)
def test_real_detail_is_no_damage(rng, name):
    assert find_damage(LEFT_ALONE[name](rng)).mean() <= 0.001


@pytest.mark.parametrize(("ground", "ink"), [(40, 255), (255, 0)])
def test_a_data_bar_keeps_its_scale_bar_and_its_writing(rng, ground, ink):
    bar = Image.new("L", (128, 28), ground)
    pen = ImageDraw.Draw(bar)
    pen.text((4, 12), "2.00 kV  3.1e-5", ink, ImageFont.load_default_imagefont())
    pen.line([(30, 3), (30, 8), (30, 5), (110, 5), (110, 3), (110, 8)], ink)
    image = np.vstack([noisy("cells", rng, 4).clip(0, 120), bar]).astype(np.uint8)
    image[20, 30] = 250
    assert np.argwhere(find_damage(image)).tolist() == [[20, 30]]


def test_spikes_are_found_on_a_blank_margin(rng):
    image = np.vstack([noisy("cells", rng, 4), np.zeros((28, 128))])
    image[132::6, 5::9] = 900
    assert np.array_equal(find_damage(image)[128:], image[128:] == 900)


@pytest.mark.parametrize("peak", [1e5, 3e5, 1e6])
def test_a_small_saturated_bead_is_no_flag(rng, peak):
    bead = peak * np.exp(-((Y - 60) ** 2 + (X - 60) ** 2) / (2 * 1.2**2))
    assert not find_damage(rng.poisson(200 + bead).clip(0, 65535).astype("u2"), ["flags"]).any()


def test_scars_are_found_under_the_row_offsets_of_a_raw_scan_and_down_columns(rng):
    image, true = faults.scars(noisy("cells", rng), rng)
    image += np.cumsum(faults.row_offsets(image.shape, rng, 300), axis=0)
    found = find_damage(image.T, ["scars"]).T
    assert found[true].mean() > 0.9
    assert stray(found, true) < 0.002


def test_the_rim_of_a_line_is_included(rng):
    image = noisy("cells", rng)
    image[49:52] += [[40], [200], [40]]
    assert np.flatnonzero(find_damage(image).any(1)).tolist() == [49, 50, 51]


@pytest.mark.parametrize(("dtype", "flag"), [("u2", 65535), ("u4", 2**32 - 1), ("f4", -9999)])
def test_a_block_of_flags_is_found_in_other_types(rng, dtype, flag):
    image = (rng.poisson(5, Y.shape) + rng.random(Y.shape)).astype(dtype)
    image[40:70, 50:90] = flag
    assert np.array_equal(find_damage(image), image == flag)


def test_the_edge_pixels_of_a_module_are_included_if_they_count_more(rng):
    rate = np.full(Y.shape, 70.0)
    rate[[49, 60]] = 90
    counts = np.where((Y >= 50) & (Y < 60), -1, rng.poisson(rate))
    assert np.array_equal(find_damage(counts, ["flags"]), (Y >= 49) & (Y <= 60))


def test_the_placeholder_of_a_sparse_scan_is_a_flag(rng):
    skipped = (Y + X) % 5 > 0
    assert np.array_equal(find_damage(np.where(skipped, 170, noisy("tissue", rng))), skipped)


def test_a_stack_shows_fixed_pixels_that_no_plane_does(rng):
    stack = picture("cells") + rng.normal(0, 15, (12, 128, 128))
    true = (Y % 16 == 5) & (X % 16 == 5)
    stack[:, true] += 65
    assert find_damage(stack[0])[true].mean() < 0.6
    found = find_damage(stack)
    assert found[:, true].mean() > 0.9
    assert found[:, ~true].mean() < 0.001


def test_a_stack_shows_passing_spikes_in_still_grain_and_leaves_blinking_spots(rng):
    stack = rng.normal(500, 30, Y.shape) + rng.normal(0, 4, (6, 128, 128))
    true = np.zeros(stack.shape, bool)
    true[2] = (Y % 16 == 5) & (X % 16 == 5)
    stack += 130 * true
    stack[4] += 400 * spots(rng, 1.1)
    assert find_damage(stack[2])[true[2]].mean() < 0.6
    found = find_damage(stack)
    assert found[true].mean() > 0.8
    assert found[~true].mean() < 0.001


@pytest.mark.parametrize("sign", [1, -1], ids=["dark ink", "bright ink"])
def test_creases_are_found_only_on_request_and_only_where_they_are(rng, sign):
    clean = _samples.fingerprint(256).clean[40:216, 50:206]
    image, true = faults.creases(clean, rng)
    noise = rng.normal(0, 6, clean.shape)
    found = find_damage(sign * (image + noise), ["creases"])
    assert found[true].mean() > 0.85
    assert found[~ndimage.binary_dilation(true, iterations=4)].mean() < 0.02
    assert not find_damage(image + noise).any()
    assert find_damage(sign * (clean + noise), ["creases"]).mean() < 0.005


def test_a_crease_is_found_in_uneven_light(rng):
    image, true = faults.creases(_samples.fingerprint(256).clean[40:216, 50:206], rng)
    light = np.linspace(0.15, 1, image.shape[1]) ** 1.5
    found = find_damage(rng.poisson(3 * light * (300 + image)), ["creases"])
    assert found[true].mean() > 0.85
    assert found[~ndimage.binary_dilation(true, iterations=4)].mean() < 0.02


@pytest.mark.parametrize("rate", [0.03, 0.5, 6])
def test_hot_pixels_and_short_runs_are_found_among_sparse_counts(rng, rate):
    counts, true = rng.poisson(rate * picture("cells") / 50), (Y % 21 == 7) & (X % 23 <= Y % 4)
    counts[true] = rng.uniform(100, 300, true.sum())
    found = find_damage(counts)
    assert found[true].mean() > 0.98
    assert stray(found, true) < 0.001


def test_gamma_spots_of_several_pixels_are_found_whole(rng):
    true = (Y % 25 // 3 == 3) & (X % 31 // 3 == 4) & (rng.random(Y.shape) < 0.8)
    found = find_damage(noisy("tissue", rng) + true * rng.uniform(150, 900, Y.shape))
    assert found[true].mean() > 0.95
    assert stray(found, true) < 0.001


def test_saturation_is_a_pile_at_the_top_and_not_just_the_brightest_pixel(rng):
    image = rng.normal(3000, 500, (50, 50)).astype(np.uint16)
    assert not find_damage(image, ["saturated"]).any()
    assert np.array_equal(find_damage(image.clip(max=4095), ["saturated"]), image >= 4095)


def test_colour_is_saturated_in_any_channel_zero_in_all_and_alpha_is_ignored():
    image = np.array([[[255, 9, 9, 255], [0, 0, 0, 255], [0, 9, 9, 255]]], np.uint8)
    assert find_damage(image, ["saturated"], channel_axis=-1).tolist() == [[True, False, False]]
    assert find_damage(image, ["zeros"], channel_axis=-1).tolist() == [[False, True, False]]
    assert find_damage(image[..., ::3], ["saturated"], channel_axis=-1).sum() == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (3, 2), (14, 14), (3, 5, 9)])
@pytest.mark.parametrize("fill", ["noise", "flat", "nan", "bool"])
def test_tiny_and_empty_images_have_no_damage_but_nan(rng, shape, fill):
    image = {"noise": rng.random(shape), "flat": np.ones(shape), "nan": np.full(shape, np.nan)}
    image = image.get(fill, rng.random(shape) < 0.5)
    found = find_damage(image, ["spikes", "lines", "scars", "flags", "nan", "creases"])
    assert np.array_equal(found, np.isnan(image))


def test_tiles_find_the_same_across_their_borders_and_report_in_order(rng):
    image, steps = rng.normal(100, 5, (40, 1030)), []
    image[10] += 50
    image[25, 990:1027] += 80
    image[33, 1023:1025] += 200
    found = find_damage(image, progress=lambda step: steps.append(step.fraction))
    assert np.array_equal(found.any(1), np.isin(np.arange(40), [10, 25, 33]))
    assert found[10].all()
    assert found[25, 990:1027].all()
    assert found[33].sum() == 2
    assert (steps, steps[-1]) == (sorted(steps), 1)


def test_an_unknown_kind_is_named_with_the_known_ones():
    with pytest.raises(ValueError, match=r"'dust'.*spikes, lines"):
        find_damage(np.ones((8, 8)), ["dust"])
