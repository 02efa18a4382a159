"""The buttons that save a result, and apply the settings to a folder."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from magicgui.widgets import CheckBox, Widget
from napari.layers import Layer
from qtpy.QtWidgets import QFileDialog

from ..._api.interactive import SURE_DAMAGE
from ..._api.notes import doubts
from ..._files.formats import split_name
from ..._jobs.batch import Ending, Halt, run_jobs, tally
from ..._jobs.pairing import holds_masks, output_name, pair_files
from ..._progress import Callback, Progress
from ..._settings import Settings
from ..layers import results
from ..layers.exporting import as_saved, caveats
from ..layers.history import SOURCE_KEY
from ..layers.saving import marks_doubt, save_layers, size_note
from .controls import row
from .image_workbench import ImageWorkbench
from .restoration import REMEDIES, RESTORED
from .runner import Cancelled

IMAGE_FILES = "TIFF (*.tif *.tiff);;OME-Zarr (*.zarr);;PNG (*.png);;All files (*)"


class ExportTools:
    def __init__(self, bench: ImageWorkbench) -> None:
        self._bench = bench
        self.find_in_folder = CheckBox(
            name="find_in_folder",
            text="Find damage in each file of a folder",
            tooltip='For "Apply to folder…". It adds to any mask file named like image_mask.png.',
        )
        apply = "Restore every image in a folder with these settings, into another folder."
        folder = bench.action("Apply to folder…", apply, self._apply)
        self.widget = row(save_button(bench, RESTORED), folder)
        bench.waiting_for_runs.append(folder)

    def _apply(self) -> None:
        bench, settings = self._bench, Settings.from_options(self._bench.form.values())
        if not (chosen := QFileDialog.getExistingDirectory(bench.native, "Folder with the images")):
            return
        into = QFileDialog.getExistingDirectory(bench.native, "Folder for the results", chosen)
        if not into:
            return
        folder, find = Path(chosen), SURE_DAMAGE * self.find_in_folder.value
        output = folder / "restored" if Path(into).resolve() == folder.resolve() else Path(into)

        def work(progress: Callback) -> tuple[list[Ending], bool]:
            masks = folder if holds_masks(folder) else None
            jobs = pair_files([folder], masks, f"{output}/", settings, find=find)

            @contextmanager
            def watch(number: int) -> Iterator[Callback]:
                def report(step: Progress) -> None:
                    stage = f"File {number + 1} of {len(jobs)}"
                    try:
                        progress(Progress(stage, (number + step.fraction) / len(jobs)))
                    except Cancelled:
                        raise Halt from None

                report(Progress("", 0))
                yield report

            try:
                return list(run_jobs(jobs, settings, watch)), masks is not None
            except Halt:
                raise Cancelled from None

        def tell(done: tuple[list[Ending], bool]) -> None:
            endings, masked = done
            troubles = [
                f"{each.job.input.name}: {text}" for each in endings for text in _wrong(each)
            ]
            lines = [f"{tally(endings)} The results are in {output}."]
            if not (masked or find):
                lines.append("No file is named like image_mask.png, so nothing was filled in.")
            if any(map(bench.has_other_use, bench.inputs())):
                lines.append("The noise sample is of one image, so it was not used.")
            bench.status.say("\n".join(lines + troubles), trouble=bool(troubles))

        bench.runner.start(work, lambda: None, tell)
        bench.cancel_note = "Cancelled. Finished files are kept; apply it again to carry on."


def newest_result(bench: ImageWorkbench, role: str, verb: str) -> tuple[results.Run, list[Layer]]:
    """That of the chosen image if it has one, with its layer for each channel."""
    runs = [made for made in results.results_in(bench.viewer).values() if made.role == role]
    own = [made for made in runs if made.source.layer() is bench.input.value]
    if not runs:
        raise ValueError(f"There is no result to {verb}, and a preview is none; press Run first.")
    run = (own or runs)[0].run
    layers = results.layers_of(bench.viewer, run, role)
    if len(layers) < len(run.sources):
        raise ValueError("The result of a channel has been deleted; press Run again.")
    return run, layers


def save_button(bench: ImageWorkbench, role: str) -> Widget:
    tooltip = "Write the result with its pixel size, its settings and which pixels were filled."
    button = bench.action("Save result…", tooltip, partial(_save, bench, role))
    bench.waiting_for_runs.append(button)
    return button


def _save(bench: ImageWorkbench, role: str) -> None:
    run, layers = newest_result(bench, role, "save")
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
    with_errors = bench.form.values().get("uncertainty")

    def work(progress: Callback) -> tuple[list[Path], str, list[str]]:
        progress(Progress("Saving", 0))
        errors = run.uncertainty if with_errors else None
        return save_layers(path, tuples, errors), size_note(path), [marks_doubt(path), *short()]

    def tell(done: tuple[list[Path], str, list[str]]) -> None:
        written, size, doubted = done
        saved = f"Saved {' and '.join(each.name for each in written[::-1])}."
        troubles = list(filter(None, [*doubted, other * (shown is not run)]))
        bench.status.say("\n".join([saved, size, *troubles]), bool(troubles))

    bench.runner.start(work, lambda: None, tell)


def _wrong(ending: Ending) -> list[str]:
    if ending.record:
        return doubts(ending.record["settings"], ending.record["used"], REMEDIES)
    return [ending.failure.replace(", or pass --overwrite", "")] if ending.failure else []


def file_name(layer_name: str) -> str:
    stem = split_name(Path(layer_name.replace("/", "_")))[0]
    return "".join(each if each.isalnum() or each in " -." else "_" for each in stem)
