"""Apply to folder, with its table."""

import csv

import numpy as np
import pytest
from PIL import Image
from qtpy.QtWidgets import QFileDialog

from napari_dg3pd import restore
from napari_dg3pd._files import read_image

ODD_NAME = "=1+1, b.png"


@pytest.fixture
def widget(dock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    widget = dock("Restore")
    widget.effort.value = "fast"
    return widget


def table_of(widget):
    view = widget._batch.table.view
    assert view.isVisible()
    columns = range(view.columnCount())
    rows = [[view.item(row, k).text() for k in columns] for row in range(view.rowCount())]
    return {row[0]: row[1:] for row in rows}


def test_a_folder_of_mixed_sizes_takes_the_masks_that_it_has(widget, press, choose_file, rng):
    image, holes = rng.integers(90, 130, (24, 24), np.uint8), np.eye(24, dtype=bool)
    files = {"a.png": image, "a_mask.png": holes, "b.png": image, "b_mask.png": holes[:5]}
    files |= {ODD_NAME: np.full((16, 30), 7, np.uint8), "c.png": image[:20], "c.tif": image[:20]}
    for name, values in files.items():
        Image.fromarray(values).save(name)
    widget.smoothing.value = 1.5
    status = press(widget, "Apply to folder…")
    assert status.startswith("4 restored, 0 already done, 1 failed.")
    assert "3 had no mask file" in status
    assert "\nb.png: The mask has shape (5, 24)" in status
    expected = restore(image, holes, smoothing=1.5, effort="fast").image
    np.testing.assert_array_equal(read_image("restored/a.png").data, expected)
    table = table_of(widget)
    assert table["a.png"][:4] == ["restored", "a.png", "a_mask.png", "24"]
    assert table["c.png"][:4] == ["restored", "c.png", "none", "0"]
    assert (table["b.png"][0], table["b.png"][-1][:18]) == ("failed", "The mask has shape")
    assert "nearly as it was" in table[ODD_NAME][-1]

    choose_file("table")
    press(widget, "Save as CSV…")
    with open("table.csv", encoding="utf-8-sig", newline="") as file:
        saved = {row[0]: row[1:] for row in csv.reader(file)}
    assert saved.pop("File")[0] == "Outcome"
    assert saved.pop("'" + ODD_NAME)[1] == "'" + ODD_NAME
    assert saved == {name: cells for name, cells in table.items() if name != ODD_NAME}
    press(widget, "Save as CSV…")
    assert "table.csv exists" in widget._batch.table.summary.value

    assert press(widget, "Apply to folder…").startswith("0 restored, 4 already done")
    assert table_of(widget)[ODD_NAME] == ["already done", *table[ODD_NAME][1:]]
    press(widget, "Apply to folder…", finish=False)
    assert "Finished files are kept" in press(widget, "Cancel")


def test_results_are_replaced_only_on_request(widget, press, rng):
    Image.fromarray(rng.integers(90, 130, (24, 24), np.uint8)).save("a.png")
    press(widget, "Apply to folder…")
    widget.smoothing.value = 2
    assert 'tick "Replace existing results"' in press(widget, "Apply to folder…")
    assert read_image("restored/a.png").record["settings"]["smoothing"] == 1
    widget.replace_existing.value = True
    assert press(widget, "Apply to folder…").startswith("1 restored")
    assert read_image("restored/a.png").record["settings"]["smoothing"] == 2
