"""The controls that choose what is shown of a result, and compare it with its input."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from magicgui.widgets import ComboBox
from napari.layers import Layer
from psygnal import Signal

from ..._files.image import parse_record
from ..layers import results
from ..layers.compare import FLIP_KEY, SIDE_BY_SIDE, SWIPE, comparison
from ..layers.history import Earlier, earlier_filled, provenance
from ..layers.outputs import METADATA_KEY, Output
from ..layers.reopened import add_filled_layer, filled_layer
from .controls import OwnChoices, labelled, row, stack
from .workbench import Workbench, filled_note

RESULT, REGION, DOUBTFUL = "restored", "texture region", "doubtful places"
SHOWN = {  # with the role of its layers
    "result": RESULT,
    "residual": "residual",
    "cartoon": "cartoon",
    "texture": "texture",
    "region": REGION,
    "uncertainty": "uncertainty",
}
ONE_CHANNEL = ("residual", "texture", "uncertainty")
BUSY = "A run is under way; wait for it, or cancel it."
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

    changed = Signal()

    def __init__(self, bench: Workbench, parts: bool, doubts: bool = False) -> None:
        self._bench, self._comparison = bench, comparison(bench.viewer)
        self._buttons: list[tuple[Any, Callable[[], bool]]] = []
        self._shown, view = "result", self._comparison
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
        self.shown_channel = OwnChoices(
            name="shown_channel",
            label="Of channel",
            tooltip="A residual, a texture and an uncertainty are shown one channel at a time.",
        )
        self.showing.changed.connect(self._on_choice)
        self.shown_channel.changed.connect(self._on_channel)
        if parts or doubts:
            guesses = "Outline the places where the result is no more than a guess."
            outlines.append(self._outliner("Outline doubtful", guesses, "doubtful"))
        choices = labelled(self.showing, self.shown_channel)
        self.widget = stack(*[choices] * parts, ways, row(*outlines))
        self._choices = choices  # Qt deletes controls that nothing holds
        if parts:
            bench.expose(showing=self.showing, shown_channel=self.shown_channel)
        view.changed.connect(self._show_state)
        results.published.connect(self._on_results)
        bench.input.changed.connect(self._on_input)
        self._show_state()

    @property
    def shows_part(self) -> bool:
        """Whether the cartoon, the texture or its region is chosen."""
        return self.showing.value in ("cartoon", "texture", "region")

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
            if kind == "filled" and (image := self._reopened()) is not None:
                self._outline_stored(image)
                return
            run = self._comparison.required_run()
            if (layer := self._comparison.marks(kind)) is not None:
                self._comparison.toggle_outline(layer)
            elif kind == "doubtful":
                self._add(run, DOUBTFUL, toggle)
            else:
                raise ValueError("This result's layer of filled pixels is gone; run it again.")

        def on() -> bool:
            layer = self._comparison.marks(kind)
            if kind == "filled" and (image := self._reopened()) is not None:
                layer = filled_layer(self._bench.viewer, image)
            return layer is not None and layer.visible and layer.contour > 0

        return self._toggle(text, tooltip, toggle, on)

    def _reopened(self) -> Layer | None:
        """The input, if it may be a result from a file and nothing has been made of it here."""
        image, run = self._bench.input.value, self._comparison.run
        if image is None or results.origin(image) or not provenance(image)["path"]:
            return None
        if run is None:  # napari's own reader does not tell whether it is a result
            return image
        is_source = any(each.layer() is image for each in run.sources)
        return image if parse_record(image.metadata.get(METADATA_KEY)) and not is_source else None

    def _outline_stored(self, image: Layer) -> None:
        bench = self._bench
        if (layer := filled_layer(bench.viewer, image)) is not None:
            self._comparison.toggle_outline(layer)
            return
        if bench.runner.busy:
            raise ValueError(BUSY)
        cutout = bench.whole_input()
        history = earlier_filled(image, cutout)

        def show(found: Earlier) -> None:
            is_result, flags = found
            if not is_result:
                raise ValueError("This image is no result, so nothing is filled; press Run first.")
            if flags is None:
                raise ValueError(
                    "This result does not say which pixels were filled; restore the original again."
                )
            if flags.any():
                self._comparison.toggle_outline(
                    add_filled_layer(bench.viewer, image, cutout, flags)
                )
            bench.status.say(filled_note(flags))

        bench.start(lambda _: history(), show)

    def _on_channel(self, channel: int) -> None:
        if (run := self._comparison.run) is not None and channel != run.channel:
            run.channel = channel
            if self.showing.value in ONE_CHANNEL:
                self._on_choice()

    def _on_input(self) -> None:
        """Choosing a channel as the image chooses it here too."""
        run, image = self._comparison.run, self._bench.input.value
        for channel, source in enumerate(run.sources if run else ()):
            if image is not None and source.layer() is image:
                self._on_channel(channel)
        self._show_state()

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
        layers = results.layers_of(viewer, run, role)
        viewer.layers.selection.active = next((e for e in layers if e.visible), layers[0])
        own = any(each.layer() is self._bench.input.value for each in run.sources)
        whose = "" if own else f'This belongs to "{run.sources[0].name}".\n'
        text, trouble, details = (MEANINGS[name], False, "") if name in MEANINGS else run.summary
        self._bench.status.say(whose + text, trouble, details)

    def _add(self, run: results.Run, role: str, then: Callable[[], None]) -> None:
        if role not in run.later or (cutout := run.cutout) is None:
            raise ValueError(f"The newest result has no {role}; press Run in Restore first.")
        if self._bench.runner.busy:
            raise ValueError(BUSY)

        def show(outputs: list[Output]) -> None:
            with self._comparison.kept():
                results.publish(self._bench.viewer, outputs, cutout, run.record, run, keep=True)
            self._bench.status.say(*run.summary)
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
            if name != self._shown:
                self._shown = name
                self.changed.emit()
            with self.shown_channel.changed.blocked():
                if run:
                    self.shown_channel.choices = [(e.name, k) for k, e in enumerate(run.sources)]
                    self.shown_channel.value = run.channel
            self.shown_channel.visible = bool(run and run.sources[1:] and name in ONE_CHANNEL)
