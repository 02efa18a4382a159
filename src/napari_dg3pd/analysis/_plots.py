"""The paper's figures, drawn for any image. They are upright, to fit a dock beside the canvas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import ndimage, special

from ._checks import as_plane, known_pixels, missing_pixels

SMALL = 8  # points
DIRECTIONS_SHOWN = 4


def plot_convergence(history: Mapping[str, ArrayLike]) -> Figure:
    """Plot the solver's residuals and its objective against the iteration.

    Parameters
    ----------
    history : mapping
        The ``history`` of a ``decompose`` result.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_convergence({"primal": [1, 0.1], "dual": [2, 0.3], "objective": [9, 7]})
    """
    figure, (residuals, objective) = panels_of(2, 1, sharex=True)
    for axes, name in [(residuals, "primal"), (residuals, "dual"), (objective, "objective")]:
        values = np.asarray(history[name])
        axes.plot(np.arange(1, len(values) + 1), values, ".-", markersize=3, label=name)
    if np.any(history["primal"]):
        residuals.set_yscale("log")
        residuals.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3), numticks=12))
        residuals.yaxis.set_major_formatter("{x:g}")
        residuals.yaxis.set_minor_formatter(ticker.NullFormatter())
    residuals.legend(fontsize=SMALL)
    residuals.set_title("Residuals", fontsize=SMALL)
    objective.set_title("Objective", fontsize=SMALL)
    objective.set_xlabel("iteration", fontsize=SMALL)
    return figure


def plot_profile(
    images: Mapping[str, ArrayLike],
    start: tuple[float, float],
    stop: tuple[float, float],
    mask: ArrayLike | None = None,
) -> Figure:
    """Plot images along a straight line, one above the other, with the holes shaded.

    Parameters
    ----------
    images : mapping
        Grey planes of one shape, by title.
    start, stop : tuple of float
        The ends of the line, as (row, column).
    mask : array_like, optional
        Non-zero in the holes.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> figure = plot_profile({"input": np.eye(9)}, (4, 0), (4, 8))
    """
    if not images:
        raise ValueError("There is nothing to plot; give at least one image.")
    first = as_plane(next(iter(images.values())), "image")
    length = float(np.hypot(*np.subtract(stop, start)))
    distance = np.linspace(0, length, int(np.ceil(length)) + 1)
    points = np.linspace(start, stop, len(distance)).T
    holes = ndimage.map_coordinates(missing_pixels(first, mask), points, order=0)
    figure, panels = panels_of(len(images), 1, sharex=True)
    for axes, (title, image) in zip(panels, images.items(), strict=True):
        plane = as_plane(image, "image", first.shape)
        values = ndimage.map_coordinates(plane, points, order=0, mode="grid-constant", cval=np.nan)
        axes.plot(distance, values, linewidth=0.8)
        shade = {"color": "tab:orange", "alpha": 0.3, "linewidth": 0}
        for (run,) in ndimage.find_objects(ndimage.label(holes)[0]):
            axes.axvspan(distance[run.start] - 0.5, distance[run.stop - 1] + 0.5, **shade)
        axes.set_title(title, fontsize=SMALL, parse_math=False, pad=2)
    panels[-1].set_xlabel("pixels along the line; holes are shaded", fontsize=SMALL)
    return figure


def plot_distributions(
    cartoon: ArrayLike, texture: ArrayLike, residual: ArrayLike, mask: ArrayLike | None = None
) -> Figure:
    """Plot histograms of the three parts on the known pixels, and the residual's QQ plot.

    If the residual is Gaussian noise and nothing else, its quantiles lie on the straight line.

    Parameters
    ----------
    cartoon, texture, residual : array_like
        The parts of one grey plane, from ``decompose``.
    mask : array_like, optional
        Non-zero in the holes, which are left out.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> figure = plot_distributions(*np.random.default_rng(0).normal(size=(3, 16, 16)))
    """
    known = known_pixels(as_plane(residual, "residual"), mask)
    parts = {"cartoon": cartoon, "texture": texture, "residual": residual}
    values = {name: as_plane(part, name, known.shape)[known] for name, part in parts.items()}
    figure, (*histograms, quantiles) = panels_of(2, 2)
    for axes, name in zip(histograms, values, strict=True):
        axes.hist(values[name], 64, histtype="stepfilled", log=name == "texture")
        axes.set_title(name.capitalize(), fontsize=SMALL)
        axes.locator_params("x", nbins=3)

    noise = values["residual"]
    tail = -special.ndtri(0.5 / noise.size)
    normal = np.linspace(-tail, tail, 101)
    quantiles.plot(normal, np.quantile(noise, special.ndtr(normal)), ".", markersize=3)
    quantiles.plot(normal, noise.mean() + noise.std() * normal, linewidth=0.8)
    quantiles.set_title("Residual, QQ plot", fontsize=SMALL)
    quantiles.set_xlabel("normal quantile", fontsize=SMALL)
    return figure


def plot_spectra(spectra: Mapping[str, np.ndarray]) -> Figure:
    """Show the scaling functions, and each frame times its dual, for up to four directions.

    Parameters
    ----------
    spectra : mapping
        The result of `frame_spectra`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from napari_dg3pd.analysis import frame_spectra
    >>> figure = plot_spectra(frame_spectra())
    """
    cartoon = spectra["cartoon_frames"] * spectra["cartoon_duals"]
    texture = spectra["texture_frames"] * spectra["texture_duals"]
    return _responses(
        {
            "u: Φ": spectra["cartoon_scaling"],
            "u: all frames": cartoon.sum(axis=0),
            **_by_direction("u: frame", cartoon),
            **_by_direction("g: Ξ", spectra["texture_scaling"]),
            **_by_direction("g: frame", texture),
        }
    )


def plot_filters(filters: Mapping[str, np.ndarray]) -> Figure:
    """Show the gain of an image's own low-pass, band-pass and high-pass filters.

    Parameters
    ----------
    filters : mapping
        The result of `image_filters`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd.analysis import image_filters
    >>> figure = plot_filters(image_filters(*np.random.default_rng(0).normal(size=(3, 16, 16))))
    """
    bands = filters["band_pass"]
    directional = bands.ndim == 3
    return _responses(
        {
            "low-pass": filters["low_pass"],
            "band-pass": bands.sum(axis=0) if directional else bands,
            "high-pass": filters["high_pass"],
            **(_by_direction("band", bands) if directional else {}),
        }
    )


def panels_of(rows: int, columns: int, **sharing: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(4, 4.5), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in panels:
        axes.tick_params(labelsize=SMALL - 1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set_fontsize(SMALL - 1)
    return figure, panels


def _by_direction(title: str, stack: np.ndarray) -> dict[str, np.ndarray]:
    shown = range(0, len(stack), -(-len(stack) // DIRECTIONS_SHOWN))
    return {f"{title} {180 * index / len(stack):.0f}°": stack[index] for index in shown}


def _responses(responses: Mapping[str, np.ndarray]) -> Figure:
    """Show gains from 0 to 1 over the frequency plane."""
    columns = 3 if len(responses) <= 9 else 4
    figure, panels = panels_of(-(-len(responses) // columns), columns)
    for axes in panels:
        axes.set_axis_off()
    for axes, (title, response) in zip(panels, responses.items(), strict=False):
        step = -(-max(response.shape) // 512)
        shown = axes.imshow(np.abs(response[::step, ::step]), vmin=0, vmax=1, extent=(-1, 1, 1, -1))
        axes.set_title(title, fontsize=SMALL - 1, pad=2)
    bar = figure.colorbar(shown, ax=panels, location="bottom", shrink=0.7, aspect=40)
    bar.set_label("gain; frequency zero is in the middle", fontsize=SMALL)
    bar.ax.tick_params(labelsize=SMALL - 1)
    return figure
