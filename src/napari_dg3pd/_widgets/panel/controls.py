"""Small controls that the widgets are made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QSizePolicy

TROUBLE = "#f76707"
_CHANGED = "border-left: 5px solid #3d9bf5"
_ACCENT = "background: #1c6fc9; color: white; font-weight: bold"


class LayerBox(ComboBox):
    """A choice among the viewer's layers of some types. It survives renaming and reordering."""

    null_string = "(none)"

    def __init__(self, viewer: ViewerModel, types: tuple[type[Layer], ...], **options: Any) -> None:
        self._viewer, self._types = viewer, types
        super().__init__(nullable=True, **options)
        self.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.native.setMinimumContentsLength(12)
        events = viewer.layers.events
        for event in (events.inserted, events.removed, events.renamed):
            event.connect(self.reset_choices)

    def required(self) -> Layer:
        if self.value is None:
            raise ValueError(f'Choose a layer under "{self.label}" first.')
        return self.value

    def reset_choices(self, *_: Any) -> None:
        chosen: Layer | None = self.value
        layers: list[Layer] = [
            layer for layer in self._viewer.layers if isinstance(layer, self._types)
        ]
        with self.changed.blocked():
            self.choices = [(layer.name, layer) for layer in layers]
            self.value = chosen if chosen in layers else None
        if chosen is not self.value:
            self.changed.emit(self.value)


class OwnChoices(ComboBox):
    """Its owner sets its choices. napari would reset them, and the value, with each new layer."""

    def reset_choices(self, *_: Any) -> None:
        """Keep them."""


class Message(Label):
    """A few lines of plain text: layer and file names in it are never taken for markup.

    Its value is all that was said. The details of that show when the button `more` unfolds them.
    """

    def __init__(self, **options: Any) -> None:
        self._folded, self._unfolded = "", False
        super().__init__(**options)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.more: PushButton | None = None
        self.said = self._lasting = str(self.value), False, ""

    def with_details(self) -> Container:
        self.more = _fold_button("Details", "Show or hide the rest.", self._toggle)
        both = stack(self, self.more)
        self.more.visible = False
        return both

    def get_value(self) -> str:
        return str(super().get_value()) + self._folded

    def say(self, text: str, trouble: bool = False, details: str = "") -> None:
        self._lasting = text, trouble, details
        self._show(*self._lasting)

    def interject(self, trouble: str) -> None:
        """Say something that `retract` takes back."""
        self._show(trouble, True, "")

    def retract(self) -> None:
        self._show(*self._lasting)

    def _toggle(self) -> None:
        self._unfolded = not self._unfolded
        self._show(*self.said)

    def _show(self, text: str, trouble: bool, details: str) -> None:
        """Only what differs is set, because any repaint redraws napari's whole window."""
        if trouble != self.said[1]:
            self.native.setStyleSheet(f"color: {TROUBLE}" if trouble else "")
        self.said, rest = (text, trouble, details), details and f"\n{details}"
        self._folded = "" if self._unfolded else rest
        self.value = text + rest * self._unfolded
        if self.more is not None:
            self.more.text = f"{'▾' if self._unfolded else '▸'} Details"
            self.more.visible = bool(details)


class Fold(Container):
    """Controls under a heading, folded away at first."""

    def __init__(self, title: str, widgets: Sequence[Widget]) -> None:
        super().__init__(labels=False)
        self._title, self._note, self.is_open = title, "", True
        self.content = stack(*widgets)
        self.content.margins = (8, 0, 0, 4)
        self.heading = _fold_button(title, "Show or hide these controls.", self.toggle)
        self.extend([self.heading, self.content])
        _tighten(self)
        self.toggle()

    def toggle(self) -> None:
        self.content.visible = self.is_open = not self.is_open
        self.annotate(self._note)

    def annotate(self, note: str) -> None:
        """Tell in the heading what the user should know without unfolding it."""
        self._note = note
        self.heading.text = f"{'▾' if self.is_open else '▸'} {self._title} {note}".strip()


def _fold_button(text: str, tooltip: str, action: Callable[[], object]) -> PushButton:
    made = button(text, tooltip, action)
    made.native.setStyleSheet("text-align: left; background: transparent")
    return made


def mark(control: Widget, on: bool) -> None:
    """Show that a control does not hold its default."""
    if on != bool(control.native.styleSheet()):
        kind = control.native.metaObject().className()
        control.native.setStyleSheet(f"{kind} {{ {_CHANGED} }}" if on else "")


def button(text: str, tooltip: str, action: Callable[[], object], name: str = "") -> PushButton:
    """Programs know it by its `name`, which follows from the text unless it is given."""
    name = name or text.lower().strip("…").replace(" ", "_")
    made = PushButton(text=text, name=name, tooltip=tooltip)
    made.clicked.connect(lambda: action())
    made.native.setStyleSheet(f"QPushButton:checked {{ {_ACCENT} }}")
    return made


def stand_out(made: PushButton) -> None:
    made.native.setStyleSheet(f"QPushButton:enabled {{ {_ACCENT} }} * {{ min-height: 24px }}")
    made.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)


def heading(text: str) -> Container:
    title = Label(value=text)
    title.native.setStyleSheet("font-weight: bold; padding-top: 4px")
    line = row(title)
    line.native.layout().addStretch()
    return line


def row(*widgets: Widget) -> Container:
    return _tighten(Container(widgets=widgets, layout="horizontal", labels=False))


def stack(*widgets: Widget) -> Container:
    return _tighten(Container(widgets=widgets, labels=False))


def labelled(*widgets: Widget) -> Container:
    container: Container = Container()
    container.extend(widgets)  # unlike the constructor, this lines the labels up
    for label in container.native.findChildren(QLabel):
        label.setMinimumWidth(round(1.12 * label.minimumWidth()) + 10)  # napari's theme pads them
    return _tighten(container)


def _tighten(container: Container) -> Container:
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(4)
    return container
