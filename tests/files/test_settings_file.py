import json
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

from napari_dg3pd import load_settings, save_settings
from napari_dg3pd._settings import Settings


def test_every_setting_survives_a_round_trip(tmp_path):
    settings = asdict(Settings(sigma=2.5, single_region=True))
    save_settings(tmp_path / "all.json", settings)
    assert load_settings(str(tmp_path / "all.json")) == settings
    assert [path.name for path in tmp_path.iterdir()] == ["all.json"]


def test_bad_settings_do_not_replace_a_good_file(tmp_path):
    save_settings(tmp_path / "s.json", {"sigma": np.float32(2)})
    with pytest.raises(ValueError, match="sigma is -1"):
        save_settings(tmp_path / "s.json", {"sigma": -1})
    assert load_settings(tmp_path / "s.json") == {"sigma": 2}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_saved_on_windows_load(tmp_path, encoding):
    text = json.dumps({"format_version": 1, "settings": {"iterations": 7.0}}, indent=2)
    (tmp_path / "s.json").write_text(text, encoding, newline="\r\n")
    assert load_settings(tmp_path / "s.json") == {"iterations": 7}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"Method": " Paper "}, {"method": "paper"}),
        ({"tile size": "512", "smoothing": "1.2"}, {"tile_size": 512, "smoothing": 1.2}),
        ({"sigma": ["1", " 2e1"], "channels": "Color"}, {"sigma": (1, 20), "channels": "colour"}),
        ({"sigma": "Auto", "stripes": "None"}, {"sigma": None, "stripes": "none"}),
        (
            {"single-region": "TRUE", "uncertainty": 0},
            {"single_region": True, "uncertainty": False},
        ),
    ],
)
def test_settings_load_as_people_type_them(tmp_path, typed, meant):
    (tmp_path / "s.json").write_text(json.dumps({"Format_Version": "1", "settings ": typed}))
    assert load_settings(tmp_path / "s.json") == meant


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1, column 1"),
        (b'{"format_version": 1,\n"settings": {"sigma": 2,5}}', "line 2"),
        (b"\x89PNG\xff", "not JSON text"),
        (b"[]", "not a settings file"),
        (b'{"sigma": 2}', "not a settings file"),
        (b'{"format_version": 2, "settings": {}}', "update napari-dg3pd"),
        (b'{"format_version": 1, "settings": {}, "sigma": 2}', "'sigma' is outside"),
        (b'{"format_version": 1, "settings": {"sigma": 1, "sigma": 2}}', "given twice"),
        (b'{"format_version": 1, "settings": {"sigmma": 2}}', "did you mean 'sigma'"),
        (b'{"format_version": 1, "settings": {"sigma": "two"}}', "must be a number"),
        (b'{"format_version": 1, "settings": {"sigma": NaN}}', "must be a number"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    (tmp_path / "s.json").write_bytes(content)
    with pytest.raises(ValueError, match=rf"s\.json: .*{message}"):
        load_settings(tmp_path / "s.json")


def test_the_manual_lists_the_current_settings(pytestconfig):
    script = pytestconfig.rootpath / "scripts" / "settings_table.py"
    subprocess.run([sys.executable, script, "--check"], check=True)
