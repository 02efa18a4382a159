"""A run names the plain artefacts that it was not asked to remove, and the control for each."""

import warnings

import numpy as np
import pytest

from napari_dg3pd import find_damage, restore
from napari_dg3pd._samples import faults, images

CLEAN = 20 + images.cells(128)
Y, X = np.indices(CLEAN.shape)
ARTEFACTS = {"spikes", "stripes", "ripple", "zigzag"}


def named(image, mask=None, **settings):
    with warnings.catch_warnings(action="ignore"):
        return ARTEFACTS & set(restore(image, mask, effort="fast", **settings).used["doubts"])


@pytest.mark.parametrize("name", ["stripes", "ripple"])
def test_stripes_and_ripple_are_named_until_they_are_removed(rng, name):
    added = faults.row_offsets(CLEAN.shape, rng) if name == "stripes" else 12 * np.sin(Y + X / 3)
    image = rng.normal(CLEAN + added, 8)
    with pytest.warns(UserWarning, match=f'has.* {name};.*pass stripes="any"'):
        restore(image, effort="fast")
    assert named(image) == {name}
    assert not named(image, stripes="any")


def test_spikes_are_named_until_they_are_masked(rng):
    image, _ = faults.spikes(rng.normal(CLEAN, 8), rng, 0.002)
    with pytest.warns(UserWarning, match="hot pixels.*find_damage"):
        restore(image, effort="fast")
    assert not named(image, find_damage(image))


@pytest.mark.parametrize("offset", [2, -5])
def test_a_two_way_scan_is_named_with_its_offset(rng, offset):
    counts = rng.poisson(np.where(Y % 2, np.roll(CLEAN, offset, 1), CLEAN))
    with pytest.warns(UserWarning, match="Every second row is shifted"):
        used = restore(counts, effort="fast").used
    assert used["zigzag_offset"] == pytest.approx(abs(offset), abs=0.4)


@pytest.mark.parametrize("scene", [CLEAN, 100 + 60 * np.sin((X - 3 * Y) / 4 + 3 * np.sin(Y / 17))])
def test_a_sound_image_has_none(rng, scene):
    assert not named(rng.poisson(scene))
