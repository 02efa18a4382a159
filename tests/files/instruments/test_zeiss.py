import struct

import imagecodecs
import numpy as np
import pytest
from pylibCZIrw import czi

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import list_images

KINDS = {"uint8": 0, "uint16": 1, "float32": 2, "complex64": 10}
NOTES = """<Information><Image><ComponentBitCount>12</ComponentBitCount><Dimensions>
<Channels><Channel Name="DAPI"/><Channel Name="007"/></Channels>
<T><Positions><Interval><Increment>2.5</Increment></Interval></Positions></T>
<S><Scenes><Scene Index="0" Name="A1"><CenterPosition>1500,-20.5</CenterPosition></Scene></Scenes>
</S></Dimensions></Image></Information><DisplaySetting><Channels>
<Channel><Color>#FF00A1FF</Color></Channel><Channel><Color>#FFFF0000</Color></Channel>
</Channels></DisplaySetting>"""


def block(data, *, at=(0, 0), covers=None, codec=0, content=None, **plane):
    """`data` has blue first. `covers` is the size in the image, if it is stored at another."""
    rows, columns = data.shape[:2]
    down, across = covers or (rows, columns)
    axes = {"X": (at[1], across, columns), "Y": (at[0], down, rows)}
    axes |= {axis: (index, 1, 1) for axis, index in plane.items()}
    kind = 3 if data.ndim == 3 else KINDS[data.dtype.name]
    return kind, codec, axes, content or data.tobytes()


def write_czi(path, *parts, notes=""):
    """Each part is a list of blocks, and a file. The first one's directory lists them all."""

    def append(content, name, body):
        body = body.ljust(-(-len(body) // 32) * 32, b"\0")
        place = len(content)
        content += name.ljust(16, b"\0") + len(body).to_bytes(8, "little") * 2 + body
        return place

    every = []
    for number in reversed(range(len(parts))):
        content, own = bytearray(544), []
        for kind, codec, axes, values in parts[number]:
            entry = b"DV" + struct.pack("<iqii6xi", kind, len(content), number, codec, len(axes))
            for axis, (start, size, stored) in axes.items():
                entry += struct.pack("<4s2i4xi", axis.encode(), start, size, stored)
            head = struct.pack("<8xq", len(values)) + entry
            append(content, b"ZISRAWSUBBLOCK", head.ljust(256, b"\0") + values)
            own.append(entry)
        every = own + every
        listed = own if number else every
        count = len(listed).to_bytes(128, "little")
        directory = append(content, b"ZISRAWDIRECTORY", count + b"".join(listed))
        xml = f"<ImageDocument><Metadata>{notes}</Metadata></ImageDocument>".encode()
        metadata = append(content, b"ZISRAWMETADATA", len(xml).to_bytes(256, "little") + xml)
        names = b"first", b"first" + b"+" * number
        head = struct.pack("<i12x16s16siqq444x", 1, *names, number, directory, metadata)
        append(start := bytearray(), b"ZISRAWFILE", head)
        own_path = path.with_stem(f"{path.stem}({number})") if number else path
        own_path.write_bytes(start + content[544:])
    return path


@pytest.mark.parametrize(
    "compression", ["uncompressed:", "zstd0:ExplicitLevel=1", "zstd1:PreProcess=HiLoByteUnpack"]
)
def test_czi_scenes_are_series_and_tiles_are_put_in_place(
    tmp_path, pixels, assert_read, compression
):
    data = pixels((2, 2, 12, 14), "uint16")
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=compression) as file:
        for scene, z, left in np.ndindex(2, 2, 2):
            tile = np.ascontiguousarray(data[scene, z, :, 7 * left : 7 * left + 7])
            file.write(tile, (50_000 * scene + 7 * left, 9), {"Z": z}, scene=scene)
        file.write_metadata(scale_x=2e-7, scale_y=3e-7, scale_z=1e-6)
    spacing = {"X": (2e-7, "meter"), "Y": (3e-7, "meter"), "Z": (1e-6, "meter")}
    assert_read(tmp_path / "a.czi", data[1], "ZYX", spacing, series=1)


@pytest.mark.parametrize("compression", ["uncompressed:", "zstd0:ExplicitLevel=1"])
def test_czi_stores_blue_first(tmp_path, pixels, assert_read, compression):
    data = pixels((12, 14, 3))
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=compression) as file:
        file.write(np.ascontiguousarray(data[..., ::-1]))
    assert_read(tmp_path / "a.czi", data, "YXS", {})


def test_plain_jpeg_has_red_first(tmp_path, assert_read):
    content = imagecodecs.jpeg_encode(np.full((16, 16, 3), (210, 80, 20), np.uint8))
    decoded = imagecodecs.jpeg_decode(content)
    path = write_czi(tmp_path / "a.czi", [block(decoded, codec=1, content=content)])
    assert_read(path, decoded, "YXS", {})


def test_names_colours_stage_time_step_and_bits_travel(tmp_path, pixels, assert_read, convert):
    data = pixels((3, 2, 12, 14), "uint16", top=4095)
    blocks = [block(data[t, c], T=t, C=c, S=0) for t, c in np.ndindex(3, 2)]
    path = write_czi(tmp_path / "a.czi", blocks, notes=NOTES)
    for image in assert_read(path, data, "TCYX", {"T": (2.5, "second")}):
        assert (image.stage, image.maximum) == ({"X": 1500, "Y": -20.5}, 4095)
    for image in convert(path, "out.ome.tif"), convert(path, "out.ome.zarr"):
        assert image.channel_names == ("DAPI", "007")
        assert image.channel_colours == ("00A1FF", "FF0000")
        assert (image.spacing["T"], image.stage) == ((2.5, "second"), {"X": 1500, "Y": -20.5})


def test_a_file_in_parts_is_one_image(tmp_path, pixels, assert_read):
    data = pixels((6, 12, 14))
    parts = [[block(data[z], Z=z) for z in (k, k + 1)] for k in (0, 2, 4)]
    path = write_czi(tmp_path / "a.czi", *parts)
    assert_read(path, data, "ZYX", {})
    np.testing.assert_array_equal(read_image(tmp_path / "a(2).czi").data, data)
    (tmp_path / "a(1).czi").unlink()
    with pytest.raises(ValueError, match="several files, and 1 of them are missing"):
        read_image(path)


def test_a_folder_gives_a_file_in_parts_once(tmp_path, pixels, dg3pd):
    write_czi(tmp_path / "a.czi", [block(pixels(), T=0)], [block(pixels(), T=1)])
    assert dg3pd(". -o out")[0] == 0
    assert [each.name for each in (tmp_path / "out").iterdir()] == ["a.ome.tif"]


def test_grey_and_colour_channels_are_series_and_an_odd_one_blocks_none(
    tmp_path, pixels, assert_read
):
    grey, colour = pixels(dtype="uint16"), pixels((12, 14, 3))
    blocks = [block(grey, C=0), block(pixels(dtype="complex64"), C=1)]
    path = write_czi(tmp_path / "a.czi", [*blocks, block(colour[..., ::-1], C=2)])
    assert_read(path, grey, "YX", {}, series=0)
    assert_read(path, colour, "YXS", {}, series=2)
    with pytest.raises(ValueError, match=r"complex values.* is not supported; export"):
        read_image(path, 1)


def test_views_are_series_and_phases_are_no_depth(tmp_path, pixels, assert_read):
    data = pixels((2, 3, 12, 14))
    path = write_czi(tmp_path / "a.czi", [block(data[v, h], V=v, H=h) for v, h in np.ndindex(2, 3)])
    assert [each.name for each in list_images(path)] == ["view 0", "view 1"]
    assert_read(path, data[1], "PYX", {}, series=1)


@pytest.mark.parametrize(("down", "across"), [(2, 2), (4, 1)])
def test_a_channel_that_is_stored_smaller_is_enlarged_with_a_warning(
    tmp_path, pixels, down, across
):
    fine, coarse = pixels((12, 16), "uint16"), pixels((12 // down, 16 // across), "uint16")
    blocks = [block(fine, C=0), block(coarse, covers=(12, 16), C=1)]
    image = read_image(write_czi(tmp_path / "a.czi", blocks))
    np.testing.assert_array_equal(image.data, [fine, coarse.repeat(down, 0).repeat(across, 1)])
    assert "stored smaller" in image.cautions[0]


def test_a_channel_that_is_stored_larger_is_refused_alone(tmp_path, pixels):
    blocks = [block(pixels(), C=0), block(pixels((24, 28)), covers=(12, 14), C=1)]
    path = write_czi(tmp_path / "a.czi", blocks)
    np.testing.assert_array_equal(read_image(path, 0).data, pixels())
    with pytest.raises(ValueError, match=r"stored at another size .* not supported"):
        read_image(path, 1)


def test_a_pyramid_is_read_at_its_finest_and_comes_back(tmp_path, pixels, convert):
    data = pixels((32, 32))
    levels = [block(data[::k, ::k] // k, covers=(32, 32), C=0) for k in (1, 2, 4)]
    result = convert(write_czi(tmp_path / "a.czi", levels), "out.ome.zarr")
    np.testing.assert_array_equal(result.data, data)
    assert [each.shape for each in result.coarser] == [(16, 16), (8, 8)]


def test_a_line_scan_has_time_down_its_rows(tmp_path, pixels):
    data = pixels((9, 14))
    image = read_image(write_czi(tmp_path / "a.czi", [block(data[[t]], T=t) for t in range(9)]))
    np.testing.assert_array_equal(image.data, data)
    assert (image.axes, image.notes) == ("YX", {"Rows": "time"})


def test_a_stopped_series_has_its_whole_time_points(tmp_path, pixels):
    data = pixels((3, 2, 12, 14))
    blocks = [block(data[t, z], T=t, Z=z) for t, z in np.ndindex(3, 2)]
    image = read_image(write_czi(tmp_path / "a.czi", blocks[:-1]))
    np.testing.assert_array_equal(image.data, data[:2])
    assert "5 of the 6 planes" in image.cautions[0]
