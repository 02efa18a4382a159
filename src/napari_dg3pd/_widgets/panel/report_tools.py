"""The button that exports the account of a result, and the field for the operator's name."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import LineEdit
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from ..._files.filled import stored_filled
from ..._jobs.origins import identify
from ..._jobs.report import Account, Pair, write_report
from ..._progress import Callback, Progress
from ..layers import results
from ..layers.cutout import Cutout
from ..layers.history import SOURCE_KEY
from ..layers.saving import original_of
from .compare_tools import DOUBTFUL
from .controls import row
from .image_workbench import ImageWorkbench
from .save_tools import file_name, newest_result


class ReportTools:
    def __init__(self, bench: ImageWorkbench, role: str) -> None:
        """`role` is that of the layers that it reports on."""
        self._bench, self._role = bench, role
        self.operator = LineEdit(name="operator", tooltip="Your name, if the report is to give it.")
        self.operator.native.setPlaceholderText("Operator (optional)")
        tip = (
            "Write one HTML page with the original, the result, what was guessed, and the settings."
        )
        button = bench.action("Export report…", tip, self._export)
        self.widget = row(self.operator, button)
        bench.waiting_for_runs.append(button)

    def _export(self) -> None:
        bench = self._bench
        run, layers = newest_result(bench, [self._role], "report on")
        cutout, names = run.cutout, [source.name for source in run.sources]
        assert cutout is not None
        if not all(map(results.is_as_made, layers)):
            raise ValueError("The result's layer has been given other data; press Run again.")
        source = layers[0].metadata[SOURCE_KEY]
        folder = Path(source["path"]).parent if source["path"] else Path()
        suggested = folder / f"{file_name(names[0])}_report.html"
        chosen, _ = QFileDialog.getSaveFileName(
            bench.native, "Export a report", str(suggested), "HTML (*.html)"
        )
        if not chosen:
            return
        path = Path(chosen if chosen.lower().endswith((".html", ".htm")) else chosen + ".html")
        if str(path) != chosen and path.exists():
            raise ValueError(f"{path.name} exists; choose it by that name to replace it.")
        plane = _shown_plane(cutout, bench.viewer.dims.point)
        made = [(layer.data, _limits(layer)) for layer in layers]
        looks = [_limits(each.layer(), each.first_look) for each in run.sources]
        operator = self.operator.value.strip()

        def work(progress: Callback) -> None:
            progress(Progress("Writing the report", 0))
            pairs = [
                Pair(
                    name + words,
                    np.asarray(data[tuple(np.add(cutout.start[:-2], at).tolist())]),
                    result[at],
                    (look, own),
                )
                for name, data, (result, own), look in zip(
                    names, run.inputs, made, looks, strict=True
                )
                for at, words in _channels(cutout, plane)
            ]
            shape = tuple(n for axis, n in enumerate(cutout.shape) if axis != cutout.channel_axis)
            filled = cutout.in_all_channels(stored_filled(None, run.record, shape))[plane]
            doubtful = run.later[DOUBTFUL](progress)[0].data[plane] != 0
            region = None if run.region is None else run.region[plane]
            facts = _file_facts(source, pairs[0].original) | _plane_facts(cutout, plane)
            notes = run.account.splitlines()
            account = Account(pairs, filled, doubtful, region, facts, run.record, notes, operator)
            write_report(path, account)

        told = f'Exported {path.name}, the report on "{layers[0].name}".'
        bench.runner.start(work, lambda: None, lambda _: bench.status.say(told))


def _limits(layer: Layer | None, look: Any = None) -> tuple[float, float]:
    """The values that are shown as black and as white. A deleted layer has its `look`."""
    limits, colours = (
        (look["contrast_limits"], look["colormap"])
        if layer is None
        else (layer.contrast_limits, layer.colormap)
    )
    low, high = map(float, limits)
    return (high, low) if colours.name == "gray_r" else (low, high)


def _shown_plane(cutout: Cutout, point: tuple[float, ...]) -> tuple[int, ...]:
    """The index in the cutout of the plane that is nearest to the sliders."""
    index = np.round(cutout.locate(np.array([point]))[0, :-2]).astype(int)
    return tuple(np.clip(index, 0, np.array(cutout.shape[:-2], int) - 1).tolist())


def _channels(cutout: Cutout, plane: tuple[int, ...]) -> list[tuple[tuple[int, ...], str]]:
    """The plane in each channel, with words for that."""
    if (axis := cutout.channel_axis) is None:
        return [(plane, "")]
    steps = range(cutout.shape[axis])
    return [((*plane[:axis], k, *plane[axis + 1 :]), f", channel {k}") for k in steps]


def _plane_facts(cutout: Cutout, plane: tuple[int, ...]) -> dict[str, str]:
    places = [
        f"{start + step} of {side}"
        for axis, (start, step, side) in enumerate(
            zip(cutout.start, plane, cutout.data.shape, strict=False)
        )
        if side > 1 and axis != cutout.channel_axis
    ]
    return {"Plane shown, counted from 0": ", ".join(places)} if places else {}


def _file_facts(source: dict[str, Any], pixels: np.ndarray) -> dict[str, str]:
    """The file is read now, so it may have changed since it was opened."""
    facts = {"Input layer": str(source["name"])}
    if not source["path"]:
        return facts | {"File": "none; the layer was not opened from one"}
    path, original = Path(source["path"]), original_of(source)
    facts["File"] = path.name
    if not path.exists():
        return facts | {"Caution": "The file is no longer there, so it has no hash here."}
    facts["SHA-256 of the file"] = identify(path, original.files if original else ())["sha256"]
    stored = original.data if original and tuple(original.data.shape) == pixels.shape else pixels
    if not np.array_equal(stored, pixels, equal_nan=True):
        facts["Caution"] = "The file's pixels differ from those that the run was given."
    return facts
