import struct

import mrcfile
import numpy as np
import pytest

from napari_dg3pd._files import read_image


def patch(path, at, content):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(content)


@pytest.mark.parametrize(("size", "volume"), [(2.5, True), (2.5, False), (0, True), (1, True)])
def test_mrc(tmp_path, pixels, assert_read, size, volume):
    data = pixels((2, 12, 14), "int16")
    with mrcfile.new(tmp_path / "a.mrc", data) as file:
        file.set_volume() if volume else file.set_image_stack()
        file.voxel_size = size
    spacing = dict.fromkeys("XYZ"[: 2 + volume] if size > 1 else "", (size, "angstrom"))
    assert_read(tmp_path / "a.mrc", data, "ZYX" if volume else "IYX", spacing)
    (tmp_path / "a.mrc").write_bytes((tmp_path / "a.mrc").read_bytes()[:1200])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(tmp_path / "a.mrc")


def test_the_bytes_of_imod_have_no_sign(tmp_path, pixels, assert_read):
    mrcfile.write(tmp_path / "a.rec", pixels().view("i1"))
    with (tmp_path / "a.rec").open("r+b") as file:
        file.seek(152)
        file.write(b"IMOD")
    assert_read(tmp_path / "a.rec", pixels(), "YX", {})


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16"])
@pytest.mark.parametrize("stated", [True, False])
def test_the_sign_of_old_files_goes_by_their_range_or_their_look(tmp_path, dtype, stated):
    limits = np.iinfo(dtype)
    data = np.linspace(limits.min + 20, limits.max - 20, 168).reshape(12, 14).astype(dtype)
    with mrcfile.new(tmp_path / "a.mrc", data.view(f"i{data.itemsize}")) as file:
        file.header.nversion = 0
        known = stated or dtype == "uint16"
        file.header.dmin, file.header.dmax = (data.min(), data.max()) if known else (0, 0)
    image = read_image(tmp_path / "a.mrc")
    np.testing.assert_array_equal(image.data, data, strict=True)
    assert bool(image.cautions) != known


def test_four_bits_are_unpacked(tmp_path, pixels, assert_read):
    data = pixels((12, 14), top=15)
    mrcfile.write(tmp_path / "a.mrc", (data[:, ::2] | data[:, 1::2] << 4).view("i1"))
    patch(tmp_path / "a.mrc", 0, struct.pack("<4i", 13, 12, 1, 101))
    assert assert_read(tmp_path / "a.mrc", data[:, :13], "YX", {})[0].maximum == 15


def test_colour(tmp_path, pixels, assert_read):
    data = pixels((12, 14, 3))
    mrcfile.write(tmp_path / "a.mrc", data.reshape(12, -1).view("i1"))
    patch(tmp_path / "a.mrc", 0, struct.pack("<4i", 14, 12, 1, 16))
    assert_read(tmp_path / "a.mrc", data, "YXS", {})


def test_tilts_are_no_depth(tmp_path, pixels, assert_read):
    data = pixels((3, 12, 14), "int16")
    with mrcfile.new(tmp_path / "a.mrc", data) as file:
        file.voxel_size = 4
        file.set_extended_header(np.array([-3000, 0, 3050], "<i2").view("V1"))
        file.header.exttyp = b"SERI"
    patch(tmp_path / "a.mrc", 128, struct.pack("<2h", 2, 1))
    for image in assert_read(tmp_path / "a.mrc", data, "AYX", dict.fromkeys("XY", (4, "angstrom"))):
        assert image.labels["A"] == ("tilt", (-30, 0, 30.5), "degree")


@pytest.mark.parametrize(("name", "axes"), [("a.st", "AYX"), ("a.mrcs", "OYX")])
def test_the_suffix_tells_tilts_and_particles(tmp_path, pixels, assert_read, name, axes):
    mrcfile.write(tmp_path / name, data := pixels((3, 12, 14), "int16"), voxel_size=4)
    assert_read(tmp_path / name, data, axes, dict.fromkeys("XY", (4, "angstrom")))


def test_complex_values_are_unsupported(tmp_path, pixels):
    mrcfile.write(tmp_path / "a.mrc", pixels(dtype="complex64"))
    with pytest.raises(ValueError, match="complex values is not supported; export"):
        read_image(tmp_path / "a.mrc")
