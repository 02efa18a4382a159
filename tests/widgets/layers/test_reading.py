"""Masks of any size, transform and kind land on the pixels that they cover in the viewer."""

import numpy as np
import pytest
from napari.components import ViewerModel

from napari_dg3pd._widgets.layers.cutout import Cutout
from napari_dg3pd._widgets.layers.reading import image_on, mask_on


@pytest.fixture
def model():
    return ViewerModel()


def mapped(model, mask, image):
    return mask_on(model, mask, Cutout.whole(model, image))()


@pytest.mark.parametrize("seed", range(4))
def test_a_transformed_mask_matches_naparis_own_coordinates(model, seed):
    rng = np.random.default_rng(seed)
    image = model.add_image(np.zeros((20, 24)), rotate=rng.uniform(0, 20), translate=(3, -2))
    placed = {"scale": rng.uniform(2, 3, 2), "rotate": rng.uniform(0, 20), "translate": (5.3, 1.1)}
    mask = model.add_labels(rng.integers(0, 2, (7, 6)), **placed)
    expected = np.zeros((20, 24), bool)
    for index in np.ndindex(20, 24):
        at = np.round(mask.world_to_data(image.data_to_world(index))).astype(int)
        expected[index] = np.all((at >= 0) & (at < (7, 6))) and mask.data[tuple(at)]
    assert expected.any()
    assert np.array_equal(mapped(model, mask, image), expected)


def test_a_finer_mask_in_other_units_keeps_its_thin_scratches(model):
    image = model.add_image(np.zeros((10, 10)), units=("um", "um"))
    scratch = np.zeros((40, 40), np.uint8)
    scratch[13] = 255
    mask = model.add_image(scratch, scale=(250, 250), units=("nm", "nm"))
    assert np.argwhere(mapped(model, mask, image)).tolist() == [[3, x] for x in range(10)]


def test_a_flat_mask_serves_every_plane_and_a_stack_of_masks_follows_the_slider(model):
    stack, plane = model.add_image(np.zeros((3, 5, 5))), model.add_image(np.zeros((5, 5)))
    flat = model.add_labels(np.eye(5, dtype=int))
    assert np.array_equal(mapped(model, flat, stack), [np.eye(5)] * 3)
    masks = model.add_labels(np.random.default_rng(0).integers(0, 2, (3, 5, 5)))
    model.dims.set_point(0, 2)
    assert np.array_equal(mapped(model, masks, plane), masks.data[2])


def test_lines_have_their_width_and_ellipses_their_shape_on_their_own_plane(model):
    image = model.add_image(np.zeros((3, 40, 40)))
    shapes = model.add_shapes(ndim=3)
    shapes.add([[0, 10, -9], [0, 10, 20], [0, 60, 20]], shape_type="path", edge_width=5)
    shapes.add([[2, 10, 5], [2, 10, 35], [2, 30, 35], [2, 30, 5]], shape_type="ellipse")
    shapes.add([[1, 90, 90], [1, 99, 99]], shape_type="line")
    path, empty, ellipse = mapped(model, shapes, image)
    assert np.flatnonzero(path[:, 5]).tolist() == [8, 9, 10, 11, 12]
    assert np.flatnonzero(path[30]).tolist() == [18, 19, 20, 21, 22]
    assert not empty.any()
    rows, columns = np.indices((40, 40))
    radius = np.hypot((rows - 20) / 10, (columns - 20) / 15)
    assert ellipse[radius < 0.999].all()
    assert not ellipse[radius > 1.001].any()


def test_an_image_that_is_not_on_the_same_pixels_is_refused_with_both_shapes(model):
    image, other = model.add_image(np.zeros((8, 8))), model.add_image(np.zeros((8, 6)))
    with pytest.raises(ValueError, match=r"\(8, 6\).*\(8, 8\)"):
        image_on(model, other, Cutout.whole(model, image))
