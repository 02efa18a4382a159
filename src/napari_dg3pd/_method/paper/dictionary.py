"""Texture inpainting from a dictionary of the image's own patches (the paper's section 4)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..filters.matching import padded_for_search
from ..kernels.compiler import kernel
from ..kernels.lanes import LANES, load, splat, spread, store
from ..kernels.threads import batches, each

ADAPTED = ("dilation", "patch_size", "min_known", "min_textured", "min_overlap")
# Adapting aims at a dictionary that holds at least this share of the region's known pixels.
_WANTED_SHARE = 0.4
# The margin discards measured pixels: at most this many for each missing one.
_MARGIN_SHARE = 0.5


def inpaint(
    texture: Array, known: Array, region: Array, settings: Settings, report: Reporter = SILENT
) -> tuple[Array, Settings]:
    """Fill the holes within the region. Return the texture and the settings that were used."""
    distance = ndimage.distance_transform_edt(known) if not known.all() else known * np.inf
    textured = (texture != 0).any(0)
    if settings.adapt_to_mask:
        settings = _adapted(textured, distance, region, settings)
    wanted = region & (distance <= settings.dilation)
    trusted = known & ~wanted
    entries = dictionary_entries(textured, trusted, settings)
    if not wanted.any() or not entries.any():
        return texture.copy(), settings
    return _fill(texture, trusted, wanted, entries, settings, report), settings


def dictionary_entries(textured: Array, trusted: Array, settings: Settings) -> Array:
    """The centres of the patches that are known enough (p1) and textured enough (p2)."""
    count = _patch_count(trusted, settings.patch_size)
    return (
        trusted
        & (count >= settings.min_known * settings.patch_size**2)
        & (_patch_count(textured & trusted, settings.patch_size) >= settings.min_textured * count)
    )


def _patch_count(flags: Array, size: int) -> Array:
    share = ndimage.uniform_filter(flags.astype(np.float32), size, mode="constant")
    return np.rint(share * size**2).astype(np.int32)


def _adapted(textured: Array, distance: Array, region: Array, settings: Settings) -> Settings:
    """Give up the margin first, then enlarge sparse patches and ask what most of them offer."""
    known, size = distance > 0, settings.patch_size
    usable = known & region
    if not usable.any():
        return settings
    for dilation in range(settings.dilation, -1, -1):
        settings = replace(settings, dilation=dilation)
        margin = usable & (distance <= dilation)
        if margin.sum() > _MARGIN_SHARE * (region & ~known).sum():
            continue
        entries = dictionary_entries(textured, known & ~margin, settings)
        if (entries & region).sum() >= _WANTED_SHARE * usable.sum():
            return settings
    share = np.median(_patch_count(known, size)[usable]) / size**2
    size = min(2 * int(size / 2 * np.clip(0.5 / share, 1, 4) ** 0.5) + 1, 63)
    count = _patch_count(known, size)[usable]
    min_known = min(settings.min_known, float(np.quantile(count, 0.25)) / size**2)
    density = _patch_count(textured & known, size)[usable] / count
    return replace(
        settings,
        patch_size=size,
        min_known=_percent_below(min_known),
        min_textured=min(settings.min_textured, _percent_below(np.quantile(density, 0.25))),
        min_overlap=min(settings.min_overlap, _percent_below(min_known**2)),
    )


def _percent_below(share: float) -> float:
    return int(100 * share) / 100


def _fill(
    texture: Array,
    trusted: Array,
    wanted: Array,
    entries: Array,
    settings: Settings,
    report: Reporter,
) -> Array:
    """Fill in rounds, best-known patches first. A round sees only what earlier rounds filled."""
    size, radius, half = settings.patch_size, settings.search_radius, settings.patch_size // 2
    # With half a patch of padding, a patch's corner has the coordinates of its centre.
    source = padded_for_search(np.pad(texture * trusted, [(0, 0), (half, half), (half, half)]))
    source_known = padded_for_search(np.pad(trusted, half))
    canvas, canvas_known = source.copy(), source_known.copy()
    entries = np.ascontiguousarray(entries)
    jobs = _search_windows(wanted, entries, radius)
    result, done, total = texture.copy(), trusted.copy(), len(jobs)
    threshold, overlap = settings.order_start, max(1.0, settings.min_overlap * size**2)

    def match(overlap: float, batch: Array) -> Array:
        found = np.empty((len(batch), 2), np.int32)
        _best_entries(
            canvas, canvas_known, source, source_known, entries, batch, size, radius, overlap,
            found, np.empty((size * size, 2), np.int32), np.empty((4, LANES), np.float32),
        )  # fmt: skip
        return found

    while len(jobs):
        floor = threshold * size**2 <= overlap
        least = max(threshold * size**2, overlap) - 1e-6
        ready = np.flatnonzero(_patch_count(done, size)[jobs[:, 0], jobs[:, 1]] >= least)
        stage = report.part(1 - len(jobs) / total, 1 - len(jobs) / total)
        work = batches(jobs[ready], (size * (2 * radius + 1)) ** 2)
        found = np.concatenate([jobs[:0, :2], *each(partial(match, overlap), work, stage)])
        ready, found = ready[found[:, 0] >= 0], found[found[:, 0] >= 0]
        y, x = jobs[ready, 0], jobs[ready, 1]
        result[:, y, x] = canvas[:, y + half, x + half] = texture[:, found[:, 0], found[:, 1]]
        done[y, x] = canvas_known[y + half, x + half] = True
        jobs = np.delete(jobs, ready, axis=0)
        threshold -= settings.order_step
        if floor and not len(ready):
            if not settings.adapt_to_mask or overlap <= 1:
                break
            overlap = max(1.0, overlap / 2)
    return result


def _search_windows(wanted: Array, entries: Array, radius: int) -> Array:
    """Rows of (y, x, window y, window x). Far from all entries, the window moves to the nearest."""
    distance, nearest = ndimage.distance_transform_edt(~entries, return_indices=True)
    pixels = np.argwhere(wanted)
    centres = np.where(distance[wanted][:, None] > radius / 2, nearest[:, wanted].T, pixels)
    return np.ascontiguousarray(np.hstack([pixels, centres]), np.int32)


@kernel("F3 F2 F3 F2 B2 I2 i i f I2 I2 F2")
def _best_entries(
    canvas: Array,
    canvas_known: Array,
    source: Array,
    source_known: Array,
    entries: Array,
    jobs: Array,
    size: int,
    radius: int,
    overlap: float,
    found: Array,
    taps: Array,
    sums: Array,
) -> None:
    """For each job, the entry with the least mean squared difference on shared known pixels."""
    channels, height, width = source.shape
    for job in range(len(jobs)):
        y, x = jobs[job, 0], jobs[job, 1]
        used = 0
        for dy in range(size):
            for dx in range(size):
                if canvas_known[y + dy, x + dx]:
                    taps[used, 0], taps[used, 1] = dy, dx
                    used += 1
        best = np.float32(np.inf)
        found[job, 0] = found[job, 1] = -1
        bottom = min(jobs[job, 2] + radius + 1, entries.shape[0])
        right = min(jobs[job, 3] + radius + 1, entries.shape[1])
        for top in range(max(jobs[job, 2] - radius, 0), bottom, 2):
            for left in range(max(jobs[job, 3] - radius, 0), right, LANES):
                error0 = error1 = count0 = count1 = splat(0)
                for channel in range(channels):
                    for tap in range(used):
                        dy, dx = taps[tap, 0], taps[tap, 1]
                        value = spread(canvas, (channel * height + y + dy) * width + x + dx)
                        at = (top + dy) * width + left + dx
                        known0, known1 = load(source_known, at), load(source_known, at + width)
                        at += channel * height * width
                        gap0, gap1 = load(source, at) - value, load(source, at + width) - value
                        error0, error1 = (
                            error0 + known0 * gap0 * gap0,
                            error1 + known1 * gap1 * gap1,
                        )
                        count0, count1 = count0 + known0, count1 + known1
                store(sums, 0, error0 / count0)
                store(sums, LANES, error1 / count1)
                store(sums, 2 * LANES, count0)
                store(sums, 3 * LANES, count1)
                for row in range(min(2, bottom - top)):
                    for lane in range(min(LANES, right - left)):
                        enough = sums[2 + row, lane] >= overlap * channels
                        if enough and sums[row, lane] < best and entries[top + row, left + lane]:
                            best = sums[row, lane]
                            found[job, 0], found[job, 1] = top + row, left + lane
