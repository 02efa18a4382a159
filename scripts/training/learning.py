"""The loop that trains every network. It saves as it goes, and a stopped run resumes."""

from __future__ import annotations

import argparse
import copy
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from export import load
from numpy.random import Generator
from torch import nn
from unet import Tied

from napari_dg3pd._method.networks import WEIGHTS

Loss = Callable[[nn.Module, Generator], dict[str, torch.Tensor]]  # its parts are summed
_WARM_UP, _MEMORY, _SAVE_EVERY = 60, 200, 250  # steps; weights are averaged over the second
_MOMENTUM, _DECAY = 0.9, 0.03


def arguments(description: str, steps: int, rate: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="for examples and the saved state")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--rate", type=float, default=rate, help="of learning, at first")
    parser.add_argument("--last-rate", type=float, default=0, help="which it falls to")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--start", default="shipped", help="'shipped', 'random', or an ONNX file from another run"
    )
    return parser


def started(make: Callable[[], nn.Module], options: argparse.Namespace) -> nn.Module:
    """The network that a run starts from. Beside its results go the commands that lead to them."""
    torch.manual_seed(options.seed)
    network, name, commands = make(), options.network, []
    if options.start == "shipped":
        load(network, WEIGHTS / f"{name}.onnx")
        commands = json.loads((WEIGHTS / "versions.json").read_text("utf-8"))["commands"][name]
    elif options.start != "random":
        load(network, Path(options.start))
        commands = json.loads(Path(options.start).with_suffix(".json").read_text("utf-8"))
    told = vars(options) | {"start": "random" if options.start == "random" else "PREVIOUS"}
    flags = [f"--{key.replace('_', '-')} {told[key]}" for key in told if key != "folder"]
    commands.append(" ".join([Path(sys.argv[0]).name, "FOLDER", *flags]))
    _result(options).with_suffix(".json").write_text(json.dumps(commands), "utf-8")
    return network


def _result(options: argparse.Namespace) -> Path:
    return options.folder / f"{options.network}-{options.seed}.onnx"


def orthogonalised(gradient: torch.Tensor) -> torch.Tensor:
    """Muon's step (Jordan et al. 2024). PyTorch's own crawls on processors without bfloat16."""
    flat = gradient.flatten(1) / (gradient.norm() + 1e-9)
    wide = flat if len(flat) <= flat.shape[1] else flat.T
    for _ in range(5):
        gram = wide @ wide.T
        wide = 3.4445 * wide + (2.0315 * gram @ gram - 4.775 * gram) @ wide
    flat = wide if len(flat) <= flat.shape[1] else wide.T
    return 0.2 * max(flat.shape) ** 0.5 * flat.reshape(gradient.shape)


def learn(
    network: nn.Module,
    loss: Loss,
    options: argparse.Namespace,
    save: Callable[[nn.Module, Path], None],
) -> None:
    """It saves the mean of the last weights. Biases and the `last` layers learn by Adam."""
    last, state = network.last, _result(options).with_suffix(".pt")
    torch.set_num_threads(1)  # sums then have one order, and a run can be repeated
    torch.set_flush_denormal(True)
    mean, done = copy.deepcopy(network).requires_grad_(False), 0
    plain = [each for each in network.parameters() if each.ndim < 2 or any(each is p for p in last)]
    matrices = [each for each in network.parameters() if not any(each is p for p in plain)]
    adam = torch.optim.Adam(plain, betas=(0.9, 0.99))
    momenta = list(map(torch.zeros_like, matrices))
    if state.exists():
        done, momenta, *states = torch.load(state, weights_only=False)
        for part, stored in zip((network, mean, adam), states, strict=True):
            part.load_state_dict(stored)
    history, start = [], time.perf_counter()
    for step in range(done + 1, options.steps + 1):
        parts = loss(network, np.random.default_rng([options.seed, step]))
        sum(parts.values()).backward()
        history.append([each.item() for each in parts.values()])
        rate = min(step / _WARM_UP, 1) * np.interp(
            step, (0, options.steps), (options.rate, options.last_rate)
        )
        with torch.no_grad():
            for layer in network.modules():
                if isinstance(layer, Tied):
                    layer.weight.grad = layer.tied(layer.weight.grad)
            if nn.utils.clip_grad_norm_(network.parameters(), 1).isfinite():
                for weights, momentum in zip(matrices, momenta, strict=True):
                    ahead = weights.grad + _MOMENTUM * momentum.mul_(_MOMENTUM).add_(weights.grad)
                    weights.mul_(1 - _DECAY * rate).sub_(orthogonalised(ahead), alpha=rate)
                adam.param_groups[0]["lr"] = rate / 4
                adam.step()
            network.zero_grad()
            for average, weights in zip(mean.parameters(), network.parameters(), strict=True):
                average.lerp_(weights, 1 / min(1 + step / 10, _MEMORY))
        if step % _SAVE_EVERY == 0 or step == options.steps:
            for layer in (*network.modules(), *mean.modules()):
                if isinstance(layer, Tied):  # rounding loosens the ties
                    layer.weight.data.copy_(layer.tied(layer.weight.data))
            states = [part.state_dict() for part in (network, mean, adam)]
            torch.save([step, momenta, *states], partial := state.with_suffix(".part"))
            partial.replace(state)
            means = (
                f"{name} {value:.3f}"
                for name, value in zip(parts, np.mean(history, 0), strict=True)
            )
            print(f"step {step}, {time.perf_counter() - start:.0f} s:", *means, flush=True)
            history.clear()
            save(mean, _result(options))
