"""PNG, BMP, JPEG, PGM and WSQ."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from napari_dg3pd import __version__
from napari_dg3pd._arrays import memory
from napari_dg3pd._files import read_image, read_mask


@pytest.mark.parametrize(
    ("suffix", "colours", "dtype"),
    [
        *((".png", colours, "uint8") for colours in [(), (2,), (3,), (4,)]),
        (".png", (), "uint16"),
        (".png", (), "bool"),
        (".bmp", (), "uint8"),
        (".bmp", (3,), "uint8"),
        (".bmp", (), "bool"),
        (".pgm", (), "uint8"),
        (".pgm", (), "uint16"),
        (".ppm", (3,), "uint8"),
        (".pbm", (), "bool"),
    ],
)
def test_a_picture_comes_back_as_it_was(tmp_path, pixels, convert, suffix, colours, dtype):
    data = pixels((12, 14, *colours), dtype)
    Image.fromarray(data).save(tmp_path / f"in{suffix}", dpi=(500, 250))
    result = convert(tmp_path / f"in{suffix}", f"out{suffix}")
    np.testing.assert_array_equal(result.data, data, strict=True)
    assert result.record["version"] == __version__
    with Image.open(tmp_path / f"out{suffix}") as written:
        np.testing.assert_array_equal(written, data)
        if suffix in (".png", ".bmp"):
            assert written.info["dpi"] == pytest.approx((500, 250), rel=1e-3)


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_16_bit_colour_keeps_every_bit(tmp_path, pixels, convert, colours):
    data = pixels((12, 14, colours), "uint16")
    (tmp_path / "in.png").write_bytes(imagecodecs.png_encode(data))
    assert convert(tmp_path / "in.png", "out.png").record["version"] == __version__
    np.testing.assert_array_equal(imagecodecs.png_decode((tmp_path / "out.png").read_bytes()), data)


def test_a_12_bit_pgm_is_not_rescaled(tmp_path, pixels, convert):
    data = pixels(dtype="uint16", top=4095)
    (tmp_path / "in.pgm").write_bytes(b"P5\n# camera\n14 12\n4095\n" + data.astype(">u2").tobytes())
    result = convert(tmp_path / "in.pgm", "out.pgm")
    np.testing.assert_array_equal(result.data, data)
    assert result.maximum == 4095


def test_palettes_are_expanded(tmp_path, pixels):
    colourful = Image.fromarray(pixels((12, 14, 4))).quantize(16)
    colourful.save(tmp_path / "colour.png")
    np.testing.assert_array_equal(
        read_image(tmp_path / "colour.png").data, colourful.convert("RGBA")
    )
    grey = Image.fromarray(pixels()).convert("RGB").quantize(16)
    grey.save(tmp_path / "grey.png")
    np.testing.assert_array_equal(read_image(tmp_path / "grey.png").data, grey.convert("L"))


def test_png_keeps_its_text(tmp_path, pixels, convert):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Comment", "左手 IDAT")
    Image.fromarray(pixels()).save(tmp_path / "in.png", pnginfo=notes)
    convert(tmp_path / "in.png", "out.png")
    with Image.open(tmp_path / "out.png") as written:
        assert written.text["Comment"] == "左手 IDAT"


@pytest.mark.parametrize("name", ["out.png", "out.tif", "out.jpg"])
def test_jpeg_keeps_dpi_and_orientation(tmp_path, convert, name):
    exif = Image.Exif()
    exif[274] = 6
    Image.linear_gradient("L").resize((24, 16)).save(tmp_path / "in.jpg", dpi=(500, 500), exif=exif)
    result = convert(tmp_path / "in.jpg", name)
    assert (result.orientation, result.record["version"]) == (6, __version__)
    assert result.dpi == pytest.approx((500, 500), rel=1e-3)
    with Image.open(tmp_path / "in.jpg") as source:
        np.testing.assert_allclose(result.data, source, atol=2 if name == "out.jpg" else 0)


def test_content_decides_the_format(tmp_path, pixels):
    Image.fromarray(pixels()).save(tmp_path / "really_png.tif", "PNG")
    np.testing.assert_array_equal(read_image(tmp_path / "really_png.tif").data, pixels())


def test_min_is_white_looks_the_same_as_png(tmp_path, pixels, convert):
    tifffile.imwrite(tmp_path / "in.tif", pixels(), photometric="miniswhite")
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", "out.png").data, 255 - pixels())


@pytest.mark.parametrize(
    ("shape", "dtype", "axes", "name", "message"),
    [
        ((12, 14), "float32", "YX", "out.png", "PNG cannot hold grey values of type float32"),
        ((12, 14), "int16", "YX", "out.pgm", "type int16"),
        ((12, 14), "uint16", "YX", "out.jpg", "type uint16"),
        ((12, 14, 4), "uint8", "YXS", "out.bmp", "RGBA"),
        ((12, 14, 3), "uint8", "YXS", "out.pgm", "RGB"),
        ((2, 12, 14), "uint8", "ZYX", "out.png", "a stack of 2 planes"),
        ((2, 12, 14), "uint8", "CYX", "out.png", "2 separate channels"),
        ((2, 2, 2, 2, 12, 14), "uint8", "QQQQYX", "out.zarr", "cannot hold the axes"),
        ((12, 14), "uint8", "YX", "out.wsq", "read but not written"),
        ((12, 14), "uint8", "YX", "out.gif", "no known image suffix"),
    ],
)
def test_a_format_that_cannot_hold_the_data_is_refused_first(
    tmp_path, convert, monkeypatch, shape, dtype, axes, name, message
):
    monkeypatch.delattr("napari_dg3pd._jobs.restoring.process")
    tifffile.imwrite(tmp_path / "in.tif", np.zeros(shape, dtype), metadata={"axes": axes})
    with pytest.raises(ValueError, match=message):
        convert(tmp_path / "in.tif", name)
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


@pytest.fixture
def ridges():
    return (128 + 90 * np.sin(np.add.outer(np.arange(256), np.arange(260)) / 3)).astype(np.uint8)


def test_wsq_is_read(tmp_path, ridges):
    pytest.importorskip("wsq")
    Image.fromarray(ridges).save(tmp_path / "in.wsq")
    assert np.abs(read_image(tmp_path / "in.wsq").data.astype(int) - ridges).mean() < 5


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".jpg", ".pgm", ".wsq"])
@pytest.mark.parametrize("kept", [0, 10, 600])
def test_a_truncated_file_is_refused(tmp_path, ridges, suffix, kept):
    if suffix == ".wsq":
        pytest.importorskip("wsq")
    path = tmp_path / f"in{suffix}"
    Image.fromarray(ridges).save(path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(path)


@pytest.mark.parametrize(("side", "message"), [(100_000, "more than the limit"), (20_000, "GB")])
def test_a_header_that_claims_too_much_is_refused(tmp_path, pixels, monkeypatch, side, message):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    content = bytearray(imagecodecs.png_encode(pixels()))
    struct.pack_into(">II", content, 16, side, side)
    struct.pack_into(">I", content, 29, zlib.crc32(content[12:29]))
    (tmp_path / "in.png").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_image(tmp_path / "in.png")


@pytest.mark.parametrize(
    ("name", "background", "mark"),
    [
        ("ones.png", [0], [1]),
        ("red.png", [0, 0, 0], [255, 0, 0]),
        ("opaque.png", [0, 0, 0, 255], [255, 255, 255, 255]),
        ("transparent.png", [255, 255, 255, 0], [0, 0, 0, 255]),
        ("echoes.jpg", [0], [255]),
    ],
)
def test_masks_are_read_as_they_were_drawn(tmp_path, name, background, mark):
    mask = np.eye(24, dtype=bool) | np.eye(24, k=1, dtype=bool)
    drawn = np.where(mask[..., None], mark, background).astype(np.uint8).squeeze()
    Image.fromarray(drawn).save(tmp_path / name)
    np.testing.assert_array_equal(read_mask(tmp_path / name), mask, strict=True)


@pytest.mark.parametrize(
    "header",
    [b"P5\n# a\n\n# b\n3 2\n255\n", b"P5\n  # 7 7\n3 # c\n 2\n\t#\n255 ", b"P5#\r3 2 255# d\n"],
)
def test_a_pgm_may_have_untidy_comments(tmp_path, header):
    (tmp_path / "a.pgm").write_bytes(header + b"\n #9\t\0")
    assert read_image(tmp_path / "a.pgm").data.tolist() == [[10, 32, 35], [57, 9, 0]]


@pytest.mark.parametrize(
    "content", [b"P5 2 1 9\n\1\2P5 1 2 9\n\3\4", b"P2 2 1 9\n1 2\nP2 1 2 9\n3 4"]
)
def test_the_images_of_a_pgm_are_series(tmp_path, content):
    (tmp_path / "a.pgm").write_bytes(content)
    assert [read_image(tmp_path / "a.pgm", k).data.tolist() for k in (0, 1)] == [
        [[1, 2]],
        [[3], [4]],
    ]
    with pytest.raises(ValueError, match="2 different images"):
        read_image(tmp_path / "a.pgm")


def test_a_png_keeps_megabytes_of_text(tmp_path, pixels, convert):
    notes, usual = PngImagePlugin.PngInfo(), PngImagePlugin.MAX_TEXT_CHUNK
    notes.add_text("log", log := "line\n" * 10**6, zip=True)
    Image.fromarray(pixels()).save(tmp_path / "in.png", pnginfo=notes)
    assert convert(tmp_path / "in.png", "out.png").native["log"] == log
    assert usual == PngImagePlugin.MAX_TEXT_CHUNK
