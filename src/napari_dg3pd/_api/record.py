"""The account of a run that is stored with its results, in files and in layers."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._version import SOFTWARE, __version__

FORMAT_VERSION = 1


def describe(settings: Mapping[str, Any], used: Mapping[str, Any], sigma: Any) -> dict[str, Any]:
    """Return the record of a run, made of nothing but what JSON can hold."""
    record = {
        "format_version": FORMAT_VERSION,
        "software": SOFTWARE,
        "version": __version__,
        "settings": dict(settings),
        "used": dict(used),
        "sigma": sigma,
    }
    text = json.dumps(record, default=lambda array: array.tolist())
    return dict(json.loads(text, parse_constant=lambda _not_finite: None))


def marks_entry(name: str, flags: Any) -> dict[str, str]:
    """The record's entry for a layer that marks pixels."""
    return {"name": name, "sha256": hashlib.sha256(np.packbits(flags).data).hexdigest()}
