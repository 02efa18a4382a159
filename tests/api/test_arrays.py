"""Types, shapes, masks and values that the functions must take."""

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_dg3pd import restore

TYPES = [
    "?",
    "u1",
    "i1",
    "<u2",
    ">u2",
    ">i2",
    "u4",
    ">i4",
    "u8",
    "i8",
    "f2",
    "f4",
    ">f4",
    "f8",
    "g",
]


def random_values(rng, shape, dtype):
    """Values over the whole range of an integer type, where overflow would show."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return rng.random(shape) < 0.5
    if dtype.kind == "f":
        return rng.normal(0, 1000, shape).astype(dtype)
    limits = np.iinfo(dtype)
    native = dtype.newbyteorder("=")
    return rng.integers(limits.min, limits.max, shape, native, endpoint=True).astype(dtype)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    stack=st.lists(st.integers(1, 2), max_size=2),
    plane=st.tuples(st.integers(1, 15), st.integers(1, 15)),
    channels=st.none() | st.tuples(st.integers(1, 4), st.integers(0, 4)),
    dtype=st.sampled_from(TYPES),
    mask_dtype=st.sampled_from(["?", "u1", "i4", "f4"]),
    share=st.sampled_from([0, 0.3, 0.95]),
    sigma=st.sampled_from([None, 0]),
    method=st.sampled_from(["paper", "refined"]),
    seed=st.integers(0, 9),
)
def test_any_array_keeps_the_contract(
    stack, plane, channels, dtype, mask_dtype, share, sigma, method, seed
):
    rng = np.random.default_rng(seed)
    shape, axis = [*stack, *plane], None
    if channels:
        axis = min(channels[1], len(shape))
        shape.insert(axis, channels[0])
    image = random_values(rng, shape, dtype)
    mask = (rng.random(plane) < share).astype(mask_dtype)
    mask.flat[rng.integers(mask.size)] = 0
    image.flags.writeable = mask.flags.writeable = False

    result = restore(image, mask, sigma=sigma, method=method, channel_axis=axis, iterations=3)

    assert (result.image.shape, result.image.dtype) == (image.shape, image.dtype)
    np.testing.assert_array_equal(result.filled, np.broadcast_to(mask != 0, (*stack, *plane)))
    assert result.texture_region.shape == result.filled.shape
    estimate = result.cartoon + result.texture
    assert np.isfinite(estimate).all()
    known = ~result.filled if axis is None else np.expand_dims(~result.filled, axis)
    known = np.broadcast_to(known, image.shape)
    scale = np.abs(image.astype(float)).max() + 1
    np.testing.assert_allclose(
        (estimate + result.residual)[known], image[known].astype(float), atol=1e-4 * scale
    )
    assert not result.residual[~known].any()
    if sigma == 0:
        np.testing.assert_array_equal(result.image[known], image[known])


def test_smoothing_zero_keeps_known_pixels(scene, quick):
    _, noisy, mask = scene()
    result = restore(noisy, mask, smoothing=0, **quick)
    np.testing.assert_array_equal(result.image[~mask], noisy[~mask])


def test_what_lies_under_the_mask_is_never_used(scene):
    _, noisy, mask = scene()
    expected = restore(noisy, mask).image
    np.testing.assert_array_equal(restore(np.where(mask, 1e30, noisy), mask).image, expected)
    np.testing.assert_array_equal(restore(np.where(mask, np.nan, noisy)).image, expected)
    np.testing.assert_array_equal(restore(np.where(mask, -np.inf, noisy)).image, expected)
    np.testing.assert_array_equal(restore(np.ma.array(noisy, mask=mask)).image, expected)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1, 30_000), (1e12, -1e15)])
def test_unit_and_offset_do_not_matter(scene, psnr, unit, offset):
    _, noisy, mask = scene()
    plain, scaled = restore(noisy, mask), restore(noisy * unit + offset, mask)
    assert scaled.sigma == pytest.approx(plain.sigma * unit, rel=1e-3)
    assert np.abs((scaled.image - offset) / unit - plain.image).mean() < 0.05


def test_hot_pixels_do_not_spoil_the_rest(scene, psnr):
    clean, noisy, mask = scene(64, 64)
    hot = noisy.copy()
    hot[5, 50] = hot[55, 45] = 60_000
    away = np.s_[:, :32]
    expected = psnr(restore(noisy, mask).image[away], clean[away])
    assert psnr(restore(hot, mask).image[away], clean[away]) > expected - 1


def test_a_constant_image_stays_constant():
    mask = np.zeros((20, 30), bool)
    mask[0] = mask[:, -3:] = True
    result = restore(np.where(mask, 0, 30_000).astype(np.uint16), mask)
    assert (result.image == 30_000).all()


def test_a_stack_of_one_equals_its_plane(scene, quick):
    _, noisy, mask = scene()
    expected = restore(noisy, mask, **quick).image
    np.testing.assert_array_equal(restore(noisy[None], mask, **quick).image[0], expected)
    np.testing.assert_array_equal(restore(noisy, mask[None], **quick).image, expected)


def test_a_stack_does_not_flicker(scene, quick):
    _, noisy, mask = scene()
    result = restore(np.stack([noisy, 3 * scene(seed=1)[1], noisy]), mask, **quick)
    np.testing.assert_array_equal(result.image[0], result.image[2])
    assert isinstance(result.sigma, float)


def test_each_plane_can_have_its_own_mask(quick):
    rng = np.random.default_rng(0)
    image, mask = rng.random((2, 3, 8, 9)), rng.random((3, 8, 9)) < 0.3
    np.testing.assert_array_equal(restore(image, mask, **quick).filled, [mask, mask])
    filled = restore(image, mask[:2, None], **quick).filled
    np.testing.assert_array_equal(filled, mask[:2, None].repeat(3, 1))


@pytest.mark.parametrize("side", [24, 170])
def test_a_plane_with_nothing_known_does_not_sink_its_stack(scene, quick, side):
    _, noisy, _ = scene(side, 24)
    stack = np.stack([np.full_like(noisy, np.nan), noisy])
    with pytest.warns(UserWarning, match="Nothing is known in 1 plane"):
        result = restore(stack, tile_size=128, **quick)
    np.testing.assert_array_equal(result.image[1], restore(noisy, tile_size=128, **quick).image)
    assert result.filled[0].all()
    assert np.ptp(result.image[0]) == 0
    assert noisy.min() < result.image[0, 0, 0] < noisy.max()


def test_lazy_arrays_and_lists_give_numpy_results(scene, quick):
    _, noisy, mask = scene()
    expected = restore(noisy, mask, **quick).image
    for wrap in (lambda a: da.from_array(a, chunks=20), zarr.array, np.ndarray.tolist):
        result = restore(wrap(noisy), wrap(mask), **quick)
        assert type(result.image) is np.ndarray
        np.testing.assert_array_equal(result.image, expected)


def test_a_multiscale_layer_is_read_at_full_resolution(scene, quick):
    layers = pytest.importorskip("napari.layers")
    noisy = scene()[1]
    layer = layers.Image([noisy, noisy[::2, ::2]], multiscale=True)
    np.testing.assert_array_equal(restore(layer.data, sigma=0, **quick).image, noisy)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"mask": np.zeros((9, 8))}, ValueError, r"mask has shape \(9, 8\).*shape \(8, 9\)"),
        ({"mask": np.zeros((2, 8, 9))}, ValueError, r"mask has shape \(2, 8, 9\)"),
        ({"mask": np.zeros(9)}, ValueError, r"mask has shape \(9,\)"),
        ({"mask": np.ones((8, 9))}, ValueError, "No pixel is known"),
        ({"mask": "mask.png"}, TypeError, "mask holds values of type"),
        ({"image": np.full((8, 9), np.nan)}, ValueError, "No pixel is known"),
        ({"image": np.zeros(9)}, ValueError, "rows and columns"),
        ({"image": np.zeros((0, 9))}, ValueError, "at least one pixel"),
        ({"image": np.zeros((8, 9)), "mask": np.zeros((8, 9), complex)}, TypeError, "complex128"),
        ({"image": [[1, 2], [3]]}, ValueError, "one length"),
        ({"image": None}, TypeError, "must be an array"),
        ({"image": np.zeros((8, 9, 3)), "mask": np.zeros((8, 9))}, ValueError, "channel_axis=-1"),
        ({"image": da.zeros((10**6, 10**6), chunks=10**5)}, ValueError, "GB of memory"),
        ({"channel_axis": 0}, ValueError, "besides its channels"),
        ({"channel_axis": 2}, ValueError, "no such axis"),
        ({"channel_axis": 1.0}, TypeError, "whole number"),
        ({"sigma": -1}, ValueError, "sigma is -1"),
        ({"method": "best"}, ValueError, "'refined', 'paper'"),
        ({"smothing": 1}, TypeError, "did you mean 'smoothing'"),
        ({"progress": True}, TypeError, "must be a function"),
    ],
)
def test_bad_input_gets_a_clear_error(arguments, error, message):
    with pytest.raises(error, match=message):
        restore(**{"image": np.zeros((8, 9))} | arguments)
