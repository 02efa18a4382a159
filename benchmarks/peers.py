"""What a user could chain together instead. Every peer is told the true noise level,
and the blur even sees the original.
"""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.restoration import denoise_nl_means

from napari_dg3pd.analysis import baseline

try:
    import bm3d
    import cv2
except ImportError:
    raise SystemExit("The peers are missing: pip install --group benchmark") from None


def best_blur(sample):
    """The Gaussian blur of the known pixels whose width comes nearest to the original."""
    known = ~sample.mask
    blurs = (
        gaussian_filter(np.where(known, sample.damaged, 0.0), width)
        / np.maximum(gaussian_filter(1.0 * known, width), 1e-12)
        for width in np.geomspace(0.4, 12, 24)
    )
    return min(blurs, key=lambda blur: np.mean((blur - sample.clean) ** 2))


def classic(method, sample):
    return baseline(sample.damaged, sample.mask, method=method, sigma=sample.sigma)


def biharmonic_nl_means(sample):
    sigma = sample.sigma
    return denoise_nl_means(classic("biharmonic", sample), 7, 11, h=0.6 * sigma, sigma=sigma)


def fsr(damaged, mask):
    """OpenCV's FSR_FAST takes 8 bits only, so it fills the holes and the rest keeps its values."""
    clipped = np.clip(damaged, 0, 255).round().astype(np.uint8)
    filled = clipped.copy()
    cv2.xphoto.inpaint(clipped, np.uint8(255) * ~mask, filled, cv2.xphoto.INPAINT_FSR_FAST)
    return np.where(mask, filled, damaged)


def fsr_bm3d(sample):
    return bm3d.bm3d(fsr(sample.damaged, sample.mask), sample.sigma)


PEERS = {
    "FSR + BM3D": fsr_bm3d,
    "biharmonic + NL-means": biharmonic_nl_means,
    "best blur": best_blur,
    "TV-L2": partial(classic, "tv"),
    "Telea": partial(classic, "telea"),
    "Navier-Stokes": partial(classic, "navier-stokes"),
}
