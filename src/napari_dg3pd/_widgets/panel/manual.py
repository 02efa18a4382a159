"""Shows the manual, which is installed with the package, so that it needs no network."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, QUrl
from qtpy.QtWidgets import QLabel, QTextBrowser, QWidget

_PACKAGES = Path(__file__).parents[3]
_FOLDERS = (_PACKAGES.parent / "docs", _PACKAGES / "napari_dg3pd_manual")  # checkout, wheel


def help_link(name: str = "widgets.md") -> QLabel:
    link = QLabel('<a href="manual" style="color: #3d9bf5">Help</a>')
    link.setObjectName("help")
    link.setToolTip("Open the manual.")
    link.linkActivated.connect(lambda: _open(link, name))
    return link


def _open(owner: QWidget, name: str) -> None:
    browser: Any = owner.findChild(QTextBrowser) or QTextBrowser(owner)
    browser.setWindowFlag(Qt.WindowType.Window)
    browser.setWindowTitle("DG3PD manual")
    browser.setOpenExternalLinks(True)
    browser.setStyleSheet("background: white; color: black; padding: 12px")
    page = next((folder / name for folder in _FOLDERS if (folder / name).is_file()), None)
    if page is None:
        browser.setPlainText("The manual is missing; install napari-dg3pd again.")
    else:
        browser.setSource(QUrl.fromLocalFile(str(page)))
    browser.resize(900, 620)
    browser.show()
    browser.raise_()
