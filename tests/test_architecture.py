"""The import rules of docs/architecture.md, and one meaning for each name of a type."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import napari_dg3pd

ROOT = Path(napari_dg3pd.__file__).parent
WIDGETS = set(re.findall(r"\._widgets\.(\w+):", (ROOT / "napari.yaml").read_text()))
# For each folder, its members from the bottom up. A member imports only from lower levels.
LEVELS = {
    "": [
        {"_settings", "_progress", "_version", "_arrays"},
        {"_method", "_files"},
        {"_engine"},
        {"_api"},
        {"analysis", "_samples", "_jobs"},
        {"_widgets", "_cli", "__init__"},
    ],
    "_method": [
        {"kernels", "conventions", "__init__"},
        {"filters", "networks"},
        {"measure"},
        {"damage", "stripes", "ridges"},
        {"trust"},
        {"paper", "stacks"},
        {"refined"},
        {"operations"},
    ],
    "_widgets": [{"layers", "__init__"}, {"panel"}, WIDGETS],
}


def modules():
    """Yield each module's dotted name within the package, and its syntax tree."""
    for path in ROOT.rglob("*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        yield name, ast.parse(path.read_text(encoding="utf-8"))


def imports():
    """Yield each import as (the module that it is in, the full name of what it imports)."""
    for module, tree in modules():
        package = f"napari_dg3pd.{module}".rpartition(".")[0]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((module, f"{origin}.{alias.name}") for alias in node.names)


def member(name, folder):
    """The member of `folder` that a dotted name lies in, if any."""
    prefix = f"{folder}." if folder else ""
    return name.removeprefix(prefix).split(".")[0] if name.startswith(prefix) else None


OWN = {
    (module, name.removeprefix("napari_dg3pd."))
    for module, name in imports()
    if name.startswith("napari_dg3pd.")
}


@pytest.mark.parametrize(
    ("folder", "example"),
    [
        ("", ("_api", "_method")),
        ("_method", ("refined", "paper")),
        ("_widgets", ("panel", "layers")),
    ],
)
def test_imports_point_down(folder, example):
    level = {name: height for height, names in enumerate(LEVELS[folder]) for name in names}
    assert {member(module, folder) for module, _ in modules()} - {None} == level.keys()
    pairs = {(member(module, folder), member(name, folder)) for module, name in OWN}
    assert example in pairs
    assert not [(a, b) for a, b in pairs if a and b and a != b and level[a] <= level[b]]


def test_only_the_widgets_import_qt_or_napari():
    gui = {"qtpy", "napari", "magicgui"}
    users = {member(module, "") for module, name in imports() if member(name, "") in gui}
    assert users == {"_widgets"}


def test_the_method_is_reached_only_through_its_operations():
    users = {module for module, name in OWN if member(name, "_method") in {"paper", "refined"}}
    assert {member(module, "") for module in users} == {"_method"}
    used = {member(name, "_method") for module, name in OWN if member(module, "_engine")}
    assert used == {
        None,
        "operations",
        "conventions",
        "filters",
        "kernels",
    }  # the last two are tools


def test_the_widgets_ask_the_api_and_drive_neither_engine_nor_method():
    used = {member(name, "") for module, name in OWN if member(module, "_widgets")}
    assert "_api" in used
    assert not used & {"_engine", "_method"}


def test_no_modules_of_the_widgets_import_each_other():
    """Imports for annotations and inside functions count too."""
    needs = {module: set() for module, _ in modules() if member(module, "_widgets")}
    for module, name in OWN:
        if module in needs:
            needs[module] |= {name, name.rpartition(".")[0]} & needs.keys()
    order = list(TopologicalSorter(needs).static_order())  # it raises an error that names a cycle
    assert order.index("_widgets.panel.workbench") < order.index("_widgets.panel.compare_tools")


def test_the_engine_reads_no_setting():
    assert not [name for module, name in OWN if member(module, "_engine") and "_settings" in name]
    for module, tree in modules():
        if member(module, "_engine"):
            assert "settings" not in {getattr(node, "attr", None) for node in ast.walk(tree)}


def test_no_class_or_type_alias_means_two_things():
    meanings = defaultdict(set)
    for module, tree in modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                meanings[node.name.lstrip("_")].add(f"{module}:{node.lineno}")
        for node in tree.body:
            if isinstance(node, ast.Assign):
                name = ast.unparse(node.targets[0]).lstrip("_")
                if re.fullmatch(r"([A-Z][a-z]+)+", name):
                    meanings[name].add(ast.unparse(node.value))
    assert {"Settings", "Callback"} <= meanings.keys()
    assert not {name: found for name, found in meanings.items() if len(found) > 1}
