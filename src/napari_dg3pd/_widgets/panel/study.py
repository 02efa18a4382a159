"""The work behind the Analyse widget, done in a worker."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import analysis
from ..._api.functions import decompose
from ..._api.interactive import Inputs
from ..._api.record import describe
from ..._progress import Callback, Reporter
from ..._settings import Settings
from ...analysis._baselines import NAMES, available
from ...analysis._noise import plot_noise
from ..layers.cutout import Cutout
from ..layers.outputs import Output
from .workbench import Outcome, without_alpha

PLOTS = (
    "Line profile",
    "Noise",
    "Convergence",
    "Histograms",
    "Frame spectra",
    "The image's filters",
)


@dataclass(frozen=True)
class Findings:
    figures: dict[str, Figure]
    scores: dict[str, dict[str, float]]


@dataclass(frozen=True)
class Study:
    """What was asked for. The cutout holds one plane."""

    cutout: Cutout
    settings: dict[str, Any]
    mask: Callable[[], np.ndarray]
    result: Callable[[], np.ndarray] | None
    reference: Callable[[], np.ndarray] | None
    line: np.ndarray
    with_baselines: bool
    with_filters: bool

    def run(self, progress: Callback) -> Outcome:
        cutout, report = self.cutout, Reporter(progress)
        pixels = cutout.load()
        missing = cutout.missing(pixels, self.mask()).reshape(cutout.shape[-2:])
        image = self._plane(pixels)
        settings = without_alpha(self.settings) if cutout.rgb else self.settings
        options = cutout.options(_relay(report.part(0, 0.5))) | settings
        parts = decompose(image, missing, details=True, **options)
        assert parts.directional is not None

        estimates = {"cartoon + texture": parts.cartoon + parts.texture}
        if self.result is not None:
            estimates = {"result": self._plane(self.result())} | estimates
        sigma, outputs = float(np.mean(parts.sigma)), []
        methods = available() if self.with_baselines else []
        for index, method in enumerate(methods):
            span = report.part(0.5, 0.9).part(index / len(methods), (index + 1) / len(methods))
            rival = analysis.baseline(
                image, missing, method=method, sigma=sigma, progress=_relay(span)
            )
            estimates[NAMES[method]] = rival
            outputs.append(Output(NAMES[method], self._on_cutout(rival)))

        report.part(0.9, 1, "Drawing the plots")(0)
        cartoon, texture, residual = map(self._grey, (parts.cartoon, parts.texture, parts.residual))
        filters = analysis.image_filters(cartoon, self._grey(parts.directional), residual)
        spectra = analysis.frame_spectra(**self.settings)
        title, restored = next(iter(estimates.items()))
        profiles = {"input": self._grey(image), "cartoon": cartoon, "texture": texture}
        start, stop = map(tuple, self.line)
        source = Inputs(image, missing, -1 if cutout.rgb else None).checked("colour")
        figures = [
            analysis.plot_profile(profiles | {title: self._grey(restored)}, start, stop, missing),
            plot_noise(source, Settings.from_options(settings), report.part(0.9, 0.95)),
            analysis.plot_convergence(parts.history),
            analysis.plot_distributions(cartoon, texture, residual, missing),
            analysis.plot_spectra(spectra),
            analysis.plot_filters(filters),
        ]
        if self.with_filters:
            outputs += self._gains(filters)

        scores = {}
        if self.reference is not None:
            truth = self._plane(self.reference())
            scores = {name: analysis.score(one, truth, missing) for name, one in estimates.items()}
        notes = ["The new layers are hidden; click an eye to see one."] if outputs else []
        notes += [] if scores else ["Choose a reference to get PSNR and SSIM."]
        record = describe(parts.settings, parts.used, parts.sigma)
        findings = Findings(dict(zip(PLOTS, figures, strict=True)), scores)
        return Outcome(outputs, record, notes, findings)

    def _gains(self, filters: dict[str, np.ndarray]) -> list[Output]:
        spectra = analysis.frame_spectra(filters["low_pass"].shape, **self.settings)
        gains = {
            "u scaling spectrum": spectra["cartoon_scaling"],
            "g scaling spectra": spectra["texture_scaling"],
            "low-pass filter": filters["low_pass"],
            "band-pass filters": filters["band_pass"],
            "high-pass filter": filters["high_pass"],
        }
        return [
            Output(role, np.abs(gain).reshape(gain.shape[:-2] + self.cutout.shape), "gain")
            for role, gain in gains.items()
        ]

    def _plane(self, pixels: np.ndarray) -> np.ndarray:
        plane = pixels[(0,) * (self.cutout.ndim - 2)]
        return plane[..., :3] if self.cutout.rgb else plane

    def _on_cutout(self, plane: np.ndarray) -> np.ndarray:
        return plane[(None,) * (self.cutout.ndim - 2)].copy()

    def _grey(self, array: np.ndarray) -> np.ndarray:
        return array.mean(axis=-1) if self.cutout.rgb else array


def _relay(span: Reporter) -> Callback:
    """A callback for a function that takes up one span of the job."""
    return lambda progress: span.part(0, 1, progress.stage)(progress.fraction)
