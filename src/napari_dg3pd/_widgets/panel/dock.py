"""Keeps the widgets within a small screen: each one scrolls, and several share a dock as tabs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Container, Widget
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QSizePolicy,
    QTabBar,
)

PLUGIN = "napari-dg3pd"
WIDTH, NARROWEST_CONTROL, STATUS_HEIGHT = 350, 100, 116
LOWEST = 170
SCROLL_AREA = "dg3pd-scroll-area"


class WheelGuard(QObject):
    """Lets the wheel scroll the dock, where it would silently change the value under the mouse."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel:
            event.ignore()
            return True
        return False


class _FittingArea(QScrollArea):
    """It asks for the height of its content, and leaves the rest to the status."""

    def sizeHint(self) -> QSize:
        content: Any = self.widget()
        return QSize(WIDTH, content.sizeHint().height() + 2 * self.frameWidth())

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            _soon(self, self.updateGeometry)
        return super().eventFilter(watched, event)


def put_in_scroll_area(
    widget: Container, body: Container, pinned: Container, foot: Container
) -> None:
    """What is `pinned` stays in view between the body and the foot, which both scroll.

    magicgui's own scroll area is left behind when napari docks a widget.
    """
    widget.extend([body, pinned, foot])
    widget.margins = (0, 0, 0, 0)
    layout = widget.native.layout()
    layout.setSpacing(0)
    for part, name, place, stretch in [(body, SCROLL_AREA, 0, 0), (foot, "", 2, 1)]:
        part.margins = (6, 2, 6, 2)
        part.native.layout().addStretch()
        area: Any = _FittingArea() if part is body else QScrollArea()
        area.setObjectName(name)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setWidgetResizable(True)
        area.setMinimumSize(WIDTH, STATUS_HEIGHT)
        area.setWidget(part.native)
        layout.insertWidget(place, area, stretch)
    area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
    # A new dock lies under the others until it becomes a tab, and must not stretch the window.
    widget.native.setMinimumHeight(LOWEST)
    pinned.margins = (6, 2, 6, 2)
    pinned.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
    guard = WheelGuard(area)
    find = widget.native.findChildren
    for control in find(QAbstractSpinBox) + find(QComboBox):
        control.installEventFilter(guard)
        control.setMinimumWidth(NARROWEST_CONTROL)  # or the widest value would decide


def open_widget(viewer: Any, name: str) -> None:
    dock = viewer.window.add_plugin_dock_widget(PLUGIN, name)[0]
    dock.show()
    dock.raise_()


def scroll_to(widget: Container, control: Widget) -> None:
    """Bring a control that has just appeared to the top of the dock, once it has been laid out."""
    area = widget.native.findChild(QScrollArea, SCROLL_AREA)
    _soon(area, lambda: area.verticalScrollBar().setValue(control.native.y()), 150)


def join_tabs(widget: Container) -> None:
    """Once napari has placed the widget's dock, make it a tab beside the plugin's other docks."""
    dock = widget.native.parent()
    if isinstance(dock, QDockWidget):
        _soon(dock, lambda: _tabify(dock))


def _soon(owner: Any, act: Callable[[], None], milliseconds: int = 20) -> None:
    """Act when Qt has done its layout, unless the owner has been deleted by then."""
    timer = QTimer(owner)
    timer.timeout.connect(timer.stop)
    timer.timeout.connect(timer.deleteLater)
    timer.timeout.connect(act)
    timer.start(milliseconds)


def _tabify(dock: QDockWidget) -> None:
    window = dock.parent()
    if not isinstance(window, QMainWindow):
        return
    dock.setWindowTitle(dock.windowTitle().partition(" ")[0])  # seven full names fit no row of tabs
    others = [
        other
        for other in window.findChildren(QDockWidget)
        if other.findChild(QScrollArea, SCROLL_AREA) is not None
        and not (other is dock or other.isHidden() or other.isFloating())
    ]
    if others:
        most_tabs = max(others, key=lambda other: len(window.tabifiedDockWidgets(other)))
        window.tabifyDockWidget(most_tabs, dock)
        for bar in window.findChildren(QTabBar):
            if dock.windowTitle() in map(bar.tabText, range(bar.count())):
                bar.setElideMode(Qt.TextElideMode.ElideNone)
                bar.setUsesScrollButtons(True)
                bar.setStyleSheet("QTabBar::tab { padding: 3px 2px; min-width: 0; font-size: 8pt }")
        dock.show()
        dock.raise_()
