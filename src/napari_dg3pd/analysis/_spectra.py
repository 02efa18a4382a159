"""The decomposition seen as a bank of filters (section 7). Frequency zero is in the middle."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._settings import Settings
from ._checks import as_plane


def frame_spectra(shape: tuple[int, int] = (128, 128), **settings: Any) -> dict[str, np.ndarray]:
    """Compute the spectra of the frames in the cartoon's (u) and the texture's (g) problems.

    Parameters
    ----------
    shape : tuple of int
        The number of frequencies along rows and columns.
    **settings
        As in ``restore``. The directions (L, S) and the penalty ratios c1 and c2 matter.

    Returns
    -------
    dict of ndarray
        For the u-problem "cartoon_scaling" (Phi), and with L on a first axis "cartoon_frames"
        (Psi) and "cartoon_duals" (Psi tilde). For the g-problem, with S on a first axis,
        "texture_scaling" (Xi), "texture_frames" (Psi) and "texture_duals" (Psi prime).
        Frequency zero is in the middle.

    Examples
    --------
    Scaling function and frames sum to one, which is the paper's unity property:

    >>> import numpy as np
    >>> spectra = frame_spectra((32, 32), cartoon_directions=8)
    >>> detail = (spectra["cartoon_frames"] * spectra["cartoon_duals"]).sum(axis=0)
    >>> np.allclose(spectra["cartoon_scaling"] + detail, 1)
    True
    """
    chosen = Settings.from_options(settings)
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError(f"shape is {shape}, but must be two positive whole numbers.")
    cartoon = _derivatives(shape, chosen.cartoon_directions)
    texture = _derivatives(shape, chosen.texture_directions)
    c1, c2 = chosen.cartoon_penalty_ratio, chosen.texture_penalty_ratio
    phi = 1 / (1 + c1 * (np.abs(cartoon) ** 2).sum(axis=0))
    xi = c2 / (c2 + np.abs(texture) ** 2)
    return {
        "cartoon_scaling": phi,
        "cartoon_frames": cartoon,
        "cartoon_duals": c1 * phi * cartoon.conj(),
        "texture_scaling": xi,
        "texture_frames": texture,
        "texture_duals": xi / c2 * texture.conj(),
    }


def image_filters(
    cartoon: ArrayLike, texture: ArrayLike, residual: ArrayLike
) -> dict[str, np.ndarray]:
    """Compute the linear filters that would split this one image as its decomposition did.

    Each is the spectrum of a part divided by that of the parts' sum, which is the image with its
    holes filled. Where that sum has no power, the filters are zero.

    Parameters
    ----------
    cartoon, texture, residual : array_like
        The parts of one grey plane, from ``decompose``. The texture may be the stack of
        directional textures, which gives a band-pass filter for each direction.

    Returns
    -------
    dict of ndarray
        The complex responses "low_pass", "band_pass" and "high_pass", shaped like the cartoon,
        the texture and the residual. Frequency zero is in the middle.

    Examples
    --------
    >>> import numpy as np
    >>> filters = image_filters(*np.random.default_rng(0).normal(size=(3, 16, 16)))
    >>> np.allclose(sum(filters.values()), 1)
    True
    """
    low, texture = as_plane(cartoon, "cartoon"), np.asarray(texture)
    stack = texture if texture.ndim == 3 else [texture]
    bands = [as_plane(band, "texture", low.shape) for band in stack]
    parts = np.stack([low, *bands, as_plane(residual, "residual", low.shape)])
    spectra = fft.fftshift(fft.fft2(parts), axes=(1, 2))
    whole = spectra.sum(axis=0)
    present = np.abs(whole) > 1e-12 * np.abs(whole).max()
    filters = np.divide(spectra, whole, out=np.zeros_like(spectra), where=present)
    band_pass = filters[1:-1].reshape(texture.shape)
    return {"low_pass": filters[0], "band_pass": band_pass, "high_pass": filters[-1]}


def _derivatives(shape: tuple[int, int], directions: int) -> np.ndarray:
    """The spectra of the forward differences along evenly spaced directions."""
    down, right = (np.expm1(2j * np.pi * fft.fftshift(fft.fftfreq(side))) for side in shape)
    angles = np.pi * np.arange(directions)[:, None, None] / directions
    return np.cos(angles) * right + np.sin(angles) * down[:, None]
