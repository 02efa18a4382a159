"""Keeps the widgets within a small screen: each one scrolls, and several share a dock as tabs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QEvent, QObject, QTimer
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
)

WIDTH = 350
SCROLL_AREA = "dg3pd-scroll-area"


class WheelGuard(QObject):
    """Lets the wheel scroll the dock, where it would silently change the value under the mouse."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False


def put_in_scroll_area(widget: Container, body: Container) -> None:
    """magicgui's own scroll area is left behind when napari docks a widget."""
    widget.append(body)
    widget.margins, body.margins = (0, 0, 0, 0), (6, 6, 6, 6)
    body.native.layout().addStretch()
    area: Any = QScrollArea()
    area.setObjectName(SCROLL_AREA)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setMinimumWidth(WIDTH)
    area.setWidget(body.native)
    widget.native.layout().addWidget(area)
    guard = WheelGuard(area)
    for control in area.findChildren(QAbstractSpinBox) + area.findChildren(QComboBox):
        control.installEventFilter(guard)


def scroll_to(widget: Container, control: Widget) -> None:
    """Bring a control that has just appeared to the top of the dock, once it has been laid out."""
    area = widget.native.findChild(QScrollArea, SCROLL_AREA)
    _soon(area, lambda: area.verticalScrollBar().setValue(control.native.y()))


def join_tabs(widget: Container) -> None:
    """Once napari has placed the widget's dock, make it a tab beside the plugin's other docks."""
    dock = widget.native.parent()
    if isinstance(dock, QDockWidget):
        _soon(dock, lambda: _tabify(dock))


def _soon(owner: Any, act: Callable[[], None]) -> None:
    """Act when Qt has done its layout, unless the owner has been deleted by then."""
    timer = QTimer(owner)
    timer.timeout.connect(timer.stop)
    timer.timeout.connect(timer.deleteLater)
    timer.timeout.connect(act)
    timer.start(20)


def _tabify(dock: QDockWidget) -> None:
    window = dock.parent()
    if not isinstance(window, QMainWindow):
        return
    others = [
        other
        for other in window.findChildren(QDockWidget)
        if other.findChild(QScrollArea, SCROLL_AREA) is not None
        and not (other is dock or other.isHidden() or other.isFloating())
    ]
    if others:
        most_tabs = max(others, key=lambda other: len(window.tabifiedDockWidgets(other)))
        window.tabifyDockWidget(most_tabs, dock)
        dock.show()
        dock.raise_()
