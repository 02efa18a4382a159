"""The flag --dtype, and the formats that can and cannot take floats."""

import os

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from napari_dg3pd import save_settings
from napari_dg3pd._files import read_image

RNG = np.random.default_rng(0)
GREY = RNG.integers(90, 130, (16, 20), np.uint8)
RGB = RNG.integers(90, 130, (16, 20, 3), np.uint8)
RAMP = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
SIZE = {"resolution": (4, 4), "resolutionunit": "centimeter"}
OME = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "SignificantBits": 8, "axes": "CYX"}
FLAVOURS = {
    "plain": (GREY, SIZE),
    "rgb": (RGB, SIZE | {"compression": "zlib", "byteorder": ">"}),
    "4-bit": (GREY % 16, SIZE | {"bitspersample": 4}),
    "bool": (GREY > 110, SIZE | {"photometric": "minisblack"}),
    "imagej": (GREY, {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}}),
    "imagej table": (GREY.astype("u2"), {"imagej": True, "colormap": RAMP}),
    "imagej rgb": (RGB, {"imagej": True}),
    "ome": (
        np.stack([GREY] * 2),
        {"ome": True, "metadata": OME | {"Channel": {"Name": ["a", "b"]}}},
    ),
    "palette": (GREY, SIZE | {"colormap": RAMP}),
    "min-is-white": (GREY, {"photometric": "miniswhite"}),
}


def write(flavour):
    values, options = FLAVOURS[flavour]
    tifffile.imwrite("x.tif", values, **options)
    return read_image("x.tif")


@pytest.mark.parametrize(
    ("flavour", "dtype", "output"),
    [
        *((each, "float32", "o.tif") for each in list(FLAVOURS)[:6]),
        ("ome", "float32", "o.tif"),
        ("ome", "float64", "o.ome.tif"),
        ("ome", "float32", "o.ome.zarr"),
        ("imagej", "float64", "o.ome.tif"),
        ("imagej rgb", "float32", "o.ome.tif"),
        ("palette", "float32", "o.ome.tif"),
    ],
)
def test_floats_keep_values_and_metadata(dg3pd, flavour, dtype, output):
    before = write(flavour)
    status, _, warning = dg3pd(f"x.tif -o {output} --dtype {dtype} --sigma 0 --quiet")
    assert (status, warning.count("\n"), "The image is as it was" in warning) == (0, 1, True)
    after = read_image(output)
    assert after.data.dtype == dtype
    np.testing.assert_array_equal(after.data, before.data)
    assert after.dpi == pytest.approx(before.dpi)
    assert after.channel_names == before.channel_names
    if output.endswith(".tif") and flavour == "ome":
        assert f'Type="{"float" if dtype == "float32" else "double"}"' in after.native.description
        assert "SignificantBits" not in after.native.description


@pytest.mark.parametrize(
    ("flavour", "dtype", "output", "remedy"),
    [
        *(
            ("plain", "float32", f"o.{each}", "write a .tif")
            for each in ("png", "jpg", "bmp", "pgm")
        ),
        ("palette", "float32", "o.tif", "write an .ome.tif"),
        ("imagej", "float64", "o.tif", "choose the dtype float32"),
        ("imagej rgb", "float32", "o.tif", "write an .ome.tif"),
        ("min-is-white", "float32", "o.tif", "zero for black"),
        ("min-is-white", "float32", "o.zarr", "zero for black"),
    ],
)
def test_what_cannot_hold_floats_is_refused_first(dg3pd, flavour, dtype, output, remedy):
    write(flavour)
    status, _, errors = dg3pd(f"x.tif -o out/{output} --dtype {dtype}")
    assert (status, errors.count("\n")) == (1, 1)
    assert remedy in errors
    assert not os.path.exists("out")


def test_in_a_folder_floats_become_tiff_and_resume(dg3pd):
    Image.fromarray(np.dstack([RGB, GREY])).save("in/d.png", dpi=(500, 500))
    assert dg3pd("in -o out --dtype float32 --quiet") == (0, "", "")
    assert sorted(os.listdir("out")) == ["a.tif", "b.tif", "c.tif", "d.tif"]
    result = read_image("out/d.tif")
    assert (result.data.dtype, result.colour) == (np.float32, True)
    assert result.dpi == pytest.approx((500, 500), abs=0.1)
    np.testing.assert_array_equal(result.data[..., 3], GREY)
    assert "4 already done" in dg3pd("in -o out --dtype float32")[1]


def test_spoilt_counts_warn_even_when_quiet_and_streamed(dg3pd):
    zarr.create_array("x.zarr", data=RNG.poisson(0.7, (2, 24, 200)).astype("u2"))
    save_settings("s.json", {"tile_size": 128})
    status, output, errors = dg3pd("x.zarr -o o.zarr --settings s.json --quiet")
    assert (status, output, errors.count("\n")) == (0, "", 1)
    assert "--dtype float32" in errors
    assert dg3pd("x.zarr -o f.zarr --settings s.json --quiet --dtype float32") == (0, "", "")
    rounded, floats = read_image("o.zarr"), read_image("f.zarr")
    assert rounded.record["used"]["rounding_spoils"] is True
    assert floats.data.dtype == np.float32
    np.testing.assert_array_equal(rounded.data, np.rint(floats.data).clip(0))
