import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_dg3pd._files import read_mask
from napari_dg3pd._files.atomic import staging
from napari_dg3pd._jobs import restoring

OUTPUTS = ["a.png", "b.tif", "c.png"]


def test_one_bad_file_does_not_stop_the_rest(dg3pd):
    Path("in/a0.png").write_bytes(Path("in/a.png").read_bytes()[:60])
    Path("in/notes.txt").write_text("ignored")
    Path("in/._a.png").write_text("ignored")
    status, output, errors = dg3pd("in -o out --mask mask.png")
    assert status == 1
    assert output.endswith("3 restored, 0 already done, 1 failed.\n")
    assert "a0.png: The file is truncated" in errors
    assert sorted(os.listdir("out")) == OUTPUTS


@pytest.mark.parametrize("masks", ["masks", "in"])
def test_masks_are_matched_by_name(dg3pd, masks):
    Path(masks).mkdir(exist_ok=True)
    first, second = np.eye(16, 20, dtype=bool), np.eye(16, 20, 3, dtype=bool)
    Image.fromarray(first).save(Path(masks, "a.tif" if masks == "masks" else "a_mask.tif"))
    Image.fromarray(second).save(Path(masks, "b_mask.png"))
    status, output, errors = dg3pd(f"in -o out --mask {masks} --parts")
    np.testing.assert_array_equal(read_mask("out/a_filled.tif"), first)
    np.testing.assert_array_equal(read_mask("out/b_filled.tif"), second)
    assert status == 1
    assert output.endswith("2 restored, 0 already done, 1 failed.\n")
    assert "no masks named c or c_mask" in errors


def test_two_inputs_never_share_an_output(dg3pd):
    shutil.copy("in/c.jpg", "in/a.jpg")
    status, _, errors = dg3pd("in/a.png in/a.jpg -o out --overwrite")
    assert status == 1
    assert "would replace the result of" in errors


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_batch_resumes(dg3pd, contents, monkeypatch, stop):
    original, calls = restoring.process, []

    def interrupt_the_second(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            assert signal.getsignal(stop) is not signal.SIG_DFL
            signal.raise_signal(stop)
        return original(*arguments)

    monkeypatch.setattr(restoring, "process", interrupt_the_second)
    inherited = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # background jobs ignore it
    try:
        status, _, errors = dg3pd("in -o out")
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (status, os.listdir("out")) == (130, ["a.png"])
    assert "Interrupted after 1 of 3" in errors
    first = contents("out")
    status, output, _ = dg3pd("in -o out")
    assert status == 0
    assert output.endswith("2 restored, 1 already done, 0 failed.\n")
    assert first.items() <= contents("out").items()


def test_the_drafts_of_a_killed_run_are_cleared(dg3pd):
    script = """
import os, pathlib
from napari_dg3pd._files.atomic import staging
with staging(pathlib.Path("out")) as drafts:
    (drafts / "a.png").write_text("half")
    os._exit(0)
"""
    Path("out").mkdir()
    subprocess.run([sys.executable, "-c", script], check=True)
    assert len(os.listdir("out")) == 1
    assert dg3pd("in -o out")[0] == 0
    assert sorted(os.listdir("out")) == OUTPUTS


def test_parts_can_be_added_to_a_finished_batch(dg3pd, contents):
    dg3pd("in/a.png -o out")
    before = contents("out")
    assert dg3pd("in/a.png -o out --parts")[0] == 0
    assert before.items() < contents("out").items()


@pytest.mark.parametrize(
    ("change", "message"),
    [("--sigma 3", "other settings"), ("--mask mask.png", "another mask"), ("", "another input")],
)
def test_a_stale_result_is_neither_trusted_nor_replaced(dg3pd, contents, change, message):
    dg3pd("in/a.png -o out")
    before = contents("out")
    if not change:
        Image.new("L", (20, 16), 7).save("in/a.png")
    status, _, errors = dg3pd(f"in/a.png -o out {change}".strip())
    assert (status, contents("out")) == (1, before)
    assert message in errors


def test_a_failed_write_keeps_the_old_result(dg3pd, contents, monkeypatch):
    dg3pd("in/b.tif -o out")
    before = contents("out")

    def fill_the_disk(tiff, *_, **__):
        tiff.filehandle.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tifffile.TiffWriter, "write", fill_the_disk)
    status, _, errors = dg3pd("in/b.tif -o out --overwrite")
    assert (status, contents("out")) == (1, before)
    assert "No space left" in errors


def test_an_empty_plane_is_reported(dg3pd):
    tifffile.imwrite("stack.tif", np.stack([np.full((8, 8), np.nan), np.eye(8)]))
    status, _, errors = dg3pd("stack.tif -o out.tif")
    assert status == 0
    assert "Nothing is known in 1 plane" in errors


def test_what_a_file_manager_leaves_in_a_zarr_changes_nothing(dg3pd):
    dg3pd("in/b.tif -o b.zarr")
    dg3pd("b.zarr -o out")
    Path("b.zarr/0/.DS_Store").write_text("view")
    assert dg3pd("b.zarr -o out")[1].endswith("(already done)\n")


@pytest.mark.skipif(os.name == "nt", reason="it has no mode bits")
def test_drafts_have_the_permissions_of_any_new_folder(folder):
    with staging(folder) as drafts:
        assert drafts.stat().st_mode == Path("in").stat().st_mode
