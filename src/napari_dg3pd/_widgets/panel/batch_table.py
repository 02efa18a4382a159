"""The window that lists what happened to each file of a folder."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QFileDialog, QHeaderView, QTableWidget, QTableWidgetItem

from ..._jobs.table import HEADINGS, Row, write_csv
from .controls import TROUBLE, Message, button, row, stack
from .runner import explain
from .workbench import Workbench

_WIDEST = 150  # screen pixels, of a column of names


class BatchTable:
    def __init__(self, bench: Workbench) -> None:
        self.rows: list[Row] = []
        self._folder = Path()
        self.summary = Message()
        self.view: Any = QTableWidget(0, len(HEADINGS))
        self.view.setHorizontalHeaderLabels(HEADINGS)
        self.view.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.view.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        sides: list[Any] = [self.view.verticalHeader(), self.view.horizontalHeader()]
        sides[0].hide()
        sides[0].setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        sides[1].setStretchLastSection(True)
        save = button("Save as CSV…", "Write this table for a spreadsheet.", self._save)
        self.window = stack(row(self.summary, save))
        self.summary.native.parent().layout().setStretch(0, 1)
        self.window.margins = (8, 8, 8, 8)
        self.window.native.layout().addWidget(self.view)
        self.window.native.setParent(bench.native, Qt.WindowType.Window)
        self.window.native.setWindowTitle("DG3PD: the files of the folder")
        self.window.native.resize(1100, 420)

    def show(self, rows: list[Row], summary: str, folder: Path) -> None:
        """Cells are plain text, whatever the files are called."""
        self.rows, self._folder = rows, folder
        self.summary.say(summary)
        self.window.native.hide()  # or each cell would have all rows measured again
        self.view.setRowCount(len(rows))
        for place, cells in enumerate(rows):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                if cells.outcome == "failed" or column == len(cells) - 1:
                    item.setForeground(QColor(TROUBLE))
                self.view.setItem(place, column, item)
        for column in range(len(HEADINGS) - 1):
            self.view.resizeColumnToContents(column)
            self.view.setColumnWidth(column, min(self.view.columnWidth(column), _WIDEST))
        self.window.native.show()
        self.window.native.raise_()

    def _save(self) -> None:
        suggested = str(self._folder / "dg3pd-batch.csv")
        chosen, _ = QFileDialog.getSaveFileName(
            self.window.native, "Save the table", suggested, "CSV (*.csv)"
        )
        if not chosen:
            return
        path = Path(chosen if chosen.lower().endswith(".csv") else chosen + ".csv")
        try:
            if str(path) != chosen and path.exists():
                raise ValueError(f"{path.name} exists; choose it by that name to replace it.")
            write_csv(path, self.rows)
            self.summary.say(f"Saved {path.name}.")
        except (OSError, ValueError) as error:
            self.summary.say(explain(error), trouble=True)
