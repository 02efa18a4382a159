"""The public functions that restore. Each imports the method late, because that brings numba."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays.dtypes import as_array
from .._engine.outputs import PARTS, SPLIT, allocate, output_shapes
from .._engine.pieces import Summary, process
from .._engine.source import Source, looks_like_colour
from .._progress import Callback
from .._settings import Settings
from .notes import Remedies, doubts
from .results import Decomposition, Deferred, Restoration

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike

    from .._method.operations.base import Operation


def restore(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    method: str = "refined",
    dtype: DTypeLike | None = "input",
    channel_axis: int | None = None,
    noise_sample: ArrayLike | None = None,
    progress: Callback | None = None,
    **settings: Any,
) -> Restoration:
    """Fill the missing pixels of an image and remove its noise.

    Parameters
    ----------
    image : array_like
        A NumPy, Dask or Zarr array of integers, floats, complex numbers or booleans. The last two
        axes that are not `channel_axis` are the plane; other axes are restored plane by plane, or
        with ``stack="joint"`` together along the last of them. NaN and infinite pixels are missing.
    mask : array_like, optional
        Non-zero where pixels are missing. It has the shape of one plane, which then serves all,
        or of the image, with or without the channel axis.
    sigma : float or sequence of float, optional
        The standard deviation of the noise, in the image's units: one value, or one for each
        channel as a result's `sigma` has them. Estimated when not given. With 0, only the holes
        are filled and known pixels come back bit for bit.
    method : {"refined", "paper"}
        "refined" gives the best picture. "paper" is the published pipeline alone.
    dtype : {"input", "float32", "float64"} or a NumPy float type
        The type of the restored image. "input" rounds and clips it to the input's type.
    channel_axis : int, optional
        The axis of colours or channels. Three or four channels on the last axis are taken for RGB
        or RGBA, and others are restored separately, unless the setting `channels` says otherwise:
        with ``channels="joint"``, any number of channels that show one scene help each other.
    noise_sample : array_like, optional
        Non-zero in an area that holds nothing but noise, such as empty ground beside the specimen.
        It is shaped as a mask is. The noise is then measured there, which settles whether fine
        grain elsewhere is noise or texture.
    progress : callable, optional
        Called with a `Progress` several times a second, from one thread at a time. An exception
        that it raises cancels the work and reaches the caller.
    **settings
        Any other setting, such as ``smoothing=1.3`` or ``uncertainty=True``.

    Returns
    -------
    Restoration
        The restored image with its parts, as NumPy arrays.

    Raises
    ------
    ValueError, TypeError
        If an array or a setting is not valid, no pixel is known, or memory would not suffice.

    Warns
    -----
    UserWarning
        If nothing is known in a plane of a stack. That plane is filled with one value, unless it
        is joined with planes that are alike.
        If rounding to the input's type spoils the result, as it does for dim photon counts.
        If the result is doubtful: the residual holds structure, the noise fits no model, a hole is
        too wide to bridge, or the image is as it was.
        If the image has plain spikes, stripes, ripple or the zigzag of a two-way scan.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import restore
    >>> stripes = np.tile(100 + 50 * np.sin(np.arange(64)), (64, 1))
    >>> damaged = stripes + np.random.default_rng(0).normal(0, 10, stripes.shape)
    >>> damaged[30:34] = np.nan
    >>> result = restore(damaged)
    >>> int(result.filled.sum()), bool(np.std(result.image - stripes) < 10)
    (256, True)
    """
    checked = Settings.from_options({**settings, "sigma": sigma, "method": method, "dtype": dtype})
    source = checked_source(image, mask, channel_axis, checked)
    source.mark_noise(noise_sample)
    result, _ = restore_source(source, checked, progress)
    _warn_of_doubts(checked, result.used, source)
    return result


def restore_source(
    source: Source, settings: Settings, progress: Callback | None, measured: Summary | None = None
) -> tuple[Restoration, np.ndarray | None]:
    """`restore` without its warnings, for a front that has its own way to tell the user.

    It also returns the result before rounding, unless the input has floats. What was `measured` on
    the whole of an image can be given for a part of it.
    """
    from .._method.operations.restoring import Restoring

    dtype, splits = settings.result_dtype(source.image.dtype), settings.method == "paper"
    names = ["image", "residual", "filled", *SPLIT * splits]
    names += ["estimate"] * (not splits or source.image.dtype.kind not in "fc")
    names += ["uncertainty"] * settings.uncertainty
    outputs: dict[str, Any] = allocate(source, output_shapes(source, *names, image_dtype=dtype))
    summary = process(Restoring(settings, splits=splits), source, outputs, progress, measured)
    estimate = outputs.pop("estimate", None)
    if not splits:
        unsplit = Source(estimate, None, source.layout.channel_axis, settings.channels)
        outputs |= dict.fromkeys(SPLIT, Deferred(partial(_split, unsplit, settings, summary)))
    sigma = summary.noise_level(settings.sigma, source)
    return Restoration(
        **outputs, sigma=sigma, settings=asdict(settings), used=summary.used
    ), estimate


def _split(
    estimate: Source, settings: Settings, earlier: Summary, progress: Callback | None
) -> dict[str, np.ndarray]:
    from .._method.operations.restoring import Splitting

    outputs = allocate(estimate, output_shapes(estimate, *SPLIT))
    process(Splitting(settings), estimate, outputs, progress, earlier)
    return outputs


def decompose(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    channel_axis: int | None = None,
    progress: Callback | None = None,
    details: bool = False,
    **settings: Any,
) -> Decomposition:
    """Split an image with missing pixels into cartoon, texture and residual (DG3PD).

    Parameters
    ----------
    image, mask, sigma, channel_axis, progress, **settings
        As in `restore`.
    details : bool
        Also return the texture's directional parts, and the texture before cancellation.

    Returns
    -------
    Decomposition
        The three parts and the solver's history.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import decompose
    >>> image = np.tile(100 + 50 * np.sin(np.arange(64)), (64, 1))
    >>> parts = decompose(image, sigma=5)
    >>> np.allclose(parts.cartoon + parts.texture + parts.residual, image, atol=1e-3)
    True
    """
    from .._method.operations.paper import Decomposing

    checked = Settings.from_options({**settings, "sigma": sigma})
    source = checked_source(image, mask, channel_axis, checked)
    shapes = output_shapes(source, *PARTS)
    if details:
        shapes["uncancelled"] = shapes["texture"]
        shapes["directional"] = (
            (checked.texture_directions, *source.layout.shape),
            source.whole_dtype,
        )
    outputs = allocate(source, shapes)
    summary = process(Decomposing(checked, details=details), source, outputs, progress)
    _warn_of_doubts(checked, summary.used, source)
    return Decomposition(
        **outputs,
        sigma=summary.noise_level(checked.sigma, source),
        history=summary.history,
        settings=asdict(checked),
        used=summary.used,
    )


def segment_texture(
    texture: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    channel_axis: int | None = None,
    progress: Callback | None = None,
    **settings: Any,
) -> np.ndarray:
    """Find the region that holds texture, continued across the holes.

    Parameters
    ----------
    texture : array_like
        The texture from `decompose`.
    mask, channel_axis, progress, **settings
        As in `restore`.

    Returns
    -------
    ndarray of bool
        Where any channel has texture. It has no channel axis.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import segment_texture
    >>> texture = np.zeros((64, 128))
    >>> texture[:, :64] = 50 * np.sin(np.arange(64))
    >>> region = segment_texture(texture)
    >>> bool(region[32, 20]), bool(region[32, 110])
    (True, False)
    """
    from .._method.operations.paper import Segmenting

    checked = Settings.from_options(settings)
    source = checked_source(texture, mask, channel_axis, checked)
    return _one_output("texture_region", Segmenting(checked), source, progress)


def inpaint_texture(
    texture: ArrayLike,
    mask: ArrayLike | None,
    region: ArrayLike,
    *,
    channel_axis: int | None = None,
    progress: Callback | None = None,
    **settings: Any,
) -> np.ndarray:
    """Fill the holes in the texture region from a dictionary of the texture's own patches.

    Parameters
    ----------
    texture : array_like
        The texture from `decompose`.
    region : array_like
        Non-zero where there is texture, as from `segment_texture`. It is shaped as a mask is.
    mask, channel_axis, progress, **settings
        As in `restore`.

    Returns
    -------
    ndarray of float
        The filled texture.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import inpaint_texture
    >>> stripes = np.tile(50 * np.sin(np.arange(64)), (64, 1))
    >>> mask = np.zeros((64, 64), bool)
    >>> mask[28:36, 28:36] = True
    >>> filled = inpaint_texture(stripes * ~mask, mask, np.ones((64, 64), bool))
    >>> bool(np.abs(filled - stripes).max() < 10)
    True
    """
    from .._method.operations.paper import Inpainting

    checked = Settings.from_options(settings)
    source = checked_source(texture, mask, channel_axis, checked, as_array(region, "region"))
    return _one_output("texture", Inpainting(checked), source, progress)


def denoise_texture(
    texture: ArrayLike,
    region: ArrayLike,
    *,
    channel_axis: int | None = None,
    progress: Callback | None = None,
    **settings: Any,
) -> np.ndarray:
    """Denoise the texture in its region by averaging each pixel's best matches, repeatedly.

    Parameters
    ----------
    texture : array_like
        The texture from `inpaint_texture`.
    region : array_like
        Non-zero where there is texture, as from `segment_texture`. It is shaped as a mask is.
    channel_axis, progress, **settings
        As in `restore`.

    Returns
    -------
    ndarray of float
        The denoised texture, zero outside the region. Added to the cartoon, it is the paper's
        restored image. With ``sigma=0`` the texture comes back unchanged.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import denoise_texture
    >>> stripes = np.tile(50 * np.sin(np.arange(64)), (64, 1))
    >>> noisy = stripes + np.random.default_rng(0).normal(0, 10, stripes.shape)
    >>> denoised = denoise_texture(noisy, np.ones((64, 64), bool))
    >>> bool(np.std(denoised - stripes) < 7)
    True
    """
    from .._method.operations.paper import Denoising

    checked = Settings.from_options(settings)
    source = checked_source(texture, None, channel_axis, checked, as_array(region, "region"))
    return _one_output("texture", Denoising(checked), source, progress)


def _one_output(
    name: str, operation: Operation, source: Source, progress: Callback | None
) -> np.ndarray:
    outputs = allocate(source, output_shapes(source, name))
    process(operation, source, outputs, progress)
    return outputs[name]


def checked_source(
    image: Any, mask: Any, channel_axis: int | None, settings: Settings, region: Any = None
) -> Source:
    source = Source(image, mask, channel_axis, settings.channels, region)
    if looks_like_colour(source.layout) and min(source.layout.shape[-3:-1]) >= 16:
        warnings.warn(
            f"The image is taken for a stack of planes of shape {source.layout.plane_shape}; "
            "pass channel_axis=-1 if it is in colour.",
            stacklevel=3,
        )
    settings.check_channel_count(source.layout.channel_count)
    return source


def _warn_of_doubts(settings: Settings, used: dict[str, Any], source: Source) -> None:
    remedies = Remedies(
        mask="pass a mask",
        find="pass find_damage(image) as the mask",
        less="lower smoothing or sigma",
        more="give a higher sigma",
        sample="pass an area that holds only noise as noise_sample",
        stripes='pass stripes="any"',
        floats=f'pass dtype="{source.dtype}" to keep them',
    )
    for sentence in doubts(asdict(settings), used, remedies):
        warnings.warn(sentence, stacklevel=3)
