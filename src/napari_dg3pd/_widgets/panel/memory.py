"""Brings back the settings that the user changed by hand when a widget was last open."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, LineEdit
from napari.settings import get_settings

from ..._files.settings_file import load_settings, save_settings
from ..._settings import SPECS
from .form import Form, read_control


class Memory:
    """It keeps a settings file beside napari's own, and nothing if napari keeps none.

    What a program sets is not kept, and nor is what is chosen from each image, as a noise level is.
    """

    def __init__(self, form: Form, widget_name: str) -> None:
        config = get_settings().config_path
        self._path = config and Path(config).parent / "napari-dg3pd" / f"{widget_name}.json"
        self._form, self._recalled = form, dict[str, Any]()
        own = {
            name: each for name, each in form.controls.items() if SPECS[name].default is not None
        }
        with suppress(OSError, ValueError):  # there is none yet, or another release wrote it
            stored = load_settings(self._path) if self._path else {}
            self._recalled = {name: stored[name] for name in own if name in stored}
        self._by_hand = set(self._recalled)
        form.set(self._recalled)
        for name, control in own.items():
            note = partial(self._note, name)
            if isinstance(control, ComboBox):
                control.native.activated.connect(note)
            elif isinstance(control, CheckBox):
                control.native.clicked.connect(note)
            else:
                control.native.editingFinished.connect(note)
                if not isinstance(control, LineEdit):  # its arrows finish no editing
                    control.native.valueChanged.connect(partial(self._note_step, name))

    def reminder(self) -> str:
        """A sentence that names what has been brought back and is still in force."""
        now = self._values()
        kept = [SPECS[name].label for name, was in self._recalled.items() if now.get(name) == was]
        return f"Kept from last time: {', '.join(kept)}." if kept else ""

    def forget(self) -> None:
        self._by_hand, self._recalled = set(), {}
        self._store()

    def _note(self, name: str, *_: object) -> None:
        self._by_hand.add(name)
        self._store()

    def _note_step(self, name: str, *_: object) -> None:
        if self._form.controls[name].native.hasFocus():
            self._note(name)

    def _values(self) -> dict[str, Any]:
        values = {}
        for name in sorted(self._by_hand & self._form.changed()):
            with suppress(TypeError, ValueError):  # the status line tells of it
                values[name] = read_control(self._form.controls[name], SPECS[name])
        return values

    def _store(self) -> None:
        if self._path:
            with suppress(OSError, ValueError):  # a full disk must not stop the work
                self._path.parent.mkdir(parents=True, exist_ok=True)
                save_settings(self._path, self._values())
