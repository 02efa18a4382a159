"""Draws the noise model that the refined method finds in a plane."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._engine import survey
from .._engine.source import Source
from .._progress import Reporter
from .._settings import Settings
from ._plots import SMALL, panels_of

_COLOURS = ("tab:red", "tab:green", "tab:blue")
_POWER_RANGE = 10  # the spectrum's colours reach this many times white noise, and as far below


def plot_noise(source: Source, settings: Settings, report: Reporter) -> Figure:
    """Plot the noise level against brightness, and the noise's spectrum, for the first channels."""
    from .._method.operations.base import Operation

    source.refuse_complex("Plotting the noise")
    group = source.groups[0]
    samples = survey.samples(source, group, report)
    operation = Operation(settings).for_channels(group.channels, source.layout.channel_count, False)
    calibration: Any = operation.calibrated(samples, (), (), report).calibration
    values = np.hstack([plane[:, known] for plane, known in samples]).astype(float)

    figure, (curves, power) = panels_of(2, 1)
    colours = _COLOURS if len(values) > 1 else ["tab:blue"]
    for channel, (noise, colour) in enumerate(zip(calibration.noise, colours, strict=False)):
        low, high = np.quantile(values[channel], [0.001, 0.999])
        levels = np.linspace(low, high, 200)
        variance = noise.variance((levels - calibration.offset.flat[channel]) / calibration.unit)
        curves.plot(levels, calibration.unit * np.sqrt(variance), color=colour)
    curves.set_ylim(0, 1.1 * curves.get_ylim()[1])
    curves.set_title("Noise level", fontsize=SMALL)
    curves.set_xlabel("brightness", fontsize=SMALL)

    if (spectrum := calibration.spectra[0]) is None:  # as a map, it would be an empty square
        power.plot([0, 0.5], [1, 1], color=colours[0])
        power.set(xlim=(0, 0.5), ylim=(0, 2))
        power.set_title("Noise spectrum: flat, as for white noise", fontsize=SMALL)
        power.set_xlabel("cycles a pixel", fontsize=SMALL)
        power.set_ylabel("power over white noise", fontsize=SMALL)
        return figure
    table = np.fft.fftshift(spectrum.table)
    norm = LogNorm(1 / _POWER_RANGE, _POWER_RANGE)
    shown = power.imshow(table, "RdBu_r", norm, extent=(-0.5, 0.5, 0.5, -0.5))
    power.set_title("Noise spectrum", fontsize=SMALL)
    power.set(xticks=(-0.5, 0, 0.5), yticks=(-0.5, 0, 0.5))
    power.set_xlabel("cycles a pixel", fontsize=SMALL)
    bar = figure.colorbar(shown, ax=power, format="%g")
    bar.set_label("power over white noise", fontsize=SMALL)
    bar.ax.tick_params(labelsize=SMALL - 1)
    return figure
