"""Work that cannot pay is left out, and what is left still does its job."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from napari_dg3pd import restore
from napari_dg3pd._engine.outputs import SPLIT, allocate, output_shapes
from napari_dg3pd._engine.pieces import process
from napari_dg3pd._engine.source import Source
from napari_dg3pd._method.measure.shrinkage import waves_of
from napari_dg3pd._method.operations import restoring
from napari_dg3pd._method.refined.choice import around_holes, repetition
from napari_dg3pd._method.refined.recording import Recording
from napari_dg3pd._method.refined.similarity.copies import may_repeat
from napari_dg3pd._progress import SILENT
from napari_dg3pd._samples import blobs, fingerprint, noises, scratches
from napari_dg3pd._samples.images import cells
from napari_dg3pd._settings import Settings


@pytest.mark.parametrize("seed", range(10))
def test_surroundings_hold_every_hole_with_its_margin_once(seed):
    rng = np.random.default_rng(seed)
    holes = np.zeros(rng.integers(1, 900, 2), bool)
    holes[*rng.integers(0, holes.shape, (seed, 2)).T] = True
    cover = np.zeros(holes.shape, int)
    for part in around_holes(~holes):
        cover[part] += 1
        assert holes[part].any()
    assert (cover[ndimage.maximum_filter(holes, 129)] == 1).all()
    assert cover.max() == (seed > 0)


def test_strokes_are_filled_from_their_surroundings_alone(monkeypatch):
    clean = 100 + 50 * np.sin(np.indices((700, 1400)).sum(0) / 2)
    mask = np.zeros(clean.shape, bool)
    mask[100:106, 30:70] = mask[600:630, 1300:1305] = True
    sizes, start = [], Recording.__init__
    monkeypatch.setattr(Recording, "__init__", lambda *a: sizes.append(a[1].size) or start(*a))
    image = restore(np.where(mask, 0, clean), mask, sigma=0).image
    assert sum(sizes) < 0.1 * clean.size
    np.testing.assert_array_equal(image[~mask], clean[~mask])
    assert np.abs(image - clean).max() < 3


def test_only_texture_with_copies_goes_to_the_dictionary(rng):
    y, x = np.indices((128, 128)) * 2 * np.pi / 17
    lattice = 100 * np.exp(np.cos(x + 0.3 * y) + np.cos(y) - 2)
    gravel = data.gravel()[:128, :128]
    plane = np.hstack([lattice, gravel, np.full(gravel.shape, gravel.mean())])
    weight = may_repeat(plane.astype(np.float32), ~blobs(plane.shape, 0.1, rng), 20, 55, SILENT)
    assert weight[:, :110].min() > 0.9
    assert weight[:, 160:].max() < 0.1


@pytest.mark.parametrize("channels", [(), (4,)])
def test_the_split_waits_until_it_is_read(rng, monkeypatch, channels):
    sample = fingerprint(64)
    image = np.multiply.outer(sample.damaged, 1 + rng.random(channels))
    axis = -1 if channels else None
    source = Source(image, sample.mask, axis, "auto")
    at_once = allocate(source, output_shapes(source, "image", *SPLIT))
    process(restoring.Restoring(Settings()), source, at_once, None)
    calls, split = [], restoring.split
    monkeypatch.setattr(restoring, "split", lambda *a: calls.append(1) or split(*a))
    result = restore(image, sample.mask, channel_axis=axis)
    np.testing.assert_array_equal(result.image, at_once["image"])
    assert not calls
    image[:] = result.image[:] = 0
    for name in ("texture", "cartoon", "texture_region"):
        np.testing.assert_array_equal(getattr(result, name), at_once[name])
    assert result.texture.any()
    assert len(calls) == 1


@pytest.mark.parametrize(
    "whole",
    [vars, dataclasses.asdict, lambda result: vars(pickle.loads(pickle.dumps(result)))],
)
def test_a_result_taken_whole_holds_its_split(rng, whole):
    parts = whole(restore(rng.random((20, 20)), effort="fast"))
    np.testing.assert_allclose(parts["cartoon"] + parts["texture"], parts["image"])


def test_fast_effort_paints_no_ripples_on_an_image_that_is_mostly_noise(rng):
    clean = 100 + 0.3 * ndimage.gaussian_filter(cells(160), 3)
    noisy = noises.smeared(clean, 80, rng)
    image = restore(noisy, effort="fast").image
    assert np.std(image - ndimage.gaussian_filter(image, 1.5)) < 0.005 * np.std(noisy)


@pytest.mark.parametrize(
    ("noise", "amount"), [(noises.shot, 5), (noises.smeared, 25), (noises.registered, 20)]
)
def test_fast_effort_fills_holes_and_removes_real_noise(rng, psnr, noise, amount):
    clean = cells(192)
    noisy, mask = noise(clean, amount, rng), scratches(clean.shape, 0.1, rng)
    image = restore(np.where(mask, 255, noisy), mask, effort="fast").image
    blurs = [ndimage.gaussian_filter(noisy, width) for width in (0.7, 1, 1.4, 2, 2.8)]
    assert psnr(image, clean, ~mask) > max(psnr(blur, clean, ~mask) for blur in blurs) - 0.3
    assert psnr(image, clean, mask) > psnr(noisy, clean, mask)


def stages_of(*arguments, **options):
    seen = set()
    restore(*arguments, progress=lambda progress: seen.add(progress.stage), **options)
    return seen


def test_patches_are_compared_only_where_detail_repeats_or_holes_matter(rng):
    soft, ridges = ndimage.gaussian_filter(cells(160), 1.5), fingerprint(160).clean
    speck, wide = np.zeros((2, *soft.shape), bool)
    speck[80, 80:83] = wide[60:90, 20:140] = True
    cases = [(soft, None, False), (soft, speck, False), (soft, wide, True), (ridges, None, True)]
    for clean, mask, compared in cases:
        assert ("Comparing patches" in stages_of(noises.shot(clean, 20, rng), mask)) == compared


@pytest.mark.parametrize("period", [3, 4.5, 9, 24])
@pytest.mark.parametrize("angle", [0, 0.6])
def test_stripes_repeat_and_one_fibre_does_not(period, angle):
    across = np.tensordot([np.sin(angle), np.cos(angle)], np.indices((192, 192)) - 96, 1) / period
    stripes = np.cos(2 * np.pi * across).astype(np.float32)
    assert repetition(stripes, 0)[1, 1] > 0.7
    assert repetition(stripes * (np.abs(across) < 0.75), 0)[1, 1] < 0.45


@pytest.mark.parametrize("shape", [(1, 1), (16, 48), (70, 33)])
def test_the_windows_of_the_shrinkage_add_up_to_one(rng, shape):
    plane = rng.normal(size=shape).astype(np.float32)
    np.testing.assert_allclose(waves_of(plane, None, 1e-12), plane, atol=1e-5)
