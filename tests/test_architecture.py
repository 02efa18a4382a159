"""Imports point one way, and Qt stays among the widgets."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import napari_dg3pd

ROOT = Path(napari_dg3pd.__file__).parent
LEVELS = [
    {"_settings", "_progress", "_version"},
    {"_method"},
    {"_api"},
    {"analysis", "_samples", "_files"},
    {"_widgets", "_cli", "__init__"},
]
LEVEL = {name: level for level, names in enumerate(LEVELS) for name in names}


def imports():
    """Yield each import as (the part of the package that it is in, the module's name in parts)."""
    for path in ROOT.rglob("*.py"):
        place = path.relative_to(ROOT.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((place[1], alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(place[:-1]))
                yield from ((place[1], [*module.split("."), alias.name]) for alias in node.names)


def test_imports_point_down():
    pairs = {(part, name[1]) for part, name in imports() if name[0] == "napari_dg3pd"}
    assert ("_api", "_method") in pairs
    assert not [(a, b) for a, b in pairs if a != b and LEVEL[a] <= LEVEL[b]]


def test_only_the_widgets_import_qt_or_napari():
    users = {part for part, name in imports() if name[0] in {"qtpy", "napari", "magicgui"}}
    assert users == {"_widgets"}
