"""The makers' formats, on files from their own writers or else laid out byte by byte."""

import struct
import sys
from types import SimpleNamespace

import imagecodecs
import mrcfile
import numpy as np
import pytest
from pylibCZIrw import czi

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import FORMATS
from napari_dg3pd._files.instruments import nikon
from napari_dg3pd._files.units import Step, in_micrometres


def assert_read(path, data, axes, spacing, series=None):
    """Also after the command has taken it to its default format."""
    chosen = [] if series is None else ["--series", str(series)]
    out = path.parent / f"out{series}"
    assert main(["restore", str(path), "-o", str(out), "--sigma", "0", *chosen]) == 0
    (result,) = out.glob("*.ome.tif")
    converted = {axis: in_micrometres(Step(*step)) for axis, step in spacing.items()}
    for image, steps in [(read_image(path, series), spacing), (read_image(result), converted)]:
        np.testing.assert_array_equal(image.data, data, strict=True)
        assert image.axes[-2:] == axes[-2:]
        assert {
            axis: (pytest.approx(size), unit) for axis, (size, unit) in image.spacing.items()
        } == steps
    assert read_image(path, series).axes == axes


@pytest.mark.parametrize(
    "compression", ["uncompressed:", "zstd0:ExplicitLevel=1", "zstd1:PreProcess=HiLoByteUnpack"]
)
def test_czi_scenes_are_series_and_tiles_are_put_in_place(tmp_path, pixels, compression):
    data = pixels((2, 2, 12, 14), "uint16")
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=compression) as file:
        for scene, z, left in np.ndindex(2, 2, 2):
            tile = np.ascontiguousarray(data[scene, z, :, 7 * left : 7 * left + 7])
            file.write(tile, (50_000 * scene + 7 * left, 9), {"Z": z}, scene=scene)
        file.write_metadata(scale_x=2e-7, scale_y=3e-7, scale_z=1e-6)
    spacing = {"X": (2e-7, "meter"), "Y": (3e-7, "meter"), "Z": (1e-6, "meter")}
    assert_read(tmp_path / "a.czi", data[1], "ZYX", spacing, series=1)


@pytest.mark.parametrize("compression", ["uncompressed:", "zstd0:ExplicitLevel=1"])
def test_czi_stores_blue_first(tmp_path, pixels, compression):
    data = pixels((12, 14, 3))
    with czi.create_czi(str(tmp_path / "a.czi"), compression_options=compression) as file:
        file.write(np.ascontiguousarray(data[..., ::-1]))
    assert_read(tmp_path / "a.czi", data, "YXS", {})


@pytest.mark.parametrize(("size", "volume"), [(2.5, True), (2.5, False), (0, True), (1, True)])
def test_mrc(tmp_path, pixels, size, volume):
    data = pixels((2, 12, 14), "int16")
    with mrcfile.new(tmp_path / "a.mrc", data) as file:
        file.set_volume() if volume else file.set_image_stack()
        file.voxel_size = size
    spacing = dict.fromkeys("XYZ"[: 2 + volume] if size > 1 else "", (size, "angstrom"))
    assert_read(tmp_path / "a.mrc", data, "ZYX" if volume else "IYX", spacing)
    (tmp_path / "a.mrc").write_bytes((tmp_path / "a.mrc").read_bytes()[:1200])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(tmp_path / "a.mrc")


def test_the_bytes_of_imod_have_no_sign(tmp_path, pixels):
    mrcfile.write(tmp_path / "a.rec", pixels().view("i1"))
    with (tmp_path / "a.rec").open("r+b") as file:
        file.seek(152)
        file.write(b"IMOD")
    assert_read(tmp_path / "a.rec", pixels(), "YX", {})


def test_lif(tmp_path, pixels):
    data = pixels((3, 12, 14))
    channel = "DataType='0' Resolution='8' ChannelTag='0' NameOfMeasuredQuantity='' Min='0' "
    channel += "Max='255' Unit='' LUTName='' IsLUTInverted='0' BytesInc='0' BitInc='0'"
    axes = "".join(
        f"<DimensionDescription DimID='{k}' NumberOfElements='{n}' Origin='0' Unit='m' "
        f"Length='{(n - 1) * step}' BytesInc='{stride}' BitInc='0'/>"
        for k, n, step, stride in [(1, 14, 2e-7, 1), (2, 12, 2e-7, 14), (3, 3, -1e-6, 168)]
    )
    xml = (
        "<LMSDataContainerHeader Version='2'><Element Name='all'><Children><Element Name='one'>"
        f"<Data><Image><ImageDescription><Channels><ChannelDescription {channel}/></Channels>"
        f"<Dimensions>{axes}</Dimensions></ImageDescription></Image></Data>"
        f"<Memory Size='{data.size}' MemoryBlockID='M'/></Element></Children></Element>"
        "</LMSDataContainerHeader>"
    )
    header = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, data.size, 0x2A, 1) + b"M\0" + data.tobytes()
    (tmp_path / "a.lif").write_bytes(header + block)
    spacing = {"X": (2e-7, "meter"), "Y": (2e-7, "meter"), "Z": (1e-6, "meter")}
    assert_read(tmp_path / "a.lif", data, "ZYX", spacing)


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


@pytest.mark.parametrize(
    ("version", "unit", "axis", "name"),
    [(3, "µm", "Z", "micrometer"), (4, "s", "T", "second"), (4, "eV", "Q", None)],
)
def test_digital_micrograph(tmp_path, pixels, version, unit, axis, name):
    def image(data, scales):
        axes = [{"Origin": np.float32(0), "Scale": np.float32(s), "Units": u} for s, u in scales]
        sides = list(map(np.uint32, data.shape[::-1]))
        about = {"Data": data, "DataType": np.uint32(10), "Dimensions": sides}
        return {"ImageData": {"Calibrations": {"Dimension": axes}, **about}}

    data, count = pixels((2, 12, 14), "uint16"), "IQ"[version - 3]
    images = [
        image(data[0, :3], [(1, "")] * 2),
        image(data, [(0.25, "nm"), (0.5, "nm"), (3, unit)]),
    ]
    tags = dm_tags({"ImageList": images}, count)
    path = tmp_path / f"a.dm{version}"
    path.write_bytes(struct.pack(f">I{count}I", version, len(tags), 1) + tags + bytes(8))
    spacing = {"X": (0.25, "nanometer"), "Y": (0.5, "nanometer")}
    assert_read(path, data, axis + "YX", spacing | ({axis: (3, name)} if name else {}))


def test_an_uncalibrated_axis_of_nd2_has_no_size():
    volume = SimpleNamespace(axesCalibration=(0.3, 0.3, 1), axesCalibrated=(True, True, False))
    found = nikon._spacing(SimpleNamespace(experiment=[]), [SimpleNamespace(volume=volume)])
    assert found == dict.fromkeys("XY", (0.3, "micrometer"))


def test_jpeg_2000_keeps_twelve_bits_and_its_resolution(tmp_path, pixels):
    data = pixels((40, 40), "uint16", top=4095)
    content = imagecodecs.jpeg2k_encode(data, level=0, bitspersample=12, codecformat="jp2")
    at = content.index(b"jp2h") - 4
    end = at + int.from_bytes(content[at : at + 4])
    box = struct.pack(">I4sI4s4H2b", 26, b"res ", 18, b"resc", 40000, 1, 40000, 1, 0, 0)
    grown = content[:at] + (end - at + 26).to_bytes(4) + content[at + 4 : end] + box
    (tmp_path / "a.jp2").write_bytes(grown + content[end:])
    assert_read(tmp_path / "a.jp2", data, "YX", dict.fromkeys("XY", (1 / 1016, "inch")))


@pytest.mark.parametrize("found", [each for each in FORMATS if each.library], ids=lambda f: f.name)
def test_a_missing_library_is_named_and_rubbish_is_refused(tmp_path, monkeypatch, found):
    path = tmp_path / f"a{found.suffixes[0]}"
    path.write_bytes(b"".join(found.signatures[:1]) + bytes(range(40)))
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_image(path)
    package = found.library.partition("<")[0]
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, found.codec.__name__)
    with pytest.raises(
        ValueError, match=f'needs the {package} package; run: pip install "?{package}'
    ):
        read_image(path)
