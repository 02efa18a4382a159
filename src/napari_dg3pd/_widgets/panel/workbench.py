"""What every widget has: an input, settings, Preview, Run, Cancel, and a way to show results."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Container, LineEdit, ProgressBar, Widget
from napari.layers import Image, Layer
from napari.viewer import Viewer
from qtpy.QtWidgets import QFileDialog

from ..._api.notes import in_words
from ..._files.settings_file import load_settings, save_settings
from ..._settings import SPECS
from ..layers import compare, results
from ..layers.cutout import Cutout
from ..layers.quirks import guard_layer_removal
from ..layers.results import Output, SourceLayer
from . import dock
from .controls import Fold, LayerBox, Message, button, labelled, row, stack
from .form import Form
from .runner import Runner, Task, explain

ALL_PLANES, THIS_PLANE = "All planes", "This plane"
SETTINGS_FILES = "Settings (*.json);;All files (*)"


@dataclass
class Outcome:
    """What a worker hands back. The last output ends on top."""

    outputs: list[Output]
    record: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    extra: Any = None
    doubts: list[str] = field(default_factory=list)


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


def share_note(flags: np.ndarray, predicate: str) -> str:
    share = 100 * np.count_nonzero(flags) / flags.size
    return f"{share:.3g}% of the pixels {predicate}."


def filled_note(filled: np.ndarray) -> str:
    if not filled.any():
        return "No pixel was masked, so none was filled in."
    return share_note(filled, "were filled in: they are estimates, not measurements")


class Workbench(Container):
    """A subclass adds its inputs with `layer_box`, calls `arrange`, and implements `plan`."""

    takes_stacks = True

    def __init__(
        self, viewer: Viewer, settings: Collection[str], name: str, tooltip: str, hint: str
    ) -> None:
        """`name` and `tooltip` are those of the main input; `hint` is shown before any run."""
        super().__init__(labels=False)
        # napari hands plugins a proxy, through which layers are never identical to themselves.
        self.viewer = getattr(viewer, "__wrapped__", viewer)
        self._boxes: list[LayerBox] = []
        self._live: Layer | None = None
        self.input = self.layer_box(name, (Image,), tooltip)
        self.form = Form(settings)
        for control_name, control in self.form.controls.items():
            setattr(self, control_name, control)
            if isinstance(control, LineEdit):
                control.native.editingFinished.connect(self._check_settings)

        self.planes = ComboBox(
            name="planes",
            label="Stack",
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
        self.cancel = button(
            "Cancel", "Stop, and leave the layers as they were.", self.runner.cancel
        )
        self.progress = ProgressBar(name="progress", max=100, tooltip="How far the run has got.")
        self.status = Message(name="status", value=hint)

        self.runner.started.connect(self._update_buttons)
        self.runner.progressed.connect(self._show_progress)
        self.runner.stopped.connect(self._tidy_up)
        self.runner.cancelled.connect(self._show_cancelled)
        self.runner.failed.connect(self._show_error)
        self.native_parent_changed.connect(self._on_docking)
        self.input.changed.connect(self._on_input)
        compare.bind_flip_key(self.viewer)
        guard_layer_removal(self.viewer)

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
        tools: Sequence[Widget] = (),
        options: Sequence[Widget] = (),
        display: Sequence[Widget] = (),
    ) -> None:
        """Lay the widget out: `tools` go under the inputs, and `display` under the status."""
        files = row(
            self.action("Defaults", "Reset every setting to its default.", self.form.reset),
            self.action("Load…", "Read settings from a file.", self._load_file),
            self.action(
                "Save…", "Write the file that dg3pd restore --settings reads.", self._save_file
            ),
        )
        body = stack(
            labelled(*self._boxes),
            *tools,
            labelled(*self.form.in_view(), self.planes, *options, self.keep),
            row(self.preview, self.run, self.cancel),
            self.progress,
            self.status,
            *(display or [self._compare_buttons()]),
            Fold("More settings", self.form.folded()),
            files,
        )
        dock.put_in_scroll_area(self, body)
        self._update_buttons()
        self._on_input()

    def action(self, text: str, tooltip: str, act: Callable[[], object], name: str = "") -> Any:
        """A button whose errors are shown in the status line. It is an attribute from now on."""
        made = button(text, tooltip, partial(self.attempt, act), name)
        setattr(self, made.name, made)
        return made

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except Exception as error:
            self._show_error(error)

    def whole_input(self) -> Cutout:
        return Cutout.whole(self.viewer, self.input.required())

    def input_is_stack(self) -> bool:
        return self.input.value is not None and self.whole_input().plane_count > 1

    def start(
        self,
        task: Task[Any],
        on_result: Callable[[Any], None],
        on_picture: Callable[[np.ndarray], None] | None = None,
    ) -> None:
        """Run a task that reads the chosen layers, for as long as they are in the viewer."""
        in_use = [box.value for box in self._boxes if box.value is not None]

        def check_inputs() -> None:
            for layer in in_use:
                if layer not in self.viewer.layers:
                    raise ValueError(f'Stopped, because "{layer.name}" was deleted.')

        self.runner.start(task, check_inputs, on_result, on_picture)

    def identity(self) -> tuple[SourceLayer, object]:
        """The image that the results belong to, and the run that they are a part of."""
        return SourceLayer.of(self.input.value), object()

    def finish(self, outcome: Outcome) -> None:
        """Called on the GUI thread when the outcome's layers are in the viewer."""
        sigma, notes = outcome.record["sigma"], outcome.notes
        self.form.show_estimates({**outcome.record["used"], "sigma": sigma})
        if "sigma" in self.form.controls:
            notes = [outcome.record["used"].get("noise", ""), *notes]
            if outcome.record["settings"]["sigma"] is None:
                notes = [f"Estimated noise level: {in_words(sigma)}.", *notes]
        self.status.say(" ".join(filter(None, outcome.doubts + notes)), bool(outcome.doubts))

    def _compare_buttons(self) -> Widget:
        return row(
            self.action(
                "Side by side",
                "Input on the left, result on the right. Press again to go back.",
                partial(compare.toggle_side_by_side, self.viewer),
            ),
            self.action(
                "Flip",
                f"Switch between input and result ({compare.FLIP_KEY}).",
                partial(compare.flip, self.viewer),
            ),
            self.action(
                "Outline filled",
                "Outline the pixels that were filled in. They are estimates, not measurements.",
                partial(compare.toggle_outline, self.viewer),
            ),
        )

    def _preview(self) -> None:
        self.attempt(lambda: self._launch(self.whole_input().visible_part(self.viewer), True))

    def _run(self) -> None:
        self.attempt(lambda: self._launch(self._chosen_planes(), False))

    def _chosen_planes(self) -> Cutout:
        cutout = self.whole_input()
        return cutout.current_plane(self.viewer) if self.planes.value == THIS_PLANE else cutout

    def _launch(self, cutout: Cutout, preview: bool) -> None:
        work, keep = self.plan(cutout), self.keep.value
        source, run = self.identity()
        look = SourceLayer.of(self.input.value)

        def show_picture(picture: np.ndarray) -> None:
            if self._live is not None:
                self._live.data = picture
                return
            self._live = results.make_layer(
                Output("(running)", picture, visible=True), cutout, look
            )
            self._live.blending = "translucent"
            selected = list(self.viewer.layers.selection)  # the user may be painting
            self.viewer.add_layer(self._live)
            self.viewer.layers.selection = selected

        def show_outcome(outcome: Outcome) -> None:
            outputs = results.for_preview(outcome.outputs) if preview else outcome.outputs
            if outputs:
                with compare.view_kept(self.viewer):
                    results.publish(
                        self.viewer, outputs, cutout, source, outcome.record, run=run, keep=keep
                    )
            if preview:
                outcome.notes.append("This is a preview of the visible part.")
            self.finish(outcome)

        self.start(work, show_outcome, show_picture)

    def _show_progress(self, stage: str, fraction: float) -> None:
        self.progress.value = round(100 * fraction)
        self.progress.native.setFormat(f"{stage}: %p%")
        self.status.say(f"{stage}…")

    def _show_cancelled(self) -> None:
        self.status.say("Cancelled. Nothing was changed.")

    def _show_error(self, error: Exception) -> None:
        self.status.say(explain(error), trouble=True)

    def _update_buttons(self) -> None:
        self.run.enabled = self.preview.enabled = not self.runner.busy
        self.cancel.enabled = self.progress.visible = self.runner.busy

    def _tidy_up(self) -> None:
        if self._live in self.viewer.layers:
            self.viewer.layers.remove(self._live)
        self._live = None
        self._update_buttons()

    def _on_docking(self) -> None:
        if self.native.parent() is None:
            self.runner.cancel()
        else:
            dock.join_tabs(self)

    def _on_input(self) -> None:
        self.planes.visible = self.takes_stacks and self.input_is_stack()
        self.form.show_estimates({})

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
