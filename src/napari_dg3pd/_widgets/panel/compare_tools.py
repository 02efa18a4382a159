"""The controls that choose what is shown of a result, and compare it with its input."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from magicgui.widgets import ComboBox

from ..layers import results
from ..layers.compare import FLIP_KEY, SIDE_BY_SIDE, SWIPE, comparison
from ..layers.outputs import Output
from .controls import labelled, row, stack
from .workbench import Workbench

RESULT, REGION, DOUBTFUL = "restored", "texture region", "doubtful places"
SHOWN = {  # with the role of its layers
    "result": RESULT,
    "residual": "residual",
    "cartoon": "cartoon",
    "texture": "texture",
    "region": REGION,
    "uncertainty": "uncertainty",
}
MEANINGS = {
    "residual": "This is what was removed. It should look like noise and nothing else.",
    "cartoon": "This is the smooth part of the result, with its edges.",
    "texture": "This is the fine, oscillating part of the result.",
    "region": "The green region is where the result has texture.",
    "uncertainty": "This is the error to expect at each pixel, in the image's units.",
}


class CompareTools:
    """With `parts`, it offers those of a restoration, and adds each when it is first asked for.

    With those or with `doubts`, it can outline the doubtful places.
    """

    def __init__(self, bench: Workbench, parts: bool, doubts: bool = False) -> None:
        self._bench, self._comparison = bench, comparison(bench.viewer)
        self._buttons: list[tuple[Any, Callable[[], bool]]] = []
        view = self._comparison
        ways = row(
            self._toggle(
                "Swipe",
                "Input on the left of a line that you can drag, and result on the right.",
                partial(view.toggle, SWIPE),
                lambda: view.mode == SWIPE,
            ),
            self._toggle(
                "Side by side",
                "Input on the left, result on the right. Press again to go back.",
                partial(view.toggle, SIDE_BY_SIDE),
                lambda: view.mode == SIDE_BY_SIDE,
            ),
            self._toggle(
                "Flip",
                f"Switch between input and result ({FLIP_KEY}). It is down while the input shows.",
                view.flip,
                lambda: view.flipped,
            ),
        )
        filled = "Outline the pixels that were filled in. They are estimates, not measurements."
        outlines = [self._outliner("Outline filled", filled, "filled")]
        tooltip = "The result, or one of its parts. Each becomes a layer when you first choose it."
        self.showing = ComboBox(name="showing", label="Show", choices=list(SHOWN), tooltip=tooltip)
        self.showing.changed.connect(self._on_choice)
        if parts or doubts:
            guesses = "Outline the places where the result is no more than a guess."
            outlines.append(self._outliner("Outline doubtful", guesses, "doubtful"))
        self.widget = stack(*[labelled(self.showing)] * parts, ways, row(*outlines))
        view.changed.connect(self._show_state)
        results.published.connect(self._on_results)
        self._show_state()

    def add_hidden(self, role: str) -> None:
        """Add the layers of a part that is ready, and go on showing what is shown."""
        run = self._comparison.required_run()
        assert run.cutout is not None
        outputs = [replace(each, visible=False) for each in run.later[role](lambda _: None)]
        with self._comparison.kept():
            results.publish(self._bench.viewer, outputs, run.cutout, run.record, run, keep=True)

    def _toggle(self, text: str, tip: str, act: Callable[[], None], on: Callable[[], bool]) -> Any:
        made = self._bench.action(text, tip, act)
        made.native.setCheckable(True)
        made.clicked.connect(self._show_state)
        self._buttons.append((made, on))
        return made

    def _outliner(self, text: str, tooltip: str, kind: str) -> Any:
        def toggle() -> None:
            run = self._comparison.required_run()
            if (layer := self._comparison.marks(kind)) is not None:
                self._comparison.toggle_outline(layer)
            elif kind == "doubtful":
                self._add(run, DOUBTFUL, toggle)
            else:
                raise ValueError("This result's layer of filled pixels is gone; run it again.")

        def on() -> bool:
            return (layer := self._comparison.marks(kind)) is not None and layer.visible

        return self._toggle(text, tooltip, toggle, on)

    def _on_choice(self) -> None:
        self._bench.attempt(partial(self._show, self.showing.value))
        if not self._bench.runner.busy:
            self._show_state()

    def _show(self, name: str) -> None:
        run, role = self._comparison.required_run(), SHOWN[name]
        if not results.layers_of(self._bench.viewer, run, role):
            self._add(run, role, partial(self._show, name))
            return
        with self._comparison.kept():
            run.showing = RESULT if role == REGION else run.showing
            self._comparison.reveal(run, role)
        viewer = self._bench.viewer
        viewer.layers.selection.active = results.layers_of(viewer, run, role)[0]
        own = any(each.layer() is self._bench.input.value for each in run.sources)
        whose = "" if own else f'This belongs to "{run.sources[0].name}".\n'
        self._bench.status.say(whose + MEANINGS.get(name, run.summary))

    def _add(self, run: results.Run, role: str, then: Callable[[], None]) -> None:
        if role not in run.later or (cutout := run.cutout) is None:
            raise ValueError(f"The newest result has no {role}; press Run in Restore first.")
        if self._bench.runner.busy:
            raise ValueError("A run is under way; wait for it, or cancel it.")

        def show(outputs: list[Output]) -> None:
            with self._comparison.kept():
                results.publish(self._bench.viewer, outputs, cutout, run.record, run, keep=True)
            self._bench.status.say(run.summary)
            then()

        self._bench.start(run.later[role], show)

    def _on_results(self, viewer: Any) -> None:
        if viewer is self._bench.viewer:
            self._show_state()

    def _show_state(self) -> None:
        with suppress(RuntimeError):  # the widget has been closed
            for button, on in self._buttons:
                button.native.setChecked(bool(on()))
            name = "result"
            if run := self._comparison.run:
                region = any(
                    each.visible for each in results.layers_of(self._bench.viewer, run, REGION)
                )
                name = "region" if region else run.showing if run.showing in SHOWN else name
            with self.showing.changed.blocked():
                self.showing.value = name
