"""Rewrite the tables in docs/settings.md from the settings' declarations."""

import argparse
import json
import sys
from pathlib import Path

from napari_dg3pd._settings import PAPER, REFINED, SPECS, SPLIT

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
MARK = "<!-- The rest of this page is written by scripts/settings_table.py. -->\n"
TITLES = {
    "region": "Texture region",
    "inpainting": "Texture inpainting",
    "denoising": "Texture denoising",
}
ACTS = {
    REFINED | PAPER: "both",
    REFINED: "`refined`",
    PAPER: "`paper`",
    SPLIT: "`paper`, parts",
}


def tables() -> str:
    lines = []
    for group in dict.fromkeys(spec.group for spec in SPECS.values()):
        lines += ["", f"## {TITLES.get(group, group.capitalize())}", ""]
        lines += ["| Name | In napari | Default | Allowed | Acts on | Meaning |", "|---" * 6 + "|"]
        for name, spec in SPECS.items():
            if spec.group == group:
                cells = [
                    f"`{name}`",
                    spec.label,
                    f"`{json.dumps(spec.default)}`",
                    spec.allowed,
                    ACTS[spec.acts],
                    spec.help,
                ]
                lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="only fail if the page is out of date")
    old = PAGE.read_text(encoding="utf-8")
    new = old[: old.index(MARK)] + MARK + tables()
    if not parser.parse_args().check:
        PAGE.write_text(new, encoding="utf-8", newline="\n")
    elif new != old:
        sys.exit("docs/settings.md is out of date; run: python scripts/settings_table.py")


if __name__ == "__main__":
    main()
