"""The pixel size is the maker's own, or none."""

import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_dg3pd._files import read_image
from napari_dg3pd._files.units import per_inch, steps

ZEISS = "0\r\n0\r\n0\r\n2e-09\r\nAP_PIXEL_SIZE\r\nPixel Size = 2.0 nm\r\n"
METASERIES = (
    '<MetaData><prop id="ApplicationName" type="string" value="MetaMorph"/><PlaneInfo>'
    '<prop id="spatial-calibration-state" type="bool" value="{}"/>'
    '<prop id="spatial-calibration-x" type="float" value="1.25"/>'
    '<prop id="spatial-calibration-y" type="float" value="1.25"/>'
    '<prop id="spatial-calibration-units" type="string" value="um"/></PlaneInfo></MetaData>'
)
JEOL = (
    "<TemReporter><ImageFormingSystem><ModeString>{}</ModeString>"
    "<SelectorValue>20000</SelectorValue></ImageFormingSystem></TemReporter>"
)


def text(code, value):
    return {"extratags": [(code, "s", 0, value, True)]}


def gatan(unit):
    units = [(code, "s", 0, unit.encode("latin-1"), True) for code in (65003, 65004)]
    return {"extratags": units + [(code, "d", 1, 0.17, True) for code in (65009, 65010)]}


MAKERS = {  # options of tifffile, and the size in µm
    "Zeiss": (text(34118, ZEISS), 0.002 * 1024 / 16),
    "Zeiss, exact": (
        text(34118, ZEISS + "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 9 nm\r\n"),
        0.009,
    ),
    "FEI": (text(34682, "[Scan]\r\nPixelWidth=8e-09\r\nPixelHeight=8e-09\r\n"), 0.008),
    "FEI, overview camera": (text(34682, "[IRBeam]\r\nHFW=0.2\r\n"), None),
    "FEI, XML": (
        text(34683, '<PixelSize><X unit="m">2E-09</X><Y unit="m">2E-09</Y></PixelSize>'),
        0.002,
    ),
    "Tescan": (text(50431, "PixelSizeX=3e-07\r\nPixelSizeY=3e-07\r\n"), 0.3),
    "DigitalMicrograph": (gatan("µm"), 0.17),
    "DigitalMicrograph, diffraction": (gatan("1/nm"), None),
    "MetaSeries": ({"description": METASERIES.format("on"), "software": "MetaSeries"}, 1.25),
    "MetaSeries, off": ({"description": METASERIES.format("off"), "software": "MetaSeries"}, None),
    "Micro-Manager": (text(51123, '{"PixelSizeUm": 0.65}'), 0.65),
    "Micro-Manager, unset": (text(51123, '{"PixelSizeUm": 0}'), None),
    "JEOL": ({"description": JEOL.format("MAG")}, 25400 / 68 / 20000),
    "JEOL, diffraction": ({"description": JEOL.format("DIFF")}, None),
    "NIS-Elements": ({"extratags": [(65326, "d", 1, 0.32, True)]}, 0.32),
    "Aperio": ({"description": "Aperio Image Library v12\r\n16x12 RAW|MPP = 0.25"}, 0.25),
}


def microns(image, axis="X"):
    dpi = per_inch(image.spacing.get(axis))
    return dpi and 25400 / dpi


def makers_tags(path):
    with tifffile.TiffFile(path) as tiff:
        tags = tiff.pages.first.tags
        return {tag.code: tag.value for tag in tags if tag.code > 33000 and tag.code != 37395}


@pytest.mark.filterwarnings("ignore:.*no pixel size")
@pytest.mark.parametrize("maker", MAKERS)
def test_the_makers_size_and_tags_reach_the_output(tmp_path, pixels, convert, maker):
    options, size = MAKERS[maker]
    source = tmp_path / "in.tif"
    tifffile.imwrite(source, pixels((12, 16)), resolution=(68, 68), metadata=None, **options)
    for name in ("out.tif", "out.ome.tif", "out.zarr"):
        assert microns(convert(source, name)) == pytest.approx(size)
    assert makers_tags(tmp_path / "out.tif") == makers_tags(source)
    assert makers_tags(tmp_path / "out.ome.tif") == makers_tags(source)
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:  # what ImageJ would show
        assert tiff.pages.first.resolution[0] == pytest.approx(1e4 / size if size else 1)
        assert tiff.is_metaseries == maker.startswith("MetaSeries")


def test_a_coloured_scale_bar_costs_no_tags(tmp_path, pixels, convert):
    palette = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))
    palette[:, 9] = 0, 65535, 0
    data = pixels((12, 16)) | 64
    data[-1, :5] = 9
    tifffile.imwrite(tmp_path / "in.tif", data, colormap=palette, **text(34118, ZEISS))
    result = convert(tmp_path / "in.tif", "out.tif")
    assert (result.data[-1, 0].tolist(), microns(result)) == ([0, 255, 0], pytest.approx(0.128))
    assert makers_tags(tmp_path / "out.tif") == makers_tags(tmp_path / "in.tif")


def test_olympus_has_its_size_behind_two_pointers_and_a_preview(tmp_path, pixels, convert):
    source = tmp_path / "in.tif"
    with tifffile.TiffWriter(source, byteorder="<") as tiff:
        tiff.write(pixels((16, 16, 3)), compression="jpeg", metadata=None)
        tags = [(33560, "I", 1, 0xABCDEF, True)]
        tiff.write(pixels((16, 16), "uint16"), metadata=None, extratags=tags)
    content = source.read_bytes()
    header = struct.pack("<4s54xHhhI", b"SIS0", 1, 1, 1, len(content) + 68)
    pointed = content.replace(struct.pack("<I", 0xABCDEF), struct.pack("<I", len(content)))
    source.write_bytes(pointed + header + struct.pack("<10xhdd192x", -9, 24, 24))
    result = convert(source, "out.tif")
    assert (result.data.dtype, microns(result)) == (np.uint16, pytest.approx(0.024))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert tiff.sis_metadata["pixelsizey"] == pytest.approx(24e-9)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"resolution": (72, 72)}, None),
        ({"resolution": (96, 96)}, None),
        ({"resolution": (1, 1), "resolutionunit": "inch"}, None),
        ({"resolution": (1, 1), "resolutionunit": "centimeter"}, None),
        ({"resolution": (28.346, 28.346), "resolutionunit": "centimeter"}, None),
        ({"resolution": (28, 28), "resolutionunit": "centimeter"}, None),
        ({"resolution": (72, 72), "imagej": True, "metadata": {"unit": "inch"}}, None),
        ({"ome": True, "metadata": {"PhysicalSizeX": 352.7778, "PhysicalSizeY": 352.7778}}, None),
        ({"resolution": (500, 500)}, 50.8),
        ({"resolution": (1, 1), "imagej": True, "metadata": {"unit": "micron"}}, 1),
        ({"resolution": (2e3, 2e3), "resolutionunit": 3, "description": "ImageJ=1\nunit=um\n"}, 5),
    ],
)
def test_a_placeholder_is_no_size(tmp_path, pixels, convert, options, size):
    tifffile.imwrite(tmp_path / "in.tif", pixels(), **{"metadata": None} | options)
    for name in ("out.tif", "out.ome.tif", "out.zarr"):
        assert microns(convert(tmp_path / "in.tif", name)) == pytest.approx(size)
    assert ("PhysicalSizeX" in tifffile.tiffcomment(tmp_path / "out.ome.tif")) == bool(size)


@pytest.mark.parametrize(
    ("entries", "exposed", "dpi"),
    [
        ({274: 1}, False, None),
        ({282: 300, 283: 300, 296: 2}, True, None),
        ({282: 300, 283: 600, 296: 2}, False, (300, 600)),
        ({282: 300, 283: 300, 296: 1}, False, None),
    ],
)
def test_exif_counts_only_where_it_is_measured(tmp_path, pixels, entries, exposed, dpi):
    exif = Image.Exif()
    exif.update(entries | ({34665: {33434: 0.01}} if exposed else {}))
    Image.fromarray(pixels()).save(tmp_path / "in.jpg", exif=exif)
    assert read_image(tmp_path / "in.jpg").dpi == pytest.approx(dpi)


def test_imagej_leaves_out_a_spacing_of_one_and_may_have_a_unit_for_y(tmp_path, pixels, convert):
    metadata = {"axes": "ZYX", "unit": "um", "yunit": "nm"}
    data = pixels((2, 12, 14))
    tifffile.imwrite(tmp_path / "in.tif", data, imagej=True, resolution=(4, 2), metadata=metadata)
    result = convert(tmp_path / "in.tif", "out.ome.tif")
    assert [microns(result, axis) for axis in "ZYX"] == pytest.approx([1, 0.0005, 0.25])


@pytest.mark.parametrize(
    ("metadata", "depth"), [({"unit": "inch"}, None), ({"unit": "um", "spacing": -0.5}, 0.5)]
)
def test_imagejs_depth_has_no_sign_and_is_never_an_inch(tmp_path, pixels, metadata, depth):
    options = {"imagej": True, "resolution": (300, 300), "metadata": {"axes": "ZYX"} | metadata}
    tifffile.imwrite(tmp_path / "in.tif", pixels((2, 12, 14)), **options)
    assert microns(read_image(tmp_path / "in.tif"), "Z") == pytest.approx(depth)


@pytest.mark.parametrize(
    ("spellings", "name"),
    [
        ("um µm \u03bcm Microns micrometres \\u00B5m UM", "micrometer"),
        ("A Å \u212b Angstroms", "angstrom"),
        ("ms msec", "millisecond"),
        ("m Metre", "meter"),
        ("pixel 1/nm eV a.u.", None),
    ],
)
def test_units_as_programs_spell_them(spellings, name):
    assert {steps(X=(2, each))["X"].unit for each in spellings.split()} == {name}


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg"])
@pytest.mark.parametrize("dpi", [110, 300, 600])
def test_a_resolution_for_screen_or_print_is_kept_but_is_no_size(
    tmp_path, pixels, convert, name, dpi
):
    Image.fromarray(pixels()).save(tmp_path / name, dpi=(dpi, dpi))
    assert microns(convert(tmp_path / name, "out.ome.tif")) is None
    assert convert(tmp_path / name, "out.png").dpi == pytest.approx((dpi, dpi), rel=1e-3)


def test_a_scanners_resolution_is_a_size(tmp_path, pixels):
    tifffile.imwrite(tmp_path / "a.tif", pixels(), resolution=(600, 600), software="VueScan 9")
    assert read_image(tmp_path / "a.tif").spacing["X"] == (1 / 600, "inch")


def test_a_microscope_whose_tags_are_not_understood_has_no_size(tmp_path, pixels, convert):
    tifffile.imwrite(tmp_path / "a.tif", pixels(), resolution=(1814, 1814), **text(271, "Hitachi"))
    with pytest.warns(UserWarning, match="no pixel size that is understood"):
        assert microns(convert(tmp_path / "a.tif", "out.ome.tif")) is None
