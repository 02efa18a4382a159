"""Put trained networks into the package, once they have measured better.

    python scripts/training/ship.py FOLDER/denoiser-1.onnx ...

This raises the version of the weights, and notes in `versions.json` the commands behind each file.
"""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

from napari_dg3pd._method.networks import WEIGHTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="+", type=Path)
    record = WEIGHTS / "versions.json"
    versions = json.loads(record.read_text(encoding="utf-8"))
    for path in parser.parse_args().networks:
        name = path.stem.rpartition("-")[0]
        for suffix in (".onnx", ".probe.npz"):
            shutil.copyfile(path.with_suffix(suffix), WEIGHTS / f"{name}{suffix}")
        versions["commands"][name] = json.loads(path.with_suffix(".json").read_text("utf-8"))
    versions["version"] = str(int(versions["version"]) + 1)
    record.write_text(json.dumps(versions, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
