import struct
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pytest

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import list_images

NUMBERS = {"X": 1, "Y": 2, "Z": 3, "T": 4, "E": 5, "A": 6, "M": 10}
FINE = dict.fromkeys("XY", (2e-7, "meter"))


def described(data, axes, name="one", channels=None, tiles=(), **calibrations):
    """An image's XML and bytes. A calibration is its axis's origin, step and unit."""
    element = Element("Element", Name=name)
    image = SubElement(SubElement(element, "Data"), "Image")
    description = SubElement(image, "ImageDescription")
    sizes, strides = (dict(zip(axes, e, strict=True)) for e in (data.shape, data.strides))
    listed = SubElement(description, "Channels")
    for k, own in enumerate(channels or [{}] * sizes.get("C", 1)):
        usual = {"DataType": int(data.dtype.kind == "f"), "Resolution": 8 * data.itemsize}
        usual |= {"ChannelTag": 0, "BytesInc": k * strides.get("C", 0)}
        SubElement(listed, "ChannelDescription", {n: str(v) for n, v in (usual | own).items()})
    listed = SubElement(description, "Dimensions")
    for axis in axes.replace("C", "")[::-1]:
        origin, step, unit = calibrations.get(axis, (0, 2e-7, "m") if axis in "XY" else (0, 1, ""))
        facts = {"DimID": NUMBERS[axis], "NumberOfElements": sizes[axis], "Origin": origin}
        facts |= {"Length": step * (sizes[axis] - 1), "Unit": unit, "BytesInc": strides[axis]}
        SubElement(listed, "DimensionDescription", {n: str(v) for n, v in facts.items()})
    scan = SubElement(image, "Attachment", Name="TileScanInfo")
    for x, y in tiles:
        SubElement(scan, "Tile", PosX=str(x), PosY=str(y))
    return element, data.tobytes()


def write_lif(path, *images):
    root = Element("LMSDataContainerHeader", Version="2")
    children, blocks = SubElement(SubElement(root, "Element", Name="all"), "Children"), b""
    for key, (element, content) in zip("abcdef", images, strict=False):
        SubElement(element, "Memory", Size=str(len(content)), MemoryBlockID=key)
        children.append(element)
        blocks += struct.pack("<IIBQBIH", 0x70, 16, 0x2A, len(content), 0x2A, 1, ord(key)) + content
    xml = tostring(root, "unicode")
    header = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    path.write_bytes(header + blocks)
    return path


def test_a_stack_keeps_its_sizes_colours_and_bits(tmp_path, pixels, assert_read):
    data = pixels((2, 3, 2, 12, 14), "uint16", top=4095)
    channels = [{"LUTName": name, "Resolution": 12} for name in ("Green", "Magenta")]
    image = described(data, "TZCYX", channels=channels, Z=(0, -1e-6, "m"), T=(0, 4, "s"))
    spacing = FINE | {"Z": (1e-6, "meter"), "T": (4, "second")}
    for each in assert_read(write_lif(tmp_path / "a.lif", image), data, "TZCYX", spacing):
        assert (each.channel_colours, each.maximum) == (("00FF00", "FF00FF"), 4095)


@pytest.mark.parametrize("tags", [(3, 2, 1), (1, 2, 3)])
def test_colours_go_by_their_tags(tmp_path, pixels, assert_read, tags):
    data = pixels((12, 14, 3))
    stored = np.ascontiguousarray(data[..., np.subtract(tags, 1)])
    image = described(stored, "YXC", channels=[{"ChannelTag": tag} for tag in tags])
    assert_read(write_lif(tmp_path / "a.lif", image), data, "YXS", FINE)


def test_images_of_one_name_are_all_there(tmp_path, pixels, assert_read):
    data = pixels((2, 12, 14))
    path = write_lif(tmp_path / "a.lif", *(described(each, "YX") for each in data))
    for k, each in enumerate(data):
        assert_read(path, each, "YX", FINE, series=k)


def test_tiles_are_series_with_their_place(tmp_path, pixels, assert_read):
    data = pixels((3, 2, 12, 14))
    image = described(data, "MZYX", tiles=[(0.001 * k, 0.02) for k in range(3)], Z=(0, 1e-6, "m"))
    path = write_lif(tmp_path / "a.lif", image)
    assert [each.name for each in list_images(path)] == [f"one tile {k}" for k in range(3)]
    for each in assert_read(path, data[2], "ZYX", FINE | {"Z": (1e-6, "meter")}, series=2):
        assert each.stage == {"X": 2000, "Y": 20000}


def test_wavelengths_stay_wavelengths(tmp_path, pixels, assert_read, convert):
    data = pixels((3, 12, 14))
    path = write_lif(tmp_path / "a.lif", described(data, "EYX", E=(5e-7, 1e-8, "m")))
    for each in *assert_read(path, data, "EYX", FINE), convert(path, "out.ome.zarr"):
        assert (each.axes, *each.labels["E"][:2]) == ("EYX", "wavelength", (500, 510, 520))


def test_a_line_scan_has_time_down_its_rows(tmp_path, pixels, convert):
    path = write_lif(tmp_path / "a.lif", described(pixels(), "TX", T=(0, 0.002, "s")))
    for each in read_image(path), convert(path, "out.ome.tif"), convert(path, "out.ome.zarr"):
        np.testing.assert_array_equal(each.data, pixels())
        assert "Y" not in each.spacing or each.spacing["Y"].unit is None
        assert each.notes == {"Rows": "time, 0.002 s apart"}


def test_channels_of_two_types_are_two_series(tmp_path, pixels, assert_read):
    counts, lifetimes = pixels(), pixels(dtype="float32")
    element, content = described(lifetimes, "YX", channels=[{}, {"Resolution": 32, "DataType": 0}])
    element.findall(".//ChannelDescription")[1].set("BytesInc", str(len(content)))
    path = write_lif(tmp_path / "a.lif", (element, content + counts.astype("u4").tobytes()))
    assert_read(path, lifetimes, "YX", FINE, series=0)
    assert_read(path, counts.astype("u4"), "YX", FINE, series=1)


def test_an_odd_image_does_not_block_the_others(tmp_path, pixels, dg3pd):
    curve = described(pixels((9,)), "T", "curve")
    write_lif(tmp_path / "a.lif", curve, described(pixels(), "YX"))
    status, said = dg3pd("a.lif -o out")
    assert (status, "is not supported; export" in said, "damaged" in said) == (1, True, False)
    np.testing.assert_array_equal(read_image(tmp_path / "out/a_series1.ome.tif").data, pixels())


def test_a_stopped_series_opens_but_a_cut_file_does_not(tmp_path, pixels):
    data = pixels((5, 12, 14))
    path = write_lif(tmp_path / "a.lif", (described(data, "TYX")[0], data[:3].tobytes()))
    image = read_image(path)
    np.testing.assert_array_equal(image.data, data[:3])
    assert "stopped early" in image.cautions[0]
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(path)
