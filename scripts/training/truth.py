"""The noise model of a generated picture, fitted to its noise as the product would fit it."""

from __future__ import annotations

import numpy as np

from napari_dg3pd._method.filters.pyramid import blur, cell_means
from napari_dg3pd._method.measure.noise import fit
from napari_dg3pd._method.measure.noise.features import CELL
from napari_dg3pd._method.measure.noise.model import Noise


def true_noise(noisy: np.ndarray, clean: np.ndarray) -> tuple[Noise, np.ndarray]:
    """The model without its spectrum, and the power in the spectrum's bands."""
    noise = noisy - clean
    brightness, variances = (cell_means(each, CELL).ravel() for each in (noisy, noise**2))
    variances += 1e-9 * variances.mean() + 1e-18
    curve = fit.fit_curve(brightness, variances, np.ones_like(variances))
    model = Noise(float(np.sqrt(variances.mean())), curve)
    if curve is not None:  # the floor keeps empty ground among counts from being blown up
        noise = noise / np.sqrt(curve(blur(clean, 1)) + 0.05 * np.median(variances) + 1e-18)
    noise = noise / (noise.std() + 1e-12) + 1e-6
    bands = fit.band_powers(fit.covariance_sums(noise, np.ones_like(noise)))
    return Noise(model.sigma, curve, tails=min(fit.tail_weight(noise), 2)), bands
