"""Restore a large generated image from Zarr to Zarr, and report time, peak memory and PSNR.

The command runs in a process of its own, so that the memory is its alone. Fails above 2 GB.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import zarr

BLOCK = 1024
NOISE = 400
PEAK = 4095
LIMIT = 2e9


def blocks(side):
    starts = range(0, side, BLOCK)
    return [
        np.s_[y : min(y + BLOCK, side), x : min(x + BLOCK, side)] for y in starts for x in starts
    ]


def scene(block):
    """A block of the clean image, with patches of curved stripes, and of its scratches."""
    y, x = np.ogrid[block]
    patches = np.sin(x / 130) + np.sin(y / 170)
    stripes = np.sin(0.6 * x + 0.3 * y + 12 * np.sin(y / 90))
    clean = 1700 + 600 * (patches > 0.6) + 700 * stripes * (patches < 0)
    mask = ((y + 40 * np.sin(x / 70)) % 97 < 6) | ((x + 0.3 * y) % 131 < 5)
    return clean, mask


def generate(folder, side, planes):
    rng = np.random.default_rng(0)
    image, mask = (
        zarr.create_array(
            folder / name,
            shape=(*stack, side, side),
            chunks=(*[1] * len(stack), 512, 512),
            dtype=dtype,
        )
        for name, stack, dtype in [("image.zarr", planes, "uint16"), ("mask.zarr", (), "uint8")]
    )
    for block in blocks(side):
        clean, missing = scene(block)
        for plane in np.ndindex(planes):
            noisy = rng.normal(clean, NOISE).clip(0, PEAK).round()
            image[*plane, *block] = np.where(missing, 0, noisy)
        mask[block] = missing


def run(command):
    """Return the seconds and the peak resident bytes of a command."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command) as process:
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    if sys.platform == "linux":  # which keeps the exact figure
        import resource

        peak = max(peak, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    return time.perf_counter() - start, peak


def psnr(path, side):
    image = zarr.open_array(path, mode="r")
    error = sum(
        np.sum((image[*plane, *block] - scene(block)[0]) ** 2)
        for plane in np.ndindex(image.shape[:-2])
        for block in blocks(side)
    )
    return 10 * np.log10(PEAK**2 * image.size / error)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=8192, help="pixels a side (default: 8192)")
    parser.add_argument("--planes", type=int, help="make a stack, and restore it jointly")
    options = parser.parse_args()
    side, planes = options.side, (options.planes,) if options.planes else ()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        image, mask, output = (folder / f"{each}.zarr" for each in ("image", "mask", "restored"))
        generate(folder, side, planes)
        command = [sys.executable, "-m", "napari_dg3pd._cli", "restore", image, "--stack", "joint"]
        seconds, peak = run([*command, "--mask", mask, "-o", output])
        print(
            f"{(*planes, side, side)}: {seconds:.0f} s, peak memory {peak / 1e9:.2f} GB, "
            f"PSNR {psnr(image, side):.1f} dB before and {psnr(output, side):.1f} dB after"
        )
    return int(peak > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
