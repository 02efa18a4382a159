"""A quick look for texture that repeats, which spares other images the dictionary's time."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._arrays import Array
from ...._progress import Reporter
from ...filters.local import fade, gaussian_blur, known_mean
from ...filters.matching import nearest_patches, padded_for_search
from ...kernels.threads import batches, each

TEXTURE_RADIUS = 8  # what varies more slowly is shading
_SIZE, _MATCHES = 24, 32
_STEP = 32  # that of the tiles, so that they judge the same patches
_WELL_KNOWN = 0.9  # of the median known share; in a hole, any fill looks like the next
_APART, _COPIES = 8, 4  # a patch repeats if it has so many copies, at least so far from itself
_LIKE = 0.2  # of the texture's energy: lattices differ from their copies by less, tissue by more
_FLAT_NOISE, _FLAT_ENERGY = 0.005, 0.5  # less texture than this is what denoising leaves of noise
_AREA_RADIUS, _AREA_SHARES = 16, (0.15, 0.35)  # of the patches nearby; a lone one may be chance


def may_repeat(estimate: Array, known: Array, sigma: float, radius: int, report: Reporter) -> Array:
    """From 0 to 1, whether the patches near each pixel have close copies within `radius`."""
    size = min(_SIZE, *known.shape)
    axes = [np.unique(np.r_[0 : side - size : _STEP, side - size]) for side in known.shape]
    corners = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 2).astype(np.int32)
    shares = sliding_window_view(known, (size, size))[*corners.T].mean((1, 2))
    corners = corners[shares >= _WELL_KNOWN * np.median(shares[shares > 0])]
    relief = estimate - gaussian_blur(estimate, TEXTURE_RADIUS)
    guide, patches = padded_for_search(relief[None]), sliding_window_view(relief, (size, size))
    anywhere = np.ones((1, *patches.shape[:2]), bool)
    floor = _FLAT_NOISE * sigma**2 + _FLAT_ENERGY

    def judge(batch: Array) -> Array:
        found = nearest_patches(guide, anywhere, batch, size, radius, _MATCHES, step=2)[0]
        apart = (found[..., 0] >= 0) & (np.abs(found - batch[:, None]).max(-1) >= _APART)
        rank = np.argmax(apart.cumsum(1) >= _COPIES, axis=1)
        own, copy = patches[*batch.T], patches[*found[np.arange(len(batch)), rank].T]
        ratio = ((own - copy).var((1, 2)) + floor) / (_LIKE * own.var((1, 2)) + 1e-9)
        return fade(ratio, 4) * (apart.sum(1) >= _COPIES)

    verdicts = np.concatenate(each(judge, batches(corners, (2 * radius * size) ** 2), report))
    painted = np.full(known.shape, -1, np.float32)
    for (y, x), verdict in zip(corners, verdicts, strict=True):
        painted[y : y + size, x : x + size] = verdict
    share = known_mean(painted, painted >= 0, _AREA_RADIUS)
    return np.interp(share, _AREA_SHARES, (0, 1)).astype(np.float32)
