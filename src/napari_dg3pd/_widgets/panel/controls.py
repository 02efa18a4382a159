"""Small controls that the widgets are made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, PushButton, Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QSizePolicy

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


class Message(Label):
    """A few lines of plain text: layer and file names in it are never taken for markup."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._lasting = str(self.value), False

    def say(self, text: str, trouble: bool = False) -> None:
        self.value, self._lasting = text, (text, trouble)
        self.native.setStyleSheet("color: #f76707" if trouble else "")

    def interject(self, trouble: str) -> None:
        """Say something that `retract` takes back."""
        lasting = self._lasting
        self.say(trouble, True)
        self._lasting = lasting

    def retract(self) -> None:
        self.say(*self._lasting)


class Fold(Container):
    """Controls under a heading, folded away at first."""

    def __init__(self, title: str, widgets: Sequence[Widget]) -> None:
        super().__init__(labels=False)
        self._title, self.content = title, stack(*widgets)
        self.content.margins = (8, 0, 0, 4)
        self.heading = button(title, "Show or hide these controls.", self.toggle)
        self.heading.native.setStyleSheet("text-align: left; background: transparent")
        self.extend([self.heading, self.content])
        _tighten(self)
        self.toggle()

    def toggle(self) -> None:
        unfold = self.heading.text.startswith("▸")
        self.content.visible = unfold
        self.heading.text = ("▾ " if unfold else "▸ ") + self._title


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
