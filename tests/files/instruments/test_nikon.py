import struct
import zlib

import numpy as np
import pytest

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import list_images

FINE = dict.fromkeys("XY", (0.25, "micrometer"))
SCALARS = {bool: (1, "?"), int: (3, "I"), float: (6, "d")}


def variant(name, value):
    """An item of Nikon's tree of values."""
    title = f"{name}\0".encode("utf-16-le")
    if isinstance(value, list):
        value = {f"i{k:010}": each for k, each in enumerate(value)}
    if isinstance(value, dict):
        items = b"".join(variant(key, each) for key, each in value.items())
        end = 14 + len(title) + len(items)
        kind, body = 11, struct.pack("<IQ", len(value), end) + items + bytes(8 * len(value))
    elif isinstance(value, str):
        kind, body = 8, f"{value}\0".encode("utf-16-le")
    elif isinstance(value, bytes):
        kind, body = 9, len(value).to_bytes(8, "little") + value
    else:
        kind, code = SCALARS[type(value)]
        body = struct.pack("<" + code, value)
    return bytes([kind, len(title) // 2]) + title + body


def write_nd2(path, frames, loops=(), channels=({},), attributes=None, times=(), **picture):
    """`frames` has rows, columns and components. The slowest loop is first."""
    count, rows, columns, components = frames.shape
    lines = frames.reshape(count, rows, -1).view(np.uint8)
    lines = np.pad(lines, [(0, 0), (0, 0), (0, -lines.shape[2] % 4)])
    about = {"uiWidth": columns, "uiHeight": rows, "uiWidthBytes": lines.shape[2]}
    about |= dict.fromkeys(["uiBpcInMemory", "uiBpcSignificant"], 8 * frames.itemsize)
    about |= {"uiComp": components, "uiSequenceCount": count} | (attributes or {})
    usual = {"uiCompCount": components // len(channels), "pFluorescentProbe": {"m_uiColor": 0}}
    planes = {"uiCount": len(channels), "sPlaneNew": [usual | own for own in channels]}
    picture = {"bCalibrated": True, "dCalibration": 0.25, "sPicturePlanes": planes} | picture
    chunks = {
        "ImageAttributesLV": variant("SLxImageAttributes", about),
        "ImageMetadataSeqLV|0": variant("SLxPictureMetadata", picture),
        "CustomData|AcqTimesCache": np.array(times, float).tobytes(),
    }
    experiment = {}
    for kind, parameters in reversed(loops):
        inner = {"ppNextLevelEx": [experiment]} if experiment else {}
        experiment = {"eType": kind, "uLoopPars": parameters} | inner
        chunks["ImageMetadataLV"] = variant("SLxExperiment", experiment)
    pack = zlib.compress if about.get("eCompression") == 0 else bytes
    chunks |= {f"ImageDataSeq|{k}": bytes(8) + pack(e.tobytes()) for k, e in enumerate(lines)}
    with path.open("wb") as file:

        def put(name, body, room=32):
            place = struct.pack("<QQ", file.tell(), len(body))
            file.write(b"\xda\xce\xbe\x0a" + struct.pack(f"<IQ{room}s", room, len(body), name))
            file.write(body)
            return name + place

        put(b"ND2 FILE SIGNATURE CHUNK NAME01!", struct.pack("64s", b"Ver3.0"))
        index = b"".join([put(f"{name}!".encode(), body, 4072) for name, body in chunks.items()])
        end = struct.pack("<32sQ", b"ND2 CHUNK MAP SIGNATURE 0000001!", file.tell())
        put(b"ND2 FILEMAP SIGNATURE NAME 0001!", index + end)
    return path


def phase(count, period=2000.0):
    return {"uiCount": count, "dStart": 0.0, "dPeriod": period, "dDuration": 0.0}


def positions(count):
    points = [{"dPosX": 100.0 * k, "dPosY": -7.0, "dPosName": f"well {k}"} for k in range(count)]
    return 2, {"Points": points}


@pytest.mark.parametrize("attributes", [{}, {"eCompression": 0}])
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_blue_is_stored_first(tmp_path, pixels, assert_read, dtype, attributes):
    data = pixels((12, 13, 3), dtype)  # its rows are padded
    path = write_nd2(tmp_path / "a.nd2", data[None, ..., ::-1].copy(), attributes=attributes)
    assert_read(path, data, "YXS", FINE)


def test_three_channels_are_no_colours_and_keep_names_and_bits(tmp_path, pixels, assert_read):
    data = pixels((3, 12, 14), "uint16", top=1023)
    looks = [("DAPI", 0xFF0000), ("GFP", 0x00FF00), ("Cy5", 0x0080FF)]
    channels = [{"sDescription": name, "uiColor": colour} for name, colour in looks]
    frames = np.moveaxis(data, 0, -1)[None].copy()
    path = write_nd2(tmp_path / "a.nd2", frames, (), channels, {"uiBpcSignificant": 10})
    for image in assert_read(path, data, "CYX", FINE):
        assert (image.channel_names, image.maximum) == (("DAPI", "GFP", "Cy5"), 1023)
        assert image.channel_colours == ("0000FF", "00FF00", "FF8000")


def test_positions_are_series_with_their_place(tmp_path, pixels, assert_read):
    data = pixels((2, 3, 4, 12, 14), "uint16")
    loops = [(1, phase(2)), positions(3), (4, {"uiCount": 4, "dZStep": 1.5})]
    path = write_nd2(tmp_path / "a.nd2", data.reshape(-1, 12, 14, 1), loops)
    assert [each.name for each in list_images(path)] == ["well 0", "well 1", "well 2"]
    spacing = FINE | {"Z": (1.5, "micrometer"), "T": (2000, "millisecond")}
    for image in assert_read(path, data[:, 2], "TZYX", spacing, series=2):
        assert image.stage == {"X": 200, "Y": -7}


def test_an_axis_without_calibration_has_no_size(tmp_path, pixels, assert_read):
    data = pixels((2, 12, 14, 1))
    path = write_nd2(tmp_path / "a.nd2", data, [(4, {"uiCount": 2})], bCalibrated=False)
    assert_read(path, data[..., 0], "ZYX", {})


@pytest.mark.parametrize(("second", "step"), [(2000.0, (2000, "millisecond")), (9000.0, None)])
def test_phases_have_a_time_step_if_they_agree(tmp_path, pixels, second, step):
    loop = 8, {"pPeriod": [phase(2), phase(3, second)], "pPeriodValid": b"\1\1"}
    image = read_image(write_nd2(tmp_path / "a.nd2", pixels((5, 12, 14, 1)), [loop]))
    assert (image.axes, image.spacing.get("T")) == ("TYX", step)
    assert any("3 frames 9 s apart" in each for each in image.cautions) == (step is None)


def test_frames_without_a_delay_have_their_measured_step(tmp_path, pixels):
    path = write_nd2(
        tmp_path / "a.nd2", pixels((3, 4, 4, 1)), [(1, phase(3, 0.0))], times=[5, 45, 85]
    )
    assert read_image(path).spacing["T"] == (40, "millisecond")


def test_a_line_scan_has_time_down_its_rows(tmp_path, pixels):
    image = read_image(write_nd2(tmp_path / "a.nd2", pixels((1, 12, 14, 1)), ePictureYAxis=2))
    assert (image.spacing, image.notes) == ({"X": FINE["X"]}, {"Rows": "time"})


def test_a_stopped_series_has_the_frames_that_were_taken(tmp_path, pixels):
    data = pixels((5, 12, 14, 1))
    path = write_nd2(tmp_path / "a.nd2", data, [(1, phase(10)), positions(2)])
    for series in 0, 1:
        image = read_image(path, series)
        np.testing.assert_array_equal(image.data, data[series::2, ..., 0])
        assert "stopped early" in image.cautions[0]


def test_a_frame_beyond_the_end_of_the_file_is_not_read_as_zeros(tmp_path, pixels):
    path = write_nd2(tmp_path / "a.nd2", pixels((2, 12, 14, 1)), [(1, phase(2))])
    content = bytearray(path.read_bytes())
    at = content.rindex(b"ImageDataSeq|1!") + len("ImageDataSeq|1!")
    content[at : at + 8] = struct.pack("<Q", 2 * len(content))
    path.write_bytes(content)
    image = read_image(path)
    assert (image.data.shape, "1 of the 2 planes" in image.cautions[0]) == ((12, 14), True)


def test_lossy_compression_is_unsupported(tmp_path, pixels):
    path = write_nd2(tmp_path / "a.nd2", pixels((1, 12, 14, 1)), attributes={"eCompression": 1})
    with pytest.raises(ValueError, match="not supported; export it from NIS-Elements"):
        read_image(path)
