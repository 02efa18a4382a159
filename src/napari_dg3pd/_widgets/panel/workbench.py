"""What every widget has: an input, settings, Preview, Run, Cancel, and a way to show results."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import napari
import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Container, LineEdit, ProgressBar, Widget
from napari.layers import Image, Labels, Layer
from napari.viewer import Viewer
from qtpy.QtWidgets import QFileDialog

from ..._api.notes import in_words
from ..._files.settings_file import load_settings, save_settings
from ..._settings import SPECS
from ..layers import results
from ..layers.compare import comparison
from ..layers.cutout import Cutout
from ..layers.exporting import guard_saving
from ..layers.masks import mask_of
from ..layers.outputs import Output, SourceLayer, make_layer
from ..layers.quirks import (
    OLDEST,
    add_quietly,
    drop_brush_box,
    guard_layer_removal,
    napari_is_too_old,
)
from ..layers.results import Run
from . import dock
from .controls import Fold, LayerBox, Message, button, labelled, row, stack, stand_out
from .form import Form
from .memory import Memory
from .runner import Runner, Task, explain, time_left, warm_up

ALL_PLANES, THIS_PLANE = "All planes", "This plane"
CANCELLED = "Cancelled. Nothing was changed."
REDRAW_SECONDS = 0.5
SETTINGS_FILES = "Settings (*.json);;All files (*)"


@dataclass
class Outcome:
    """What a worker hands back. The last output ends on top."""

    outputs: list[Output]
    record: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    extra: Any = None
    doubts: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # notes that are folded away
    later: dict[str, Task[list[Output]]] = field(default_factory=dict)  # as in `Run`
    uncertainty: np.ndarray | None = None
    region: np.ndarray | None = None  # of a print


def settings_in(*groups: str) -> list[str]:
    return [name for name, spec in SPECS.items() if spec.group in groups]


SOLVER_SETTINGS = [
    name
    for name in settings_in("general", "decomposition")
    if name not in ("method", "effort", "stack", "dtype", "uncertainty")
]
FLOATS_NOTE = "The result is shown as floats, because rounding would lose light or detail."


def without_alpha(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings for the three colours of an RGB or RGBA image."""
    sigma = settings.get("sigma")
    has_alpha = isinstance(sigma, list | tuple) and len(sigma) == 4
    return settings | {"sigma": settings["sigma"][:3]} if has_alpha else settings


def share_of(flags: np.ndarray) -> str:
    return f"{100 * np.count_nonzero(flags) / flags.size:.3g}%"


def filled_note(filled: np.ndarray) -> str:
    if not filled.any():
        return "No pixel was masked, so none was filled in."
    return f"Filled in: {share_of(filled)} of the pixels. They are estimates, not measurements."


class Workbench(Container):
    """A subclass adds its inputs with `layer_box`, calls `arrange`, and implements `plan`."""

    takes_stacks = True

    def __new__(cls, *_: Any, **__: Any) -> Any:
        if not napari_is_too_old():
            return super().__new__(cls)
        oldest = ".".join(map(str, OLDEST))
        words = f"DG3PD needs napari {oldest} or newer, but this is {napari.__version__}"
        return stack(Message(name="status", value=f"{words}; please update napari."))

    def __init__(
        self, viewer: Viewer, settings: Collection[str], name: str, tooltip: str, hint: str
    ) -> None:
        """`name` and `tooltip` are those of the main input; `hint` is shown before any run."""
        super().__init__(labels=False)
        # napari hands plugins a proxy, through which layers are never identical to themselves.
        self.viewer = getattr(viewer, "__wrapped__", viewer)
        self.comparison = comparison(self.viewer)
        self.closed = False  # it then still hears of layers, until Python collects it
        self.previewing = False  # while a preview is planned
        self.cancel_note, self._hint, self._hinted = CANCELLED, hint, hint
        self._boxes: list[LayerBox] = []
        self._live: Layer | None = None
        self._began = 0.0
        self._drawn = "", 0.0  # the stage that the progress bar shows, and since when
        self.input = self.layer_box(name, (Image,), tooltip)
        self.form = Form(settings)
        self._memory = Memory(self.form, type(self).__name__)
        self.expose(**self.form.controls)
        for control in self.form.controls.values():
            if isinstance(control, LineEdit):
                control.native.editingFinished.connect(self._check_settings)

        self.planes = ComboBox(
            name="planes",
            label="Run on",
            choices=(ALL_PLANES, THIS_PLANE),
            tooltip="Run on every plane, or only on the one that the sliders select.",
        )
        self.keep = CheckBox(
            name="keep",
            text="Keep earlier results",
            tooltip="Add new layers instead of updating those of the last run.",
        )
        self.runner = Runner(self.native)
        self.preview = button(
            "Preview", "Try the settings on the visible part of this plane.", self._preview
        )
        self.run = button("Run", "Work on the whole image, at full resolution.", self._run)
        stand_out(self.run)
        self.waiting_for_runs: list[Widget] = [self.run, self.preview]
        self.cancel = button(
            "Cancel", "Stop, and leave the layers as they were.", self.runner.cancel
        )
        self.progress = ProgressBar(name="progress", max=100, tooltip="How far the run has got.")
        self.status = Message(name="status", value=hint)

        self.runner.started.connect(self._on_start)
        self.runner.progressed.connect(self._show_progress)
        self.runner.stopped.connect(self._tidy_up)
        self.runner.cancelled.connect(self._show_cancelled)
        self.runner.failed.connect(self.show_error)
        self.native_parent_changed.connect(self._on_docking)
        guard_layer_removal(self.viewer)
        guard_saving(self.viewer)
        drop_brush_box(self.viewer)
        warm_up()

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        """Read the controls and layers, and return the work. It must touch neither of them."""
        raise NotImplementedError

    def layer_box(self, name: str, types: tuple[type, ...], tooltip: str) -> LayerBox:
        """Add an input. Deleting the chosen layer cancels a run."""
        box = LayerBox(self.viewer, types, name=name, label=name.capitalize(), tooltip=tooltip)
        self._boxes.append(box)
        return box

    def arrange(
        self,
        display: Sequence[Widget] = (),
        tools: Sequence[Widget] = (),
        options: Sequence[Widget] = (),
        findings: Sequence[Widget] = (),
    ) -> None:
        """Lay the widget out: `tools` go under the inputs, and `display` under Run."""
        self.lay_out(
            labelled(*self._boxes, *self.input_options()),
            *tools,
            labelled(*self.form.in_view(), *options, self.keep),
            self.more_settings([name for name in self.form.controls if SPECS[name].advanced]),
            *findings,
            pinned=[row(self.preview, self.run, self.cancel), *display],
        )

    def lay_out(self, *rows: Widget, pinned: Sequence[Widget]) -> None:
        """The rows scroll. What is `pinned`, the progress and the status stay in view."""
        foot = stack(self.progress, self.status.with_details())
        dock.put_in_scroll_area(self, stack(*rows), stack(*pinned), foot)
        self._update_buttons()
        self.input.changed.connect(self.take_up_input)
        self.take_up_input()

    def input_options(self) -> list[Widget]:
        return [self.planes]

    def more_settings(self, names: Collection[str], first: Sequence[Widget] = ()) -> Fold:
        """The fold with these settings and the buttons for all. It scrolls up when it opens."""
        buttons = row(
            self.action("Defaults", "Reset every setting to its default.", self._reset),
            self.action("Load…", "Read settings from a file.", self._load_file),
            self.action(
                "Save…", "Write the file that dg3pd restore --settings reads.", self._save_file
            ),
        )
        fold = self.form.more_settings(names, first, [buttons])
        fold.heading.clicked.connect(lambda: dock.scroll_to(self, fold) if fold.is_open else None)
        return fold

    def action(self, text: str, tooltip: str, act: Callable[[], object], name: str = "") -> Any:
        """A button whose errors are shown in the status line. It is an attribute from now on."""
        made = button(text, tooltip, partial(self.attempt, act), name)
        self.expose(**{made.name: made})
        return made

    def expose(self, **controls: Widget) -> None:
        """Make controls attributes, by which programs reach them wherever they lie."""
        for name, control in controls.items():
            setattr(self, name, control)

    def attempt(self, act: Callable[[], object]) -> None:
        """An error is shown until the next attempt."""
        self.status.retract()
        try:
            act()
        except Exception as error:
            self.status.interject(explain(error))

    def whole_input(self) -> Cutout:
        return Cutout.whole(self.viewer, self.input.required())

    def input_is_stack(self) -> bool:
        return self.input.value is not None and self.whole_input().plane_count > 1

    def inputs(self) -> list[Layer]:
        return [box.value for box in self._boxes if box.value is not None]

    def start(
        self,
        task: Task[Any],
        on_result: Callable[[Any], None],
        on_picture: Callable[[np.ndarray], None] | None = None,
        runner: Runner | None = None,
    ) -> None:
        """Run a task that reads the chosen layers, for as long as they are in the viewer."""
        in_use = self.inputs()

        def check_inputs() -> None:
            for layer in in_use:
                if layer not in self.viewer.layers:
                    raise ValueError(f'Stopped, because "{layer.name}" was deleted.')

        (runner or self.runner).start(task, check_inputs, on_result, on_picture)

    def identity(self) -> Run:
        """The run that the results are a part of, with the images that they belong to."""
        return Run([SourceLayer.of(self.input.value)])

    def work_for(self, run: Run, cutout: Cutout) -> Task[Outcome]:
        """The plan's work, with what the run must remember of it."""
        return self.plan(cutout)

    def present_mask(self, run: Run) -> Layer | None:
        """The one that the run's image would be given now."""
        return mask_of(self.viewer, run)

    def launch(self, cutout: Cutout, preview: bool, quiet: Runner | None = None) -> None:
        """A `quiet` runner shows no progress, and leaves the user's mask selected and on top."""
        self.previewing = preview
        keep, run = self.keep.value, self.identity()
        work = self.work_for(run, cutout)
        chosen = self.input.value
        look = SourceLayer.of(chosen)

        def show_picture(picture: np.ndarray) -> None:
            if self._live is not None:
                self._live.data = picture
            elif not self.comparison.mode:
                output = Output("(running)", picture, visible=True)
                self._live = add_quietly(
                    self.viewer, make_layer(output, cutout, look, "translucent")
                )

        def show_outcome(outcome: Outcome) -> None:
            outputs = results.for_preview(outcome.outputs) if preview else outcome.outputs
            if not cutout.is_whole:
                outcome.record = outcome.record | {"part": cutout.part_entry()}
            run.later, run.uncertainty = outcome.later, outcome.uncertainty
            run.cutout, run.record = cutout, outcome.record
            run.region = outcome.region
            run.account = "\n".join(outcome.doubts + outcome.notes + outcome.details)
            with self.comparison.kept():
                if outputs:
                    options = {"keep": keep, "select": not quiet}
                    results.publish(self.viewer, outputs, cutout, outcome.record, run, **options)
                    self.comparison.outline_inventions(run)
                if quiet and isinstance(mask := run.mask(), Labels) and mask.visible:
                    results.raise_to_top(self.viewer, mask)
            if preview:
                outcome.notes.insert(0, "This is a preview of the visible part.")
            if self.input.value is chosen:
                self.finish(outcome)
            else:
                lines = [f'"{look.name}" is done.', *outcome.doubts, *outcome.notes]
                self.status.say("\n".join(lines), bool(outcome.doubts), "\n".join(outcome.details))
            run.summary = self.status.said

        self.start(work, show_outcome, None if quiet else show_picture, quiet)

    def finish(self, outcome: Outcome) -> None:
        """Called on the GUI thread when the outcome's layers are in the viewer."""
        sigma, notes, details = outcome.record["sigma"], outcome.notes, outcome.details
        self.form.show_estimates({**outcome.record["used"], "sigma": sigma})
        if "sigma" in self.form.controls:
            noise = outcome.record["used"].get("noise", "")
            if outcome.record["settings"]["sigma"] is None:
                noise = f"Estimated noise level: {in_words(sigma)}. {noise}"
            details = [*details, noise.strip()]
        lines = "\n".join(outcome.doubts + notes), "\n".join(filter(None, details))
        self.status.say(lines[0], bool(outcome.doubts), lines[1])

    def take_up_input(self) -> None:
        """Forget all that was said of the image before."""
        self.describe_input()
        self.form.show_estimates({})
        if not self.runner.busy:
            self._say_hint()

    def renew_hint(self) -> None:
        if self.status.value == self._hinted:
            self._say_hint()

    def _say_hint(self) -> None:
        self.status.say(f"{self.hint_for_input()}\n{self._memory.reminder()}".strip())
        self._hinted = self.status.value

    def describe_input(self) -> None:
        """Show the controls that the input needs."""
        self.planes.visible = self.takes_stacks and self.input_is_stack()

    def hint_for_input(self) -> str:
        return self._hint

    def show_error(self, error: Exception) -> None:
        self.status.say(explain(error), trouble=True)

    def stop(self) -> None:
        """The widget has been closed."""
        self.runner.cancel()
        self.comparison.leave()

    def _preview(self) -> None:
        self.attempt(lambda: self.launch(self.whole_input().visible_part(self.viewer), True))

    def _run(self) -> None:
        self.attempt(lambda: self.launch(self._chosen_planes(), False))

    def _chosen_planes(self) -> Cutout:
        cutout = self.whole_input()
        return cutout.current_plane(self.viewer) if self.planes.value == THIS_PLANE else cutout

    def _on_start(self) -> None:
        self.cancel_note, self._drawn = CANCELLED, ("", 0.0)
        self._update_buttons()

    def _show_progress(self, stage: str, fraction: float) -> None:
        """The bar is not animated, and seldom redrawn: without a GPU, that would take a core."""
        now = time.monotonic()
        if not fraction:  # compiling and measuring say nothing of the pace
            self._began = now
        if stage != self._drawn[0] or now - self._drawn[1] > REDRAW_SECONDS:
            self._drawn = stage, now
            self.progress.native.setValue(round(100 * fraction))
            self.progress.native.setFormat(f"{stage}: %p%")
            self.status.say(f"{stage}… {time_left(now - self._began, fraction)}".strip())

    def _show_cancelled(self) -> None:
        self.status.say(self.cancel_note)

    def _update_buttons(self) -> None:
        for each in self.waiting_for_runs:
            each.enabled = not self.runner.busy
        self.cancel.enabled = self.progress.visible = self.runner.busy

    def _tidy_up(self) -> None:
        if self._live in self.viewer.layers:
            self.viewer.layers.remove(self._live)
        self._live = None
        self._update_buttons()

    def _on_docking(self) -> None:
        self.closed = self.native.parent() is None
        if self.closed:
            self.stop()
        else:
            dock.join_tabs(self)

    def _reset(self) -> None:
        self.form.reset()
        self._memory.forget()
        self.renew_hint()

    def _check_settings(self) -> None:
        self.attempt(self.form.values)

    def _load_file(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self.native, "Load settings", "", SETTINGS_FILES)
        if path:
            self.form.set(load_settings(path))
            self.status.say(f"Loaded {Path(path).name}.")

    def _save_file(self) -> None:
        settings = self.form.to_save()
        path, _ = QFileDialog.getSaveFileName(
            self.native, "Save settings", "dg3pd-settings.json", SETTINGS_FILES
        )
        if path:
            save_settings(path, settings)
            self.status.say(f"Saved {Path(path).name}.")
