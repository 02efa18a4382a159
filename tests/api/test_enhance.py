"""`enhance_ridges` on rings whose phase, direction and period are known by formula."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

from napari_dg3pd import enhance_ridges
from napari_dg3pd._method.ridges import looking

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def likeness(ridges, waves, where):
    return np.corrcoef(-1.0 * ridges.image[where], waves[where])[0, 1]


def test_a_dry_creased_print_comes_back_with_its_maps(whorl, rng):
    image, waves, inside = whorl()
    y, x = np.indices(image.shape) - 87.5
    dry = (ndimage.gaussian_filter(rng.normal(size=image.shape), 1.5) > 0.08) | (
        abs(x - 0.4 * y + 25) < 2
    )
    image = np.where(dry, rng.normal(210, 10, image.shape), image)
    ridges = enhance_ridges(image)
    assert np.corrcoef(-image[inside], waves[inside])[0, 1] < 0.7
    assert likeness(ridges, waves, inside) > 0.87
    assert ridges.image.dtype == np.uint8
    assert (ridges.region & inside).sum() > 0.88 * (ridges.region | inside).sum()
    assert not ridges.filled.any()
    along = np.arctan2(-y, x) + np.pi / 2  # anticlockwise, with rows counted downwards
    assert np.median(np.abs(np.sin(ridges.orientation - along))[inside]) < 0.1
    assert 0 <= ridges.orientation.min() <= ridges.orientation.max() < np.pi
    assert np.median(ridges.period[inside]) == pytest.approx(9, rel=0.05)
    assert np.abs(ridges.image[:8, :8] - 127.5).max() <= 1
    assert not ridges.quality[~ridges.region].any()


def test_endings_survive_and_none_is_added(whorl):
    """To lose or gain an ending, a ridge must change places with a valley."""
    image, waves, inside = whorl()
    ridges = enhance_ridges(image)
    plain = inside & (np.abs(waves) > 0.7)
    wrong = plain & ((ridges.image < 128) != (waves > 0))
    assert wrong.sum() < 0.002 * plain.sum()
    assert np.median(ridges.quality[inside]) > 0.9


def test_ridges_run_on_beyond_the_region_and_fade(whorl):
    image, waves, _ = whorl(side=224)
    image[:, 130:] = 210
    ridges = enhance_ridges(image)
    beyond = ndimage.distance_transform_edt(~ridges.region)
    swing = [np.std(ridges.image[(beyond > d) & (beyond <= d + 3)]) for d in (0, 6, 40)]
    assert swing[0] > swing[1] > 1 > swing[2]
    assert likeness(ridges, waves, _box(image, 70, 100, 131, 136)) > 0.6


def _box(image, top, bottom, left, right):
    flags = np.zeros(image.shape, bool)
    flags[top:bottom, left:right] = True
    return flags


def test_a_mask_is_filled_marked_and_never_read(whorl):
    image, waves, _ = whorl()
    mask = _box(image, 35, 49, 70, 110)
    ridges = enhance_ridges(np.where(mask, 0, image), mask)
    assert np.array_equal(ridges.filled, mask)
    assert likeness(ridges, waves, mask) > 0.8
    assert ridges.region[mask].all()
    assert not ridges.quality[mask].any()
    assert np.array_equal(enhance_ridges(np.where(mask, np.nan, image)).image, ridges.image)


def test_quality_is_low_in_a_blot_that_nobody_masked(whorl):
    image, _, inside = whorl()
    image[35:53, 70:110] = 70
    quality = enhance_ridges(image).quality
    assert quality[41:47, 76:104].max() < 0.5 < np.quantile(quality[100:][inside[100:]], 0.1)


@pytest.mark.parametrize(("period", "ppi"), [(4.5, None), (18, None), (18, 1000), (31, None)])
def test_any_resolution(whorl, period, ppi):
    image, waves, inside = whorl(round(19 * period), period)
    ridges = enhance_ridges(image, ppi=ppi)
    assert likeness(ridges, waves, inside) > 0.88
    assert np.median(ridges.period[inside]) == pytest.approx(period, rel=0.06)
    assert ridges.used["ppi"] == pytest.approx(500 * period / 9, rel=0.06)


def test_a_wrong_resolution_is_named(whorl):
    with pytest.warns(UserWarning, match="ppi|No print") as caught:
        enhance_ridges(whorl()[0], ppi=1000)
    assert any("not 1000" in str(each.message) for each in caught)


def test_light_ridges_colours_and_units_change_nothing(whorl):
    image = whorl()[0]
    plain = enhance_ridges(image).image.astype(int)
    for other in 255 - image, np.dstack([image] * 3), 1e-30 * image, 1e12 + image.astype(float):
        assert np.abs(enhance_ridges(other).image - plain).max() <= 2


def test_each_plane_of_a_stack_is_a_print_of_its_own(whorl):
    image = whorl()[0]
    with pytest.warns(UserWarning, match="in some planes"):
        ridges = enhance_ridges(np.stack([image, 0 * image]))
    assert np.array_equal(ridges.image[0], enhance_ridges(image).image)
    assert not ridges.region[1].any()


def _written():
    page = Image.new("L", (200, 200), 240)
    words = "Right thumb, taken\non the fourth of May\n" * 5
    ImageDraw.Draw(page).multiline_text((3, 0), words, 20, ImageFont.load_default(20))
    return np.asarray(page)


BLANKS = {
    "flat": lambda rng: np.full((200, 200), 255),
    "one pixel": lambda rng: np.ones((1, 1)),
    "noise": lambda rng: rng.normal(size=(200, 200)),
    "paper": lambda rng: ndimage.gaussian_filter(rng.normal(size=(200, 200)), 2),
    "writing": lambda rng: _written(),
    "handwriting": lambda rng: data.text(),
    "ripple": lambda rng: np.sin(np.arange(200) * 2 * np.pi / 9) + rng.normal(0, 0.2, (200, 200)),
    "columns": lambda rng: rng.normal(size=200) + rng.normal(0, 0.2, (200, 200)),
}


@pytest.mark.parametrize("kind", BLANKS)
def test_no_print_is_invented(rng, kind):
    with pytest.warns(UserWarning, match="No print was found"):
        ridges = enhance_ridges(BLANKS[kind](rng))
    assert np.ptp(ridges.image) == ridges.quality.max() == ridges.region.sum() == 0
    assert np.isfinite([ridges.orientation, ridges.period]).all()


def test_tiles_leave_no_seam(whorl, monkeypatch):
    image = whorl(side=300)[0]
    whole = enhance_ridges(image, ppi=500).image.astype(int)
    monkeypatch.setattr(looking, "_TILE", 160)
    assert np.abs(enhance_ridges(image, ppi=500).image - whole).max() <= 3


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"ppi": 0}, ValueError, "ppi is 0, but must be a number from 100"),
        ({"ppi": float("nan")}, ValueError, "ppi is nan"),
        ({"ppi": "500"}, TypeError, "ppi is '500'"),
        ({"mask": np.ones((3, 3))}, ValueError, "The mask has shape"),
        ({"mask": np.ones((40, 40))}, ValueError, "No pixel is known"),
        ({"image": np.zeros(40)}, ValueError, "must have rows and columns"),
    ],
)
def test_bad_input_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        enhance_ridges(**{"image": np.zeros((40, 40))} | arguments)


def test_progress_rises_to_one_and_can_cancel(whorl):
    steps = []
    enhance_ridges(whorl()[0], progress=lambda step: steps.append(step.fraction))
    assert steps == sorted(steps)
    assert steps[0] < steps[-1] == 1
    with pytest.raises(ZeroDivisionError):
        enhance_ridges(whorl()[0], progress=lambda _: 1 / 0)
