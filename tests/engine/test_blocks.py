"""A stack in overlapping blocks: which axis, no seams, long gaps, progress and cancel."""

import numpy as np
import pytest

from napari_dg3pd import restore
from napari_dg3pd._arrays.layout import Layout
from napari_dg3pd._engine import cutting
from napari_dg3pd._engine.source import Source
from napari_dg3pd._engine.tiles import Joiner
from napari_dg3pd._samples.images import cells
from napari_dg3pd._samples.stacks import nuclei

FAST = {"stack": "joint", "effort": "fast"}


@pytest.fixture
def _short_blocks(monkeypatch):
    monkeypatch.setattr(cutting, "_MOST_PLANES", 12)


@pytest.mark.parametrize(
    ("shape", "axes", "channel_axis", "expected"),
    [
        ((5, 6, 9, 9), "", None, 1),
        ((5, 1, 9, 9), "", None, 0),
        ((5, 6, 9, 9), "ZTYX", None, 0),
        ((5, 6, 9, 9), "TZYX", None, 1),
        ((5, 6, 9, 9), "TQYX", None, 0),
        ((5, 6, 9, 9), "TCYX", None, 0),
        ((3, 5, 6, 9, 9), "CZTYX", 0, 0),
        ((3, 9, 9), "CYX", None, None),
        ((3, 9, 9), "", 0, None),
        ((9, 9), "", None, None),
    ],
)
def test_planes_join_along_z_and_never_along_channels(shape, axes, channel_axis, expected):
    assert Layout(shape, channel_axis).stack_axis(axes) == expected


@pytest.mark.usefixtures("_short_blocks")
@pytest.mark.parametrize("length", [2, 12, 13, 19, 40])
def test_blocks_and_tiles_put_every_value_back_once(rng, length):
    stack = rng.random((length, 2, 170, 40))
    pieces = cutting.Cutting(Source(stack, None, None, "auto", axes="ZTYX"), 128, True)
    joined, joiner = np.zeros_like(stack), Joiner()
    for piece in map(pieces.__getitem__, range(len(pieces))):
        windows = map(piece.read, piece.read_places[piece.block.kept])
        planes = [{"": stack[*each.plane, each.rows, each.columns]} for each in windows]
        planes = joiner.add_block(piece.block, piece.tile, planes)
        for place, arrays in zip(piece.places, planes, strict=True):
            at = piece.finished(place)
            joined[*at.plane, at.rows, at.columns] += joiner.add(piece.tile, arrays, place)[""]
    np.testing.assert_allclose(joined, stack)


@pytest.mark.usefixtures("_short_blocks")
def test_there_are_no_seams(rng):
    clean = np.stack([cells(176)[:48]] * 18)
    noisy = rng.normal(clean, 20)
    errors, whole = (restore(noisy, tile_size=size, **FAST).image - clean for size in (128, 256))
    for each in (np.diff(errors, axis=0), errors):
        sizes = each.std((1, 2))[3:-3]
        assert sizes.max() < 1.5 * np.median(sizes)
    # From column to column the scene itself sets the error, so the uncut plane is the standard.
    for cut, uncut in [(np.diff(errors), np.diff(whole)), (errors, whole)]:
        assert (cut.std((0, 1)) < 1.15 * uncut.std((0, 1))).all()


@pytest.mark.usefixtures("_short_blocks")
def test_a_gap_longer_than_a_block_is_bridged(rng):
    clean = cells(48) + 3.0 * np.arange(30)[:, None, None]
    noisy = rng.normal(clean, 3)
    noisy[4:26] = np.nan
    result = restore(noisy, **FAST)
    assert "empty_planes" not in result.used
    assert np.abs((result.image - clean).mean((1, 2))).max() < 0.5
    assert np.std(result.image - clean) < 3


def test_channels_and_times_are_restored_apart(rng):
    noisy = rng.normal(nuclei(5, 32), 10)
    alone = restore(noisy, sigma=10, noise_model="constant", **FAST).image
    both = np.stack([noisy, noisy[:, ::-1]], axis=1)
    np.testing.assert_array_equal(
        restore(both, sigma=10, noise_model="constant", channel_axis=1, **FAST).image[:, 0], alone
    )
    times = restore(np.stack([noisy, noisy]), sigma=10, noise_model="constant", **FAST).image
    np.testing.assert_array_equal(times[0], times[1])
    assert np.std(times[0] - alone) < 0.5


def test_progress_rises_shows_the_stack_and_can_cancel(rng):
    noisy, fractions, pictures = rng.normal(nuclei(5, 32), 10), [], []

    def watch(progress):
        fractions.append(progress.fraction)
        pictures.extend([progress.picture()] if progress.picture else [])

    result = restore(noisy, stack="joint", progress=watch)
    assert fractions == sorted(fractions)
    assert len(pictures) > 3
    np.testing.assert_allclose(pictures[-1], result.image)
    np.testing.assert_allclose(result.cartoon + result.texture, result.image)

    def cancel(progress):
        if progress.stage == "Following the motion":
            raise KeyError("stop")

    with pytest.raises(KeyError, match="stop"):
        restore(noisy, stack="joint", progress=cancel)
