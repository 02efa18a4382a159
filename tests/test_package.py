"""What PyPI and a citation manager are given."""

import re
import tomllib
from pathlib import Path

import yaml

from napari_dg3pd import __version__

ROOT = Path(__file__).parents[1]


def test_the_description_for_pypi_needs_no_other_file():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    targets = re.findall(r"\]\(([^)]*)\)", (ROOT / project["readme"]).read_text("utf-8"))
    assert targets
    assert all(each.startswith("https://") for each in targets)
    assert "Framework :: napari" in project["classifiers"]  # the plugin manager looks for it


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__
