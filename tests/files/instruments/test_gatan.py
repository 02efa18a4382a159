import struct

import numpy as np
import pytest

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import list_images

PLANE = [(0.25, "nm"), (0.5, "nm")]
FINE = {"X": (0.25, "nanometer"), "Y": (0.5, "nanometer")}


def dm_tags(tree, count):
    """A group of DigitalMicrograph's tags. `count` is the struct code of its lengths."""
    members = tree.items() if isinstance(tree, dict) else [("", each) for each in tree]
    content = b"\0\1" + struct.pack(">" + count, len(members))
    for name, value in members:
        if group := isinstance(value, dict | list):
            body = dm_tags(value, count)
        else:
            array = np.array([*map(ord, value)], "u2") if isinstance(value, str) else value
            kind = {"u2": 4, "u4": 5, "f4": 6}[array.dtype.str[1:]]
            about = (3, 20, kind, array.size) if array.ndim else (1, kind)
            body = b"%%%%" + struct.pack(f">{len(about)}{count}", *about) + array.tobytes()
        content += struct.pack(">BH", 21 - group, len(name)) + name.encode()
        content += struct.pack(">Q", len(body)) * (count == "Q") + body
    return content


def described(data, scales=PLANE, kind=10, **calibrations):
    axes = [{"Origin": np.float32(0), "Scale": np.float32(s), "Units": u} for s, u in scales]
    sides = list(map(np.uint32, data.shape[::-1]))
    about = {"Data": data, "DataType": np.uint32(kind), "Dimensions": sides}
    return {"ImageData": {"Calibrations": {"Dimension": axes, **calibrations}, **about}}


def write_dm(path, images, thumbnail=None):
    version = int(path.suffix[-1])
    count = "IQ"[version - 3]
    named = {} if thumbnail is None else {"Thumbnails": [{"ImageIndex": np.uint32(thumbnail)}]}
    tags = dm_tags({"ImageList": images} | named, count)
    path.write_bytes(struct.pack(f">I{count}I", version, len(tags), 1) + tags + bytes(8))
    return path


@pytest.mark.parametrize(
    ("version", "unit", "axis", "name"),
    [(3, "µm", "Z", "micrometer"), (4, "s", "T", "second"), (4, "eV", "E", None)],
)
def test_the_unit_tells_the_axis(tmp_path, pixels, assert_read, version, unit, axis, name):
    data = pixels((2, 12, 14), "uint16")
    images = [described(data[0, :3], [(1, "")] * 2), described(data, [*PLANE, (3, unit)])]
    path = write_dm(tmp_path / f"a.dm{version}", images)
    assert_read(path, data, axis + "YX", FINE | ({axis: (3, name)} if name else {}))
    np.testing.assert_array_equal(read_image(path, 1).data, data[0, :3])  # taken for a thumbnail


@pytest.mark.parametrize("thumbnail", [None, 0, 2])
def test_every_image_but_the_thumbnail_is_a_series(tmp_path, pixels, thumbnail):
    data = pixels((3, 12, 14), "uint16")
    path = write_dm(tmp_path / "a.dm4", [described(each) for each in data], thumbnail)
    found = [read_image(path, k).data for k in range(len(list_images(path)))]
    np.testing.assert_array_equal(found, [e for k, e in enumerate(data) if k != thumbnail])


def test_colour_has_blue_first(tmp_path, pixels, assert_read):
    data = pixels((12, 14, 4))
    path = write_dm(tmp_path / "a.dm3", [described(data.view("u4")[..., 0], kind=23)])
    assert_read(path, data[..., 2::-1], "YXS", FINE)


def test_a_scan_of_patterns_has_no_depth_and_reciprocal_space_no_size(tmp_path, pixels, convert):
    data = pixels((2, 3, 12, 14), "uint16")
    path = write_dm(tmp_path / "a.dm4", [described(data, [(2, "1/nm")] * 2 + PLANE)])
    result = convert(path, "out.ome.tif")
    np.testing.assert_array_equal(result.data, data)
    assert not {*result.axes} & {"Z", "T"}
    assert (result.spacing, result.notes["Rows"]) == ({}, "2 1/nm apart")


def test_a_calibration_of_the_values_is_told_and_kept(tmp_path, pixels, convert):
    rule = {"Origin": np.float32(10), "Scale": np.float32(0.5), "Units": "e-"}
    path = write_dm(tmp_path / "a.dm3", [described(pixels(dtype="uint16"), Brightness=rule)])
    with pytest.warns(UserWarning, match="calibration"):
        assert convert(path, "out.ome.tif").notes == {"Values": "(stored value - 10) x 0.5 e-"}


def test_a_spectrum_or_a_transform_does_not_block_the_image(tmp_path, pixels, assert_read):
    data = pixels(dtype="uint16")
    odd = [described(data[0], [(1, "eV")]), described(data, kind=27)]
    path = write_dm(tmp_path / "a.dm3", [*odd, described(data)])
    assert_read(path, data, "YX", FINE, series=2)
    for series in 0, 1:
        with pytest.raises(ValueError, match="is not supported; export"):
            read_image(path, series)
