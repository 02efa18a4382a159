"""Sections 5 to 7 of the paper: rival methods, scores, distributions and filter banks.

These functions take one plane, and need neither napari nor Qt. The plots are returned as
matplotlib figures, to be shown in a notebook or saved with ``savefig``.
"""

from ._baselines import baseline
from ._plots import plot_convergence, plot_distributions, plot_filters, plot_profile, plot_spectra
from ._scores import score
from ._spectra import frame_spectra, image_filters

__all__ = [
    "baseline",
    "frame_spectra",
    "image_filters",
    "plot_convergence",
    "plot_distributions",
    "plot_filters",
    "plot_profile",
    "plot_spectra",
    "score",
]
