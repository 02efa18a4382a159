"""Words on the canvas that say which side shows what."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QLabel

_STYLE = "background: #202020; color: white; padding: 3px; font-weight: bold"
_TOP = 8  # screen pixels


class Captions(QObject):
    """Two captions that meet at a dividing line. If it can be dragged, `moved` is told where."""

    def __init__(self, canvas: Any, moved: Callable[[float], None] | None = None) -> None:
        super().__init__(canvas)
        self._canvas, self._moved, self._share = canvas, moved, 0.5
        self._parts: list[Any] = [QLabel(canvas) for _ in range(3)]
        self.left, self.right, self._line = self._parts
        for part in self._parts:
            part.setTextFormat(Qt.TextFormat.PlainText)
            part.setStyleSheet(_STYLE)
            if moved:
                part.setCursor(Qt.CursorShape.SplitHCursor)
                part.installEventFilter(self)
        self._line.setStyleSheet("background: white; border: 1px solid #202020; padding: 0")
        canvas.installEventFilter(self)

    def show(self, left: str, right: str, share: float = 0.5, line: bool = False) -> None:
        """The line lies at this share of the canvas's width."""
        self.left.setText(f"◀ {left}")
        self.right.setText(f"{right} ▶")
        self._share = share
        self._arrange()
        for part, shown in zip(self._parts, (True, True, line), strict=True):
            part.setVisible(shown)

    def remove(self) -> None:
        with suppress(RuntimeError):  # the viewer has been closed, and took them with it
            self._canvas.removeEventFilter(self)
            for part in self._parts:
                part.hide()
                part.deleteLater()
            self.deleteLater()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if watched is self._canvas:
            if event.type() == QEvent.Type.Resize:
                self._arrange()
            return False
        if event.type() == QEvent.Type.MouseMove and event.buttons() and self._moved:
            self._moved(watched.mapToParent(event.pos()).x() / self._canvas.width())
        kinds = QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease
        return event.type() in kinds  # or the image would pan

    def _arrange(self) -> None:
        at = round(self._share * self._canvas.width())
        for caption in (self.left, self.right):
            caption.adjustSize()
        self.left.move(at - 2 - self.left.width(), _TOP)
        self.right.move(at + 2, _TOP)
        self._line.setGeometry(at - 2, 0, 4, self._canvas.height())
