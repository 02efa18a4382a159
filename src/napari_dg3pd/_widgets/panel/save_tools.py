"""The button that saves a result."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from ..._files.formats import split_name
from ..._jobs.pairing import output_name
from ..._progress import Callback, Progress
from ..layers import results
from ..layers.exporting import as_saved, caveats
from ..layers.history import SOURCE_KEY
from ..layers.saving import marks_doubt, save_layers, size_note
from .workbench import Workbench

IMAGE_FILES = "TIFF (*.tif *.tiff);;OME-Zarr (*.zarr);;PNG (*.png);;All files (*)"
_TOOLTIP = "Write the result with its pixel size, its settings and which pixels were filled."


def newest_result(
    bench: Workbench, roles: Sequence[str], verb: str
) -> tuple[results.Run, list[Layer]]:
    """That of the chosen image if it has one, with its layer for each channel."""
    runs = [made for made in results.results_in(bench.viewer).values() if made.role in roles]
    own = [made for made in runs if made.source.layer() is bench.input.value]
    if not runs:
        raise ValueError(f"There is no result to {verb}, and a preview is none; press Run first.")
    run, role = (own or runs)[0].run, (own or runs)[0].role
    layers = results.layers_of(bench.viewer, run, role)
    if len(layers) < len(run.sources):
        raise ValueError("The result of a channel has been deleted; press Run again.")
    return run, layers


def save_button(bench: Workbench, *roles: str, beside: Sequence[str] = ()) -> Widget:
    """It saves the newest layer with one of the roles. Those `beside` get files of their own."""
    button = bench.action("Save result…", _TOOLTIP, partial(_save, bench, roles, beside))
    bench.waiting_for_runs.append(button)
    return button


def _save(bench: Workbench, roles: Sequence[str], beside: Sequence[str]) -> None:
    run, layers = newest_result(bench, roles, "save")
    made = results.results_in(bench.viewer)[layers[0]]
    role = made.role.replace(" ", "_")
    source = layers[0].metadata[SOURCE_KEY]
    floats = layers[0].data.dtype not in (run.sources[0].dtype, np.uint8)
    suggested = Path(file_name(run.sources[0].name) + f"_{role}.ome.tif")
    if source["path"]:
        original = Path(source["path"])
        suggested = original.with_name(output_name(original, f"_{role}", floats))
    chosen, _ = QFileDialog.getSaveFileName(
        bench.native, "Save the result", str(suggested), IMAGE_FILES
    )
    if not chosen:
        return
    path = Path(chosen if Path(chosen).suffix else chosen + ".ome.tif")
    if str(path) != chosen and path.exists():
        raise ValueError(f"{path.name} exists; choose it by that name to replace it.")
    tuples, shown = as_saved(layers), bench.comparison.run
    short = caveats(bench.viewer, layers, bench.present_mask(run))
    other = f'It is "{layers[0].name}", and not the newest result or preview.'
    parts = {
        each.split()[-1]: layer.data[..., :3] if layer.rgb else layer.data
        for each in beside
        for layer in results.layers_of(bench.viewer, run, each)
    }
    if bench.form.values().get("uncertainty") and run.uncertainty is not None:
        parts["uncertainty"] = run.uncertainty

    def work(progress: Callback) -> tuple[list[Path], str, list[str]]:
        progress(Progress("Saving", 0))
        return save_layers(path, tuples, parts), size_note(path), [marks_doubt(path), *short()]

    def tell(done: tuple[list[Path], str, list[str]]) -> None:
        written, size, doubted = done
        saved = f"Saved {' and '.join(each.name for each in written[::-1])}."
        troubles = list(filter(None, [*doubted, other * (shown is not run)]))
        bench.status.say("\n".join([saved, size, *troubles]), bool(troubles))

    bench.runner.start(work, lambda: None, tell)


def file_name(layer_name: str) -> str:
    stem = split_name(Path(layer_name.replace("/", "_")))[0]
    return "".join(each if each.isalnum() or each in " -." else "_" for each in stem)
