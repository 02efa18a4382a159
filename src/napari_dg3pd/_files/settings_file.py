"""The settings file: versioned JSON that the functions, the command and the widgets share."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._settings import SPECS, Settings
from .atomic import staging

FORMAT_VERSION = 1
_LARGEST = 2**20  # bytes
_EXAMPLE = '{"format_version": 1, "settings": {"sigma": 10}}'


def load_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read and check a settings file.

    Parameters
    ----------
    path : str or path
        A file as `save_settings` writes it, in UTF-8, UTF-16 or UTF-32.

    Returns
    -------
    dict
        The settings that the file names, to be passed as keywords to any of the functions.

    Raises
    ------
    ValueError
        If the file is not a settings file, or a setting is unknown or out of range.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from napari_dg3pd import load_settings
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "settings.json")
    ...     _ = path.write_text('{"format_version": 1, "settings": {"sigma": 10}}')
    ...     load_settings(path)
    {'sigma': 10.0}
    """
    with open(path, "rb") as file:
        content = file.read(_LARGEST)
    try:
        return _checked(_settings_in(_parse(content)))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def save_settings(path: str | os.PathLike[str], settings: Mapping[str, Any]) -> None:
    """Check settings and write them to a file, replacing it if it exists.

    Parameters
    ----------
    path : str or path
        The file to write.
    settings : mapping
        Settings by name, such as the `settings` of a result. Those left out keep their defaults.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from napari_dg3pd import load_settings, save_settings
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fingerprints.json")
    ...     save_settings(path, {"single_region": True})
    ...     load_settings(path)
    {'single_region': True}
    """
    document = {"format_version": FORMAT_VERSION, "settings": _checked(settings)}
    target = Path(path).resolve()
    with staging(target.parent) as folder:
        draft = folder / target.name
        draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")
        draft.replace(target)


def _checked(settings: Mapping[str, Any]) -> dict[str, Any]:
    checked = Settings.from_options(settings)
    return {name: getattr(checked, name) for name in settings}


def _parse(content: bytes) -> Any:
    try:
        return json.loads(content, object_pairs_hook=_without_repeats, parse_float=_number)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"This is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}); "
            f"it should look like {_EXAMPLE}."
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise ValueError("This is not JSON text; save the settings as JSON in UTF-8.") from None


def _number(text: str) -> float | int:
    """Some programs write 15 as 15.0, which is still a whole number."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for typed, value in pairs:
        name = re.sub(r"[\s_-]+", "_", typed.strip().lower())
        if name in entries:
            raise ValueError(f"{name!r} is given twice; remove one of them.")
        entries[name] = value
    return entries


def _settings_in(document: Any) -> dict[str, Any]:
    version = document.get("format_version") if isinstance(document, dict) else None
    with suppress(ValueError):
        version = _number(version) if isinstance(version, str) else version
    if version not in (None, FORMAT_VERSION):
        raise ValueError(
            f"format_version is {version!r}, but only the number {FORMAT_VERSION} is understood; "
            "if a newer release wrote the file, update napari-dg3pd."
        )
    if version is None or not isinstance(document.get("settings"), dict):
        raise ValueError(f"This is not a settings file; it should look like {_EXAMPLE}.")
    if strays := document.keys() - {"format_version", "settings"}:
        raise ValueError(f'{min(strays)!r} is outside "settings"; move it inside, or remove it.')
    return {name: _as_meant(name, value) for name, value in document["settings"].items()}


def _as_meant(name: str, value: Any) -> Any:
    """Read text as a field of the widget would. What makes no sense is left for the check."""
    if isinstance(value, str) and re.fullmatch(r"\s*\d+,\d+\s*", value):
        return value  # a decimal comma, or two channels
    if isinstance(value, list):
        return [_as_meant(name, each) for each in value]
    if (spec := SPECS.get(name)) and (isinstance(value, str) or spec.kind is bool):
        with suppress(ValueError):
            return spec.parse(str(value))
    return value
