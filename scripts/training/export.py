"""Networks to ONNX files and back. Weights are stored at half precision, under their own names."""

from __future__ import annotations

import copy
import io
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn

_OPSET, _HALF = 17, ".half"


def export(
    network: nn.Module, inputs: dict[str, torch.Tensor], outputs: list[str], path: Path
) -> None:
    """The last two axes of each input may have any length.

    Beside the file goes a probe: these inputs, and what PyTorch itself makes of them.
    """
    network = copy.deepcopy(network).eval().requires_grad_(False)
    for weights in network.parameters():
        weights.data = weights.data.half().float().contiguous()
    inputs = {name: each.half().float().contiguous() for name, each in inputs.items()}
    axes = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in inputs}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network, tuple(inputs.values()), file := io.BytesIO(), input_names=list(inputs),
            output_names=outputs, dynamic_axes=axes, opset_version=_OPSET, dynamo=False,
            do_constant_folding=False,
        )  # fmt: skip
    model, names = onnx.load_from_string(file.getvalue()), dict(network.named_parameters())
    for stored in model.graph.initializer:
        if (name := stored.name) in names:
            stored.CopyFrom(numpy_helper.from_array(names[name].half().numpy(), name + _HALF))
            cast = helper.make_node("Cast", [name + _HALF], [name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
    for answer in model.graph.output:
        answer.type.tensor_type.ClearField("shape")
    for node in model.graph.node:
        node.doc_string = ""  # it would tell where the scripts lay
    onnx.save(model, partial := path.with_suffix(".part"))
    partial.replace(path)
    answers = network(*inputs.values())
    answers = answers if isinstance(answers, tuple) else (answers,)
    probe = {f"in_{name}": each.half().numpy() for name, each in inputs.items()}
    probe |= {f"out_{name}": each.numpy() for name, each in zip(outputs, answers, strict=True)}
    np.savez_compressed(path.with_suffix(".probe.npz"), **probe)


def load(network: nn.Module, path: Path) -> None:
    """Give a network the weights of an exported one, which may have fewer layers and inputs."""
    stored = {each.name: numpy_helper.to_array(each) for each in onnx.load(path).graph.initializer}
    for name, weights in network.named_parameters():
        if (own := stored.get(name + _HALF)) is not None:
            weights.data.zero_()[tuple(map(slice, own.shape))] = torch.tensor(own).float()
        elif name.endswith("second.weight"):  # a new block changes little at first
            weights.data *= 0.1
