"""Image quality against a reference."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ._checks import as_plane, missing_pixels

SSIM_WINDOW = 7


def score(
    image: ArrayLike,
    reference: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    data_range: float | None = None,
) -> dict[str, float]:
    """Measure PSNR and SSIM against a clean reference, over the whole plane and in the holes.

    Parameters
    ----------
    image, reference : array_like
        Finite planes of one shape and in the same units, grey or with colour on the last axis.
    mask : array_like, optional
        Non-zero in the holes.
    data_range : float, optional
        The peak of the PSNR. By default 255 for an 8-bit reference, and otherwise the
        reference's maximum minus its minimum.

    Returns
    -------
    dict
        "psnr" in dB and "ssim"; if the mask has holes, also "psnr_holes" and "ssim_holes".

    Examples
    --------
    >>> import numpy as np
    >>> reference = np.arange(100.0).reshape(10, 10)
    >>> round(score(reference + 1, reference, data_range=100)["psnr"])
    40
    """
    from skimage.metrics import structural_similarity

    reference = np.asarray(reference)
    truth = np.atleast_3d(as_plane(reference, "reference", colour=True))
    plane = np.atleast_3d(as_plane(image, "image", reference.shape, colour=True))
    if not (np.isfinite(plane).all() and np.isfinite(truth).all()):
        raise ValueError("Scores need every pixel, but the image or the reference holds NaN.")
    if min(truth.shape[:2]) < SSIM_WINDOW:
        raise ValueError(f"Scores need a plane of at least {SSIM_WINDOW} pixels a side.")
    if data_range is None:
        data_range = 255 if reference.dtype == np.uint8 else float(np.ptp(truth))
    if not 0 < data_range < math.inf:
        raise ValueError(f"The reference's range is {data_range}, but must be above 0.")

    plane, truth = plane / data_range, truth / data_range
    _, similarity = structural_similarity(
        plane, truth, win_size=SSIM_WINDOW, data_range=1, channel_axis=-1, full=True
    )
    errors, edge = (plane - truth) ** 2, SSIM_WINDOW // 2
    scores = {"psnr": _decibels(errors), "ssim": float(similarity[edge:-edge, edge:-edge].mean())}
    if (holes := missing_pixels(truth, mask)).any():
        scores["psnr_holes"] = _decibels(errors[holes])
        scores["ssim_holes"] = float(similarity[holes].mean())
    return scores


def _decibels(errors: np.ndarray) -> float:
    return -10 * math.log10(errors.mean()) if errors.any() else math.inf
