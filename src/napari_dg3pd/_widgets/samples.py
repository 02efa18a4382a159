"""File > Open Sample: each damaged image with its mask, and the clean one hidden under it."""

from __future__ import annotations

import numpy as np

from .. import _samples
from .layers.opening import LayerData
from .layers.outputs import METADATA_KEY, label_look


def challenge() -> list[LayerData]:
    return _layers("challenge", _samples.challenge())


def fingerprint() -> list[LayerData]:
    return _layers("synthetic print", _samples.fingerprint())


def micrograph() -> list[LayerData]:
    return _layers("micrograph", _samples.micrograph())


def volume() -> list[LayerData]:
    return _layers("nuclei", _samples.volume())


def _layers(name: str, sample: _samples.Sample) -> list[LayerData]:
    look = {"contrast_limits": (0, 255)}
    clean = {"name": f"{name} truth", "visible": False, "metadata": {METADATA_KEY: {}}}
    damaged = {"name": name, "metadata": {METADATA_KEY: {"sample": name, "sigma": sample.sigma}}}
    return [
        (sample.clean, clean | look, "image"),
        (sample.damaged, damaged | look, "image"),
        (sample.mask.astype(np.uint8), {"name": f"{name} mask", **label_look("mask")}, "labels"),
    ]
