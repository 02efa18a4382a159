"""What an earlier release wrote still loads and resumes."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from napari_dg3pd import load_settings
from napari_dg3pd._files import read_image
from napari_dg3pd._settings import SPECS, Settings

BATCH = "inputs -o results --mask mask.png --settings settings.json"
CHOSEN = Settings(sigma=8, smoothing=1.2, method="paper", iterations=4)


@pytest.fixture(autouse=True)
def earlier(folder):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format-1", folder, dirs_exist_ok=True)


def test_the_settings_file_loads():
    stored = load_settings("settings.json")
    assert "dtype" not in stored
    assert Settings(**stored) == CHOSEN


@pytest.mark.parametrize("name", ["a.tif", "b.png", "c.bmp", "d.zarr"])
def test_results_open_with_their_record(name):
    result = read_image(f"results/{name}")
    assert result.data.shape == (12, 16)
    assert (result.record["format_version"], result.record["input"]["name"]) == (1, name)


@pytest.mark.parametrize("flags", ["", " --dtype input --sigma 8"])
def test_the_batch_is_already_done(dg3pd, contents, flags):
    before = contents(".")
    status, output, errors = dg3pd(BATCH + flags)
    assert (status, errors) == (0, "")
    assert "0 restored, 4 already done, 0 failed." in output
    assert contents(".") == before


def test_other_settings_are_refused(dg3pd, contents):
    before = contents(".")
    status, _, errors = dg3pd(f"{BATCH} --sigma 9")
    assert (status, errors.count("made with other settings")) == (1, 4)
    status, _, errors = dg3pd(BATCH.replace("inputs", "inputs/a.tif") + " --dtype float32")
    assert (status, errors.count("made with other settings")) == (1, 1)
    assert contents(".") == before


@pytest.mark.parametrize("name", SPECS)
def test_a_setting_that_a_record_lacks_counts_as_its_default(name):
    stored = json.loads(json.dumps(asdict(CHOSEN)))
    value = stored.pop(name)
    assert CHOSEN.matches(stored) == (value == SPECS[name].default)


@pytest.mark.parametrize("stored", [None, [], {"from_a_later_release": 1}, {"sigma": "much"}])
def test_settings_that_are_not_understood_are_other_settings(stored):
    assert not Settings().matches(stored)
