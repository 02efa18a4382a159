import io
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from napari_dg3pd import restore, save_settings
from napari_dg3pd._cli.terminal import printable
from napari_dg3pd._files import read_image, read_mask


def test_the_command_gives_what_the_function_gives(dg3pd):
    status, output, errors = dg3pd("in/a.png -o out/new/a.png --mask mask.png --parts")
    assert (status, errors) == (0, "")
    expected = restore(read_image("in/a.png").data, read_mask("mask.png"))
    assert f"sigma {expected.sigma:.4g}" in output
    np.testing.assert_array_equal(read_image("out/new/a.png").data, expected.image)
    for name in ("cartoon", "texture", "residual"):
        np.testing.assert_array_equal(
            read_image(f"out/new/a_{name}.tif").data, getattr(expected, name)
        )
    for name in ("texture_region", "filled"):
        np.testing.assert_array_equal(read_mask(f"out/new/a_{name}.tif"), getattr(expected, name))


def test_the_fast_effort_is_a_flag_and_is_recorded(dg3pd):
    assert dg3pd("in/a.png -o a.tif --mask mask.png --effort fast --quiet") == (0, "", "")
    expected = restore(read_image("in/a.png").data, read_mask("mask.png"), effort="fast")
    np.testing.assert_array_equal(read_image("a.tif").data, expected.image)
    assert read_image("a.tif").record["settings"]["effort"] == "fast"


def test_flags_override_the_settings_file(dg3pd):
    save_settings("s.json", {"sigma": 9, "iterations": 3, "smoothing": 2})
    command = "in/a.png -o a.tif --settings s.json --sigma 0 --method paper --quiet"
    assert dg3pd(command + " --mask mask.png") == (0, "", "")
    expected = {"sigma": 0, "iterations": 3, "smoothing": 2, "method": "paper"}
    assert expected.items() <= read_image("a.tif").record["settings"].items()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("in/a.png", 2, "required: -o"),
        ("in/a.png -o o.png --sigma much", 2, "invalid float"),
        ("in/a.png -o o.png --sigma -1", 2, "sigma is -1.0, but must be"),
        ("in/a.png -o o.png --sigma 3,,6", 2, "invalid float"),
        ("in/a.png -o o.png --sigma 2,5", 1, "2 values, but the image has one channel"),
        ("in/a.png -o o.png --dtype uint8", 2, "'float32', 'float64'"),
        ("in/a.png -o o.png --method best", 2, "'refined', 'paper'"),
        ("in/a.png -o o.png --settings none.json", 2, "none.json: No such file"),
        ("in/a.png -o o.png --settings mask.png", 2, "mask.png: This is not"),
        ("in/a.png -o o.png --mask none.png", 2, "none.png does not exist"),
        ("in/a.png in/b.tif -o o.png", 2, "not a folder"),
        ("empty -o out", 2, "holds no TIFF"),
        ("none.png -o o.png", 1, "none.png: No such file"),
        ("notes.txt -o o.png", 1, "This is not a TIFF"),
        ("in/a.png -o o.png --mask notes.txt", 1, "mask notes.txt: This is not"),
        ("in/a.png -o o.png --mask small.png", 1, "(4, 5), but the image has shape (16, 20)"),
        ("in/a.png -o o.png --mask in/b.tif", 1, "No pixel is known"),
        ("in/a.png -o o.xyz", 1, "no known image suffix"),
        ("in/a.png -o notes.txt/o.png", 1, "cannot be written"),
        ("in/a.png -o small.png", 1, "pass --overwrite"),
        ("in/a.png -o in/a.png --overwrite", 1, "would replace the input"),
        ("in/a.png -o mask.png --mask mask.png --overwrite", 1, "would replace the input"),
        ("in/a.png -o kept.zarr --overwrite", 1, "holds no image"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(dg3pd, contents, arguments, status, message):
    Path("empty").mkdir()
    Path("kept.zarr").mkdir()
    Path("notes.txt").write_text("Not an image")
    Image.new("L", (5, 4)).save("small.png")
    before = contents(".")
    actual, output, errors = dg3pd(arguments)
    assert (actual, output, errors.count("\n")) == (status, "", 1)
    assert message in errors
    assert contents(".") == before


def test_a_scheduler_that_does_not_answer(dg3pd, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("napari_dg3pd._cli.command._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        status, _, errors = dg3pd(f"in/a.png -o o.png --scheduler {address}")
    assert status == 2
    assert f"No Dask scheduler answers at {address}" in errors


@pytest.mark.parametrize("name", ["o.png", "o.bmp", "o.zarr"])
def test_overwrite_replaces_and_leaves_no_drafts(dg3pd, name):
    assert dg3pd(f"in/a.png -o out/{name} --sigma 0")[0] == 0
    assert dg3pd(f"in/b.tif -o out/{name} --sigma 0")[0] == 1
    assert dg3pd(f"in/b.tif -o out/{name} --sigma 0 --overwrite")[0] == 0
    np.testing.assert_array_equal(read_image(f"out/{name}").data, read_image("in/b.tif").data)
    assert set(os.listdir("out")) - {"o.bmp.json"} == {name}


def test_a_terminal_gets_a_bar_that_names_the_stage(dg3pd, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    assert dg3pd("in/a.png -o o.png")[0] == 0
    assert "%|" in terminal.getvalue()
    assert "a.png (1 of 1): " in terminal.getvalue()


def test_names_stay_text(dg3pd):
    name = "[µ]{0}%s&$x.png"
    Path("in/a.png").rename(Path("in", name))
    status, output, _ = dg3pd(f"in/{name} -o out")
    assert (status, os.listdir("out")) == (0, [name])
    assert name in output
    assert printable("a\x1b[2J\nb") == r"a\x1b[2J\nb"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [(["--help"], {"numba", "scipy", "dask"}), (["restore", "in/a.png", "-o", "o.png"], set())],
)
def test_qt_is_never_imported_and_help_is_light(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "napari_dg3pd._cli", *arguments]
    report = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "napari_dg3pd" in imported
    assert not imported & (absent | {"qtpy", "PyQt6", "PySide6", "napari", "magicgui"})


def test_sigma_for_each_channel_is_recorded_and_resumes(dg3pd):
    colours = np.random.default_rng(0).integers(90, 130, (16, 20, 3), np.uint8)
    Image.fromarray(colours).save("rgb.png")
    assert "(sigma 3, 6, 12)" in dg3pd("--sigma 3,6,12 rgb.png -o out")[1]
    expected = restore(colours, sigma=(3, 6, 12), channel_axis=-1).image
    np.testing.assert_array_equal(read_image("out/rgb.png").data, expected)
    assert "already done" in dg3pd("--sigma 3,6,12 rgb.png -o out")[1]
    assert "other settings" in dg3pd("--sigma 3,6,11 rgb.png -o out")[2]
    assert "(sigma 10)" in dg3pd("--sigma 10 rgb.png -o ten.png")[1]
