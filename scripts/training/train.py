"""Train the noise meter, a denoiser or the detector of damage on generated images.

    pip install --group training
    python scripts/training/train.py FOLDER --network denoiser

The network goes to FOLDER/NAME-SEED.onnx every few minutes. The same command resumes a stopped run.
`ship.py` puts a network into the package, once it has measured better.
"""

from __future__ import annotations

from pathlib import Path

import denoiser
import detector
import learning
import meter
import numpy as np
import torch
from export import export
from numpy.random import Generator
from stock import Stock

from napari_dg3pd._method.refined.features import features

# The side of a batch's pictures, and how often it is drawn. A network that sees only small ones
# learns to rely on their borders.
SIDES = {
    "meter": {32: 0.04, 64: 0.12, 96: 0.24, 128: 0.35, 160: 0.15, 192: 0.1},
    "denoiser": {48: 0.03, 96: 0.5, 128: 0.37, 192: 0.1},
}
SIDES["fast-denoiser"] = SIDES["denoiser"]
SIDES["detector"] = {32: 0.03, 64: 0.2, 96: 0.5, 128: 0.2, 160: 0.07}
KINDS = {
    "meter": (meter, meter.Meter),
    "detector": (detector, detector.Detector),
    "denoiser": (denoiser, denoiser.Denoiser),
    "fast-denoiser": (denoiser, lambda: denoiser.Denoiser(denoiser.FAST_LEVELS)),
}


def save(network: torch.nn.Module, stock: Stock, path: Path) -> None:
    rng = np.random.default_rng(1)
    if isinstance(network, meter.Meter):
        inputs = dict(zip(["planes", "cells"], meter.example(stock, 48, rng), strict=False))
        outputs = ["variances", "bands", "tails", "doubt"]
    elif isinstance(network, detector.Detector):
        inputs, outputs = {"shown": detector.example(stock, 32, rng)[0]}, ["odds"]
    else:
        shown = features(denoiser.example(stock, 32, rng)[0])
        inputs = {"shown": shown.shown, "removable": shown.removable, "unit": shown.unit[None]}
        outputs = ["plain", "coloured", "error"]
    export(
        network, {name: torch.tensor(each[None]) for name, each in inputs.items()}, outputs, path
    )


def main() -> None:
    parser = learning.arguments(__doc__.splitlines()[0], steps=20_000, rate=4e-3)
    parser.add_argument("--network", choices=list(KINDS), required=True)
    parser.add_argument("--pixels", type=int, default=60_000, help="in a step")
    parser.add_argument("--grainy", type=float, default=0.45, help="the share of such scenes")
    parser.add_argument(
        "--caution", type=float, default=0.33, help="how much the meter prefers too little noise"
    )
    options = parser.parse_args()
    name, stock = options.network, Stock(options.folder, options.grainy)
    (kind, make), sides = KINDS[name], SIDES[name]
    network = learning.started(make, options)

    def loss(network: torch.nn.Module, rng: Generator) -> dict[str, torch.Tensor]:
        side = int(rng.choice(list(sides), p=list(sides.values())))
        count = round(options.pixels / max(side, 80) ** 2)
        batch = [kind.example(stock, side, rng) for _ in range(count)]
        return kind.loss(network, batch, *([options.caution] if kind is meter else []))

    learning.learn(network, loss, options, lambda mean, path: save(mean, stock, path))


if __name__ == "__main__":
    main()
