"""JPEG 2000, and what all formats of the makers have in common."""

import struct
import sys

import imagecodecs
import pytest

from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import FORMATS


def test_jpeg_2000_keeps_twelve_bits_and_its_resolution(tmp_path, pixels, assert_read):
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
    package = found.library
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, found.codec.__name__)
    with pytest.raises(
        ValueError, match=f"needs the {package} package; run: pip install {package}"
    ):
        read_image(path)
