"""Time each stage, and measure speed as ratios between things run side by side.

Run it on an idle machine. Each ratio is the median over rounds in which both sides take turns.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial

import cases
import numpy as np
from large import run as run_process
from scipy import fft
from skimage import color, data
from skimage.restoration import denoise_nl_means
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._method.kernels.threads import thread_count, thread_limit
from napari_dg3pd._method.paper.decomposition import Solver
from napari_dg3pd._samples import Sample, scratches
from napari_dg3pd._samples.stacks import movie
from napari_dg3pd._settings import Settings

FIRST_RUN = """
import time
import napari_dg3pd._method.operations.restoring
from napari_dg3pd._method.kernels.compiler import compile_kernels
from napari_dg3pd._progress import SILENT
start = time.perf_counter()
compile_kernels(SILENT)
print(time.perf_counter() - start)
"""


def scene(side):
    """Half texture and half not, with 25% scratches and sigma 25. Larger ones repeat it."""
    glands = 255 * color.rgb2gray(data.immunohistochemistry())
    parts = [[data.camera()[60:, 130:], data.brick()], [glands, data.moon()]]
    clean = np.block([[part[:256, :256] for part in pair] for pair in parts])
    clean = np.pad(clean, (0, max(side - 512, 0)), "symmetric")[:side, :side]
    return cases.damage(clean, scratches, 0.25, 25)


def micrograph():
    """A real one of 512 x 512, with shot noise and no holes."""
    return cases.damage(255 * color.rgb2gray(data.immunohistochemistry()), scratches, 0, -20)


def camera_frame(share):
    """The micrograph, mirrored to 2048 x 2048, with a share of thin scratches."""
    clean = np.pad(micrograph().clean, (0, 1536), "symmetric")
    return cases.damage(clean, partial(scratches, widths=(2, 6)), share, -20)


def nl_means(sample):
    """On one core, with the patches of scikit-image's own example."""
    planes = sample.damaged.astype(np.float32).reshape(-1, *sample.damaged.shape[-2:])
    return lambda: [denoise_nl_means(each, patch_size=5, patch_distance=6, h=10) for each in planes]


def with_one_stroke(side):
    mask = np.zeros((side, side), bool)
    mask[140:149, 60:260] = True
    clean = scene(side).clean.astype(np.uint8)
    return Sample(clean, clean, mask, 0)


def restorer(sample, **options):
    return lambda: restore(sample.damaged, sample.mask, **options).image


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(measure, target, work, reference, rounds):
    times = np.array([(seconds(work), seconds(reference)) for _ in range(rounds)])
    ours, theirs = np.median(times, axis=0)
    ratio = np.median(times[:, 0] / times[:, 1])
    row(measure, f"{ratio:.3g}", target, f"{ours:.3g} s against {theirs:.3g} s")


def stage_times(sample, method):
    times, stage, since = Counter(), "Starting", time.perf_counter()

    def note(progress):
        nonlocal stage, since
        now = time.perf_counter()
        times[stage] += now - since
        stage, since = progress.stage, now

    restorer(sample, method=method, progress=note)()
    return times


def until_first_picture(sample):
    class Shown(Exception):
        pass

    def stop(progress):
        if progress.picture:
            progress.picture()
            raise Shown

    with contextlib.suppress(Shown):
        restorer(sample, progress=stop)()


def on_one_core(work):
    with thread_limit(1):
        work()


def main():
    # First, because Linux counts the memory of this process towards its child's peak.
    _, peak = run_process([sys.executable, __file__, "2048"])
    from peers import fsr_bm3d

    small, usual, large = scene(256), scene(512), scene(round(512 * 10**0.5))
    restorer(usual)()
    fsr_bm3d(scene(64))
    print(f"{thread_count()} cores")
    for method in ("refined", "paper"):
        times = stage_times(usual, method)
        heading(f"Stage of `{method}`, 512 x 512", "Seconds")
        for stage, spent in [*times.items(), ("In all", times.total())]:
            if spent >= 0.015:
                row(stage, f"{spent:.2f}")

    plane = usual.damaged.astype(np.float32)
    solver = Solver(plane, ~usual.mask, usual.sigma, 12, Settings())
    heading("Measure", "Ratio", "Target", "Medians")
    frame, scratched = camera_frame(0), camera_frame(0.03)
    for measure, target, work in [
        ("A micrograph of 2048 x 2048 over NL-means", "1.5 or less", restorer(frame)),
        ("The same with 3% scratches", "2.5 or less", restorer(scratched)),
        ('Without, and with `effort="fast"`', "0.5 or less", restorer(frame, effort="fast")),
    ]:
        compare(measure, target, work, nl_means(frame), rounds=3)
    series = Sample(None, np.random.default_rng(0).poisson(movie(20, 256) / 5), None, 0)
    compare(
        '20 frames of 256 x 256 with `stack="joint"` over NL-means', "3 or less",
        restorer(series, stack="joint"), nl_means(series), rounds=3,
    )  # fmt: skip
    compare(
        "`restore` over FSR + BM3D, 512 x 512", "0.25 or less",
        restorer(usual), lambda: fsr_bm3d(usual), rounds=3,
    )  # fmt: skip
    compare(
        '`effort="fast"` over FSR + BM3D', "0.06 or less",
        restorer(usual, effort="fast"), lambda: fsr_bm3d(usual), rounds=3,
    )  # fmt: skip
    compare(
        "A micrograph without holes over the usual image", "0.6 or less",
        restorer(micrograph()), restorer(usual), rounds=5,
    )  # fmt: skip
    compare(
        "One stroke with `sigma=0`, 2048 x 2048 over 512 x 512", "3 or less",
        *(restorer(with_one_stroke(side), sigma=0) for side in (2048, 512)), rounds=5,
    )  # fmt: skip
    compare(
        "`uncertainty=True` over the default", "2 or less",
        restorer(usual, uncertainty=True), restorer(usual), rounds=3,
    )  # fmt: skip
    compare(
        "Reading `.cartoon` too, over `.image` alone", "",
        lambda: restore(usual.damaged, usual.mask).cartoon, restorer(usual), rounds=3,
    )  # fmt: skip
    compare(
        "20 iterations over 20 FFT round trips, 512 x 512", "10 or less",
        lambda: [solver.iterate() for _ in range(20)],
        lambda: [fft.irfft2(fft.rfft2(plane)).shape for _ in range(20)], rounds=15,
    )  # fmt: skip
    compare("Ten times the pixels", "13 or less", restorer(large), restorer(usual), rounds=3)
    compare(
        "One core over all", "1.6 or more on two",
        lambda: on_one_core(restorer(usual)), restorer(usual), rounds=5,
    )  # fmt: skip
    compare(
        "First picture over FSR + BM3D, 256 x 256", "0.25 or less",
        lambda: until_first_picture(small), lambda: fsr_bm3d(small), rounds=3,
    )  # fmt: skip

    heading("Measure", "Value", "Target")
    row("Peak memory of `restore`, 2048 x 2048", f"{peak / 1e9:.2f} GB", "under 1.5")
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for measure, target in [("Compiling", "20 or less"), ("Loading the compiled code", "")]:
            spent = subprocess.check_output([sys.executable, "-c", FIRST_RUN], env=environment)
            row(measure, f"{float(spent):.1f} s", target)


if __name__ == "__main__":
    if len(sys.argv) > 1:  # one restoration in a process of its own, for its memory
        sample = scene(int(sys.argv[1]))
        assert restore(sample.damaged, sample.mask).cartoon.any()
    else:
        main()
