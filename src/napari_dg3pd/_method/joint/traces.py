"""What the stages leave behind of one plane, from which its error can be told."""

from __future__ import annotations

from dataclasses import dataclass

from ..._arrays import Array
from ..measure.calibration import Calibration


@dataclass(frozen=True)
class Traces:
    """Planes are (channels, rows, columns), stabilised and decorrelated, but not whitened."""

    calibration: Calibration
    estimate: Array
    observed: Array
    earlier: list[Array]  # from the first sketch to what the last stages were given
    noise: Array  # made up, and as strong as the real noise; zero if there were no twins
    passed: Array  # how the estimate answers to that noise
    known: Array
    depth: Array  # of the holes, less what the planes nearby have seen
    repeating: Array  # where close copies were found
    smoothing: float  # 0 if known pixels stay as they are
    fast: bool
