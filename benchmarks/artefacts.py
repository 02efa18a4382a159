"""Score `find_damage` and `stripes` on scenes and faults that the networks were not trained on."""

import argparse
import time
import warnings

import numpy as np
from scipy import ndimage
from skimage import color, data
from tables import heading, row

from napari_dg3pd import find_damage, restore
from napari_dg3pd._samples import faults

SIDE, NOISE = 192, 8
Y, X = np.indices((SIDE, SIDE))


def scenes():
    """Parts of images that ship with scikit-image, each with a spread of 35."""
    for image, top, left in [
        (data.cell(), 300, 330),
        (data.retina(), 500, 150),
        (data.moon(), 20, 40),
        (data.immunohistochemistry(), 300, 290),
        (data.gravel(), 200, 260),
        (data.coins(), 100, 150),
    ]:
        part = image[top : top + SIDE, left : left + SIDE]
        part = color.rgb2gray(part) if part.ndim == 3 else part.astype(float)
        yield 35 * (part - part.min()) / part.std()


def hot_runs(clean, rng):
    counts, mask = rng.poisson(clean / 150).astype(float), rng.random(clean.shape) < 8e-4
    mask |= np.roll(mask, 1, 1) & (rng.random(clean.shape) < 0.5)
    return np.where(mask, rng.uniform(15, 90, clean.shape).round(), counts), mask


def gamma_spots(clean, rng):
    clumps = ndimage.binary_dilation(rng.random(clean.shape) < 6e-4, np.ones((3, 3)))
    mask = clumps & (rng.random(clean.shape) < 0.7)
    return rng.normal(clean, NOISE) + mask * rng.uniform(100, 700, clean.shape), mask


def rays_and_columns(clean, rng):
    image, mask = faults.cosmic_rays(rng.normal(clean, NOISE), rng, 25)
    dead = np.isin(X, rng.integers(0, SIDE, 3))
    return np.where(dead, -30, image), mask | dead


DAMAGE = {
    "hot pixels and runs in sparse counts": hot_runs,
    "gamma spots": gamma_spots,
    "cosmic rays and dead columns": rays_and_columns,
    "scan scars": lambda clean, rng: faults.scars(rng.normal(clean, NOISE), rng),
}


def slanting(clean, rng):
    angle = rng.uniform(0, np.pi)
    across = SIDE * 1.5 + Y * np.cos(angle) + X * np.sin(angle)
    return 30 * ndimage.map_coordinates(
        ndimage.gaussian_filter1d(rng.normal(size=700), 1), [across]
    )


def ripple(clean, rng):
    wave = np.exp(1j * rng.uniform(0, np.pi)) * 2 * np.pi / rng.uniform(4, 25)
    return 12 * np.sin(wave.real * Y + wave.imag * X)


STRIPES = {
    "row offsets": lambda clean, rng: faults.row_offsets(clean.shape, rng, 9),
    "a probe's drift": lambda clean, rng: np.cumsum(faults.row_offsets(clean.shape, rng, 12), 0),
    "curtains": lambda clean, rng: faults.curtains(clean.shape, rng, 15),
    "columns of uneven gain": lambda clean, rng: (clean + 20) * rng.normal(0, 0.12, SIDE),
    "a scanner's lanes": lambda clean, rng: (
        (clean + 60) * (1 / 12 - (X / rng.uniform(25, 45) % 1 - 0.5) ** 2)
    ),
    "stripes at any slant": slanting,
    "ripple at any slant": ripple,
}


def removed(image):
    return restore(image, stripes="any", sigma=0, effort="fast").residual


def bad_frames(clean, rng):
    """A drifting movie with a black frame, a torn half and a flash."""
    movie = np.stack([rng.normal(np.roll(clean, z // 2, 1), 20) for z in range(16)])
    bad = np.zeros(movie.shape, bool)
    bad[3] = bad[7, 90:] = bad[12, 40:75] = True
    movie[3], movie[7, 90:] = 0, np.roll(movie[7, 90:], 37, 1)
    movie[12, 40:75] += 120
    return movie, bad


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng, cleans = np.random.default_rng(parser.parse_args().seed), list(scenes())
    warnings.simplefilter("ignore")

    heading("Damage", "Found, %", "In the worst scene, %", "Of the rest, marked, %")
    for name, spoil in (DAMAGE | {"black, torn and flashed frames": bad_frames}).items():
        pairs = [(find_damage(image), true) for image, true in (spoil(c, rng) for c in cleans)]
        shares = [100 * found[true].mean() for found, true in pairs]
        stray = [
            found[~ndimage.maximum_filter(true, 3, axes=(-2, -1))].mean() for found, true in pairs
        ]
        row(name, f"{np.mean(shares):.0f}", f"{min(shares):.0f}", f"{100 * np.mean(stray):.3f}")

    heading('With `stripes="any"`', "Left of the stripes' RMS, %", "In the worst scene, %")
    for name, make in STRIPES.items():
        added = [make(clean, rng) for clean in cleans]
        left = [
            100 * np.std(removed(rng.normal(c + a, NOISE)) - a) / a.std()
            for c, a in zip(cleans, added, strict=True)
        ]
        row(name, f"{np.mean(left):.0f}", f"{max(left):.0f}")

    sound = [rng.normal(clean, noise) for clean in cleans for noise in (2, NOISE, 30)]
    marked = [100 * find_damage(each).mean() for each in sound]
    heading(f"Of {len(sound)} sound images", "")
    row("Pixels marked, mean and most", f"{np.mean(marked):.3f}%, {max(marked):.3f}%")
    row('Changed by `stripes="any"`', sum(removed(each).any() for each in sound))

    frame, seconds = rng.poisson(10 + ndimage.zoom(cleans[0], 2048 / SIDE, order=1) / 5), []
    for work in (find_damage, restore):
        start = time.perf_counter()
        work(frame.astype(np.uint16))
        seconds.append(time.perf_counter() - start)
    heading("At 2048 x 2048", "Ratio")
    row("Time of `find_damage` over `restore`", f"{seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    main()
