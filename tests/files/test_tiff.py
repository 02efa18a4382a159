import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_dg3pd import __version__
from napari_dg3pd._files import read_image

NAMES = ['<GFP> & "µ"', "{0} %s &amp;"]
GREY = {"photometric": "minisblack"}
RAMP = np.arange(256, dtype=np.uint16) * 257
CASES = {
    "big-endian": ((12, 14), "uint16", {"byteorder": ">", "metadata": None}),
    "min-is-white": ((12, 14), "uint8", {"photometric": "miniswhite"}),
    "1-bit": ((12, 14), "bool", {"photometric": "miniswhite"}),
    "lzw": ((12, 14), "int16", {"compression": "lzw", "predictor": True}),
    "tiled": ((20, 40), "float32", {"compression": "zstd", "tile": (16, 16)}),
    "bigtiff": ((12, 14), "int64", {"bigtiff": True}),
    "one plane": ((1, 12, 14), "float16", {}),
    "pages": ((3, 12, 14), "uint8", {"metadata": None, **GREY}),
    "narrow": ((5, 12, 3), "uint8", GREY),
    "rgb": ((12, 14, 3), "uint16", {"photometric": "rgb"}),
    "planar": ((3, 12, 14), "uint8", {"photometric": "rgb", "planarconfig": "separate"}),
    "rgba": ((2, 12, 14, 4), "uint8", {"photometric": "rgb", "extrasamples": ["unassalpha"]}),
    "grey and alpha": ((12, 14, 2), "uint8", {"extrasamples": ["unassalpha"], **GREY}),
    "samples": ((12, 14, 5), "uint8", {"planarconfig": "contig", **GREY}),
    "cmyk": ((12, 14, 4), "uint8", {"photometric": "separated"}),
    "lookup table": ((12, 14), "uint8", {"colormap": np.stack([0 * RAMP, RAMP, 0 * RAMP])}),
    "named axes": ((2, 2, 12, 14), "float64", {"metadata": {"axes": "CTYX", "dye": "DAPI"}}),
    "imagej": ((2, 3, 2, 12, 14), "uint16", {"imagej": True, "metadata": {"axes": "TZCYX"}}),
    "imagej rgb": ((2, 12, 14, 3), "uint8", {"imagej": True, "metadata": {"axes": "ZYXS"}}),
    "ome": ((2, 3, 12, 14), "int8", {"ome": True, "metadata": {"axes": "CZYX"}, **GREY}),
    "ome rgb": ((2, 12, 14, 3), "uint8", {"ome": True, "metadata": {"axes": "TYXS"}}),
}


def layout(path):
    with tifffile.TiffFile(path) as tiff:
        (series,), page = tiff.series, tiff.pages[0]
        return (
            (series.axes, series.shape, series.dtype, tiff.byteorder, tiff.is_imagej, tiff.is_ome),
            (page.photometric, page.bitspersample, page.extrasamples, page.resolution),
            np.ravel(page.colormap).tolist(),
        )


@pytest.mark.parametrize("case", CASES)
def test_a_tiff_comes_back_as_it_was(tmp_path, pixels, convert, case):
    shape, dtype, options = CASES[case]
    data = pixels(shape, dtype)
    tifffile.imwrite(tmp_path / "in.tif", data, resolution=(500, 250), **options)
    result = convert(tmp_path / "in.tif", "out.tif", parts=True)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), data, strict=True)
    assert layout(tmp_path / "out.tif") == layout(tmp_path / "in.tif")
    assert (result.record["version"], result.record["settings"]["sigma"]) == (__version__, 0)
    cartoon, texture = (read_image(tmp_path / f"out_{n}.tif") for n in ("cartoon", "texture"))
    assert cartoon.axes == result.axes
    assert cartoon.dpi == pytest.approx(result.dpi)
    np.testing.assert_allclose(cartoon.data + texture.data, data, atol=1e-4 * data.max())


@pytest.mark.parametrize("name", ["out.ome.tif", "out.zarr"])
@pytest.mark.parametrize("case", [case for case in CASES if case != "1-bit"])
def test_a_tiff_converts_to_the_ome_formats(tmp_path, pixels, convert, case, name):
    shape, dtype, options = CASES[case]
    tifffile.imwrite(tmp_path / "in.tif", pixels(shape, dtype), **options)
    source = read_image(tmp_path / "in.tif")
    if name == "out.ome.tif" and dtype in ("int64", "float16"):
        with pytest.raises(ValueError, match=f"cannot hold values of type {dtype}"):
            convert(tmp_path / "in.tif", name)
        return
    result = convert(tmp_path / "in.tif", name)

    def seen(image):
        values = image.upright_values("")
        if image.channel_axis is not None:
            values = np.moveaxis(values, image.channel_axis, -1)
        return values.squeeze()

    np.testing.assert_array_equal(seen(result), seen(source), strict=True)
    assert result.colour == source.colour


def test_four_bits_stay_four_bits(tmp_path, pixels, convert):
    data = pixels(top=1) * 15
    tifffile.imwrite(tmp_path / "in.tif", data, bitspersample=4, photometric="miniswhite")
    result = convert(tmp_path / "in.tif", "out.tif", sigma=1)
    assert (result.maximum, result.inverted) == (15, True)
    assert np.abs(result.data.astype(int) - data).max() < 8
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", "out.pgm").data, 15 - data)


def test_twelve_bit_values_are_unchanged(tmp_path, pixels, convert):
    data = pixels(dtype="uint16", top=4095)
    tifffile.imwrite(tmp_path / "in.tif", data, bitspersample=12, byteorder=">")
    source = read_image(tmp_path / "in.tif")
    assert source.maximum == 4095
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", "out.tif").data, source.data)


def test_imagej_keeps_its_calibration_and_labels(tmp_path, pixels, convert):
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 2.5, "Labels": NAMES * 2, "Info": "é"}
    data = pixels((2, 2, 12, 14), "uint16")
    tifffile.imwrite(tmp_path / "in.tif", data, imagej=True, resolution=(4, 4), metadata=metadata)
    for name in ("out.tif", "out.ome.tif", "out.zarr"):
        result = convert(tmp_path / "in.tif", name)
        assert list(result.channel_names) == NAMES
        assert [result.spacing[axis] for axis in "ZYX"] == [
            (size, "micrometer") for size in (2.5, 0.25, 0.25)
        ]
    with (
        tifffile.TiffFile(tmp_path / "in.tif") as old,
        tifffile.TiffFile(tmp_path / "out.tif") as new,
    ):
        assert new.imagej_metadata == old.imagej_metadata


def test_an_imagej_composite_is_not_taken_for_colour(tmp_path, pixels, convert):
    description = "ImageJ=1.46i\nchannels=3\nmode=composite\n"
    data = pixels((12, 14, 3), "uint16")
    tifffile.imwrite(
        tmp_path / "in.tif", data, photometric="rgb", description=description, metadata=None
    )
    result = convert(tmp_path / "in.tif", "out.tif")
    assert (result.axes, result.colour) == ("YXS", False)


def test_ome_keeps_its_xml(tmp_path, pixels, convert):
    metadata = {
        "axes": "CYX",
        "PhysicalSizeX": 65.0,
        "PhysicalSizeXUnit": "nm",
        "Channel": {"Name": NAMES, "EmissionWavelength": [510, 610]},
        "Plane": {"ExposureTime": [0.1, 0.2]},
    }
    tifffile.imwrite(tmp_path / "in.ome.tif", pixels((2, 12, 14)), metadata=metadata)
    assert convert(tmp_path / "in.ome.tif", "out.tif").spacing["X"] == (65, "nanometer")
    old, new = (
        tifffile.xml2dict(tifffile.tiffcomment(tmp_path / name))["OME"]["Image"]
        for name in ("in.ome.tif", "out.tif")
    )
    assert new == old


def test_a_microscope_keeps_its_tag_and_pixel_size(tmp_path, pixels, convert):
    settings = "[Scan]\r\nPixelWidth=8e-09\r\nPixelHeight=8e-09\r\n"
    tags = [(34682, "s", 0, settings, True), (274, "H", 1, 3, True)]
    tifffile.imwrite(
        tmp_path / "in.tif", pixels(), extratags=tags, description="Grid 4", metadata=None
    )
    result = convert(tmp_path / "in.tif", "out.tif")
    assert (result.spacing["X"], result.orientation) == ((8e-9, "meter"), 3)
    assert tifffile.tiffcomment(tmp_path / "out.tif") == "Grid 4"
    assert convert(tmp_path / "in.tif", "out.zarr").spacing["X"] == (8e-9, "meter")


def test_a_palette_of_unordered_colours_is_expanded(tmp_path, pixels, convert):
    picture = Image.fromarray(pixels((12, 14, 3))).quantize(16)
    picture.save(tmp_path / "in.tif")
    np.testing.assert_array_equal(
        convert(tmp_path / "in.tif", "out.tif").data, picture.convert("RGB")
    )


def test_jpeg_compression_is_not_applied_again(tmp_path, pixels, convert):
    tifffile.imwrite(tmp_path / "in.tif", pixels((16, 16, 3)), compression="jpeg")
    result = convert(tmp_path / "in.tif", "out.tif")
    np.testing.assert_array_equal(result.data, tifffile.imread(tmp_path / "in.tif"))
    assert layout(tmp_path / "out.tif")[1][0] == tifffile.PHOTOMETRIC.RGB


def test_planes_saved_one_by_one_are_a_stack(tmp_path, pixels, convert):
    stack = pixels((3, 12, 14))
    for plane in [*stack, stack[0, :4, :4]]:  # and a preview
        tifffile.imwrite(tmp_path / "in.tif", plane, append=True)
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", "out.tif").data, stack)


@pytest.mark.parametrize(
    "options", [{}, {"metadata": None}, {"imagej": True}, {"ome": True}, {"compression": "zlib"}]
)
@pytest.mark.parametrize("kept", [0.002, 0.05, 0.3, 0.6, 0.9])
def test_a_truncated_stack_is_refused(tmp_path, pixels, caplog, options, kept):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, pixels((5, 30, 30)), **options)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(path)
    assert not caplog.records


def test_a_header_that_claims_too_much_is_refused(tmp_path, pixels):
    path = tmp_path / "in.tif"
    tifffile.imwrite(path, pixels(), metadata=None, byteorder="<")
    content = bytearray(path.read_bytes())
    with tifffile.TiffFile(path) as tiff:
        for name in ("ImageWidth", "ImageLength"):
            struct.pack_into("<I", content, tiff.pages[0].tags[name].valueoffset, 200_000)
    path.write_bytes(content)
    with pytest.raises(ValueError, match="claims 200000 x 200000 pixels"):
        read_image(path)
