"""The controls for the settings, built from their declarations."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, LineEdit, SpinBox, Widget

from ..._api.notes import in_words
from ..._settings import SPECS, Spec
from .controls import Fold, labelled, mark

HEADINGS = {
    "general": "General",
    "decomposition": "Decomposition",
    "region": "Texture region",
    "inpainting": "Texture inpainting",
    "denoising": "Texture denoising",
}
PLAIN_WORDS = {
    "refined": "best picture",
    "paper": "as in the paper",
    "normal": "full",
    "fast": "quick",
    "planes": "each alone",
    "separate": "each alone",
    "joint": "jointly",
    "auto": "automatic",
    "input": "as the input",
}
AUTOMATIC = "automatic"
LARGEST_INTEGER = 2**31 - 1  # that Qt holds

Names = set[str]


class Form:
    """Controls for some of the settings. Others that it is given are kept, for saving again."""

    def __init__(self, names: Collection[str]) -> None:
        self.controls = {name: _control(name, SPECS[name]) for name in names}
        self._others: dict[str, Any] = {}
        self._folds: list[tuple[Fold, Collection[str]]] = []
        self._hidden: set[str] = set()
        self.reset()
        for control in self.controls.values():
            control.changed.connect(self._mark_changes)

    def in_view(self) -> list[Any]:
        return [control for name, control in self.controls.items() if not SPECS[name].advanced]

    def more_settings(
        self, names: Collection[str], first: Sequence[Widget] = (), last: Sequence[Widget] = ()
    ) -> Fold:
        """A fold for these settings, with one for each stage in it if there are several.

        Those whose controls are among `first` lie there instead.
        """
        groups: dict[str, list[str]] = {}
        for name in names:
            if not any(each is self.controls[name] for each in first):
                groups.setdefault(SPECS[name].group, []).append(name)
        rows: list[Widget] = [labelled(*first)] if first else []
        for group, own in groups.items():
            controls = labelled(*(self.controls[name] for name in own))
            several = len(groups) > 1
            rows.append(self._fold(HEADINGS[group], own, [controls]) if several else controls)
        return self._fold("More settings", names, [*rows, *last])

    def show_only(self, names: Collection[str]) -> None:
        """Hide the other controls, and the folds that hold none of these."""
        self._hidden = self.controls.keys() - names
        for name, control in self.controls.items():
            control.visible = name in names
        for fold, own in self._folds:
            fold.visible = not self._hidden.issuperset(own)
        self._mark_changes()

    def changed(self) -> Names:
        """Those whose controls hold something else than the default."""
        return {name for name, each in self.controls.items() if not _is_default(each, SPECS[name])}

    def _fold(self, title: str, names: Collection[str], rows: Sequence[Widget]) -> Fold:
        self._folds.append((Fold(title, rows), names))
        self._mark_changes()
        return self._folds[-1][0]

    def _mark_changes(self) -> None:
        changed = self.changed()
        for name, control in self.controls.items():
            mark(control, name in changed)
        for fold, own in self._folds:
            count = len(changed.intersection(own) - self._hidden)
            fold.annotate(f"({count} changed)" if count else "")

    def values(self) -> dict[str, Any]:
        """What the controls hold. Raises an error that names the control if one is wrong."""
        return {name: read_control(control, SPECS[name]) for name, control in self.controls.items()}

    def to_save(self) -> dict[str, Any]:
        return self._others | self.values()

    def set(self, settings: Mapping[str, Any]) -> None:
        """Show `settings`, and the defaults of those that it leaves out."""
        self._others = {name: settings[name] for name in settings if name not in self.controls}
        for name, control in self.controls.items():
            value = settings.get(name, SPECS[name].default)
            if isinstance(control, LineEdit):
                value = _as_typed(value)
            control.value = value

    def reset(self) -> None:
        self.set({})

    def show_estimates(self, estimates: Mapping[str, Any]) -> None:
        """Put what a run chose, in grey, into the fields that were left to it."""
        for name, control in self.controls.items():
            if isinstance(control, LineEdit) and SPECS[name].default is None:
                known = estimates.get(name) is not None and not control.value.strip()
                suffix = f" ({in_words(estimates[name])})" if known else ""
                control.native.setPlaceholderText(AUTOMATIC + suffix)


def _as_typed(value: Any) -> str:
    """A number, or one for each channel, with all its digits."""
    numbers = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return ", ".join(str(number).removesuffix(".0") for number in numbers)


def _control(name: str, spec: Spec) -> Any:
    # The paragraph tag makes Qt wrap the tooltip.
    options: dict[str, Any] = {"name": name, "label": spec.label, "tooltip": f"<p>{spec.help}</p>"}
    low, high = spec.limits[0], min(spec.limits[1], LARGEST_INTEGER)
    if spec.kind is bool:
        return CheckBox(**options)
    if spec.kind is str:
        for value in PLAIN_WORDS.keys() & set(spec.choices):
            plain = options["tooltip"].replace(f"'{value}'", f"'{PLAIN_WORDS[value]}'")
            options["tooltip"] = plain
        return ComboBox(choices=[(PLAIN_WORDS.get(v, v), v) for v in spec.choices], **options)
    if spec.default is not None and spec.kind is int:
        return SpinBox(value=spec.default, min=low, max=high, step=1 + spec.odd, **options)
    if spec.default is not None and not spec.advanced:
        box = FloatSpinBox(value=spec.default, min=low, max=high, step=0.1, **options)
        box.native.setDecimals(3)
        return box
    # A spin box has fixed decimals and no empty state; a noise level may be 3e-10, or automatic.
    field = LineEdit(**options)
    field.native.setPlaceholderText(AUTOMATIC if spec.default is None else "")
    return field


def _is_default(control: Any, spec: Spec) -> bool:
    try:
        return bool(read_control(control, spec) == spec.default)
    except (TypeError, ValueError):
        return False


def read_control(control: Any, spec: Spec) -> Any:
    value = control.value
    if isinstance(control, LineEdit):
        text = value.strip()
        try:
            value = spec.parse(text) if text else None
        except ValueError:
            value = text
        if value is None and spec.default is not None:
            raise ValueError(f"{spec.label} is empty, but must be {spec.allowed}.")
    return spec.check(spec.label, value)
