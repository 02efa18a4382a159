"""The button that applies the settings to a folder, with its options."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QFileDialog

from ..._api.interactive import SURE_DAMAGE
from ..._jobs.batch import Ending, Halt, run_jobs, tally
from ..._jobs.pairing import pair_files
from ..._jobs.storing import OVERWRITE_REMEDY
from ..._jobs.table import Row, row_of
from ..._progress import Callback, Progress
from ..._settings import Settings
from .batch_table import BatchTable
from .image_workbench import ImageWorkbench
from .restoration import FOLDER_REMEDIES
from .runner import Cancelled

CANCELLED = "Cancelled. Finished files are kept; apply it again to carry on."
_REPLACE = 'tick "Replace existing results" under "More settings"'
_MOST_TOLD = 10  # files, in the status line


class BatchTools:
    def __init__(self, bench: ImageWorkbench) -> None:
        self._bench = bench
        self.find_in_folder = CheckBox(
            name="find_in_folder",
            text="Find damage in each file of a folder",
            tooltip='For "Apply to folder…". It adds to any mask file named like image_mask.png.',
        )
        self.replace_existing = CheckBox(
            name="replace_existing",
            text="Replace existing results",
            tooltip='For "Apply to folder…". It writes over files that have a result\'s name in '
            "the folder for the results. The images and masks are never replaced.",
        )
        self.options = [self.find_in_folder, self.replace_existing]
        apply = "Restore every image in a folder with these settings, into another folder."
        self.widget = bench.action("Apply to folder…", apply, self._apply)
        self.table: BatchTable | None = None
        self._under_way: tuple[list[Row], Path] | None = None
        bench.expose(**{each.name: each for each in self.options})
        bench.waiting_for_runs.append(self.widget)
        bench.runner.started.connect(self._on_start)
        bench.runner.cancelled.connect(self._on_cancel)

    def _apply(self) -> None:
        bench, settings = self._bench, Settings.from_options(self._bench.form.values())
        if not (chosen := QFileDialog.getExistingDirectory(bench.native, "Folder with the images")):
            return
        into = QFileDialog.getExistingDirectory(bench.native, "Folder for the results", chosen)
        if not into:
            return
        folder, find = Path(chosen), SURE_DAMAGE * self.find_in_folder.value
        output = folder / "restored" if Path(into).resolve() == folder.resolve() else Path(into)
        overwrite, rows = self.replace_existing.value, list[Row]()

        def work(progress: Callback) -> str:
            jobs = pair_files(
                [folder],
                folder,
                f"{output}/",
                settings,
                find=find,
                overwrite=overwrite,
                masks_optional=True,
            )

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

            endings = []
            try:
                for ending in run_jobs(jobs, settings, watch):
                    endings.append(ending)
                    rows.append(_row(ending))
            except Halt:
                raise Cancelled from None
            return tally(endings)

        bench.runner.start(work, lambda: None, lambda count: self._tell(count, rows, output, find))
        bench.cancel_note, self._under_way = CANCELLED, (rows, output)

    def _tell(self, count: str, rows: list[Row], output: Path, find: tuple[str, ...]) -> None:
        bench, done = self._bench, [each for each in rows if each.outcome != "failed"]
        lines = [f"{count} The results are in {output}."]
        if doubted := sum(bool(each.trouble) for each in done):
            lines.append(f"The table lists doubts about {doubted} of them.")
        if not find and (bare := sum(each.mask == "none" for each in done)):
            lines.append(f"{bare} had no mask file, named like image_mask.png.")
        if any(map(bench.has_other_use, bench.inputs())):
            lines.append("The noise sample is of one image, so it was not used.")
        troubles = [f"{each.file}: {each.trouble}" for each in rows if each.trouble]
        bench.status.say("\n".join(lines), bool(troubles), "\n".join(troubles[:_MOST_TOLD]))
        self._show(rows, lines[0], output)

    def _on_start(self) -> None:
        self._under_way = None

    def _on_cancel(self) -> None:
        if self._under_way and self._under_way[0] and self._bench.native.isVisible():
            self._show(list(self._under_way[0]), CANCELLED, self._under_way[1])

    def _show(self, rows: list[Row], summary: str, output: Path) -> None:
        self.table = self.table or BatchTable(self._bench)
        self.table.show(rows, summary, output)


def _row(ending: Ending) -> Row:
    row = row_of(ending, FOLDER_REMEDIES)
    return row._replace(
        trouble=row.trouble.replace(OVERWRITE_REMEDY, f"choose another folder, or {_REPLACE}")
    )
