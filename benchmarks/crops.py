"""`match="similar"`: what it finds, what it pairs wrongly, and how it scales.

    python benchmarks/crops.py recall WORK FOLDER...
    python benchmarks/crops.py scale WORK FOLDER...

The FOLDERs hold real photographs, and what is made from them is kept in WORK. See
docs/benchmarks.md.
"""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from fakes import SIMILAR, as_shown, photographs, scaled, screenshot
from harness import THREADS, heading, line, timed, timed_in_turns
from PIL import Image

import closepair as cp

SIZES = 2_000, 20_000
MESH = 4


def make_edits(work, numbered):
    number, path = numbered
    photo, rng = as_shown(path, 1200), np.random.default_rng(number)
    photo.save(work / "originals" / f"{number}.jpg", quality=90)
    for name, edit in SIMILAR.items():
        edited = scaled(edit(photo, rng), rng.uniform(0.7, 1))
        edited.save(work / name / f"{number}.jpg", quality=80)


def recall(work, folders):
    sources = photographs(work, folders)
    # Plasma keeps each wallpaper in a folder of its own, in crops for several screens.
    subjects = [path.parent if "contents" in path.parts else path for path in sources]
    if not (work := work / "edits").exists():
        for name in "originals", *SIMILAR:
            (work / name).mkdir(parents=True)
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(partial(make_edits, work), enumerate(sources)))
    x = cp.read(work)
    pairs = [(Path(x.ids[i]), Path(x.ids[j])) for i, j, _ in cp.pairs_within(x, match="similar")]
    true = [{a.parent.name, b.parent.name} for a, b in pairs if a.name == b.name]
    count = len(x) // (len(SIMILAR) + 1)
    heading(f"Of {count} photographs", "Found, %")
    for name in SIMILAR:
        line(name, f"{100 * true.count({'originals', name}) / count:.1f}")
    false = [(str(a), str(b)) for a, b in pairs if subjects[int(a.stem)] != subjects[int(b.stem)]]
    print(f"{len(false)} pairs of different photographs among {len(x):,} pictures", *false[:20])


@cache
def small(path):
    return as_shown(path, 700)


def warped(photo, rng):
    """A part of it, bent so far that it is no picture of the same thing."""
    cell, span = np.array([480, 360]) // MESH, np.array(photo.size) * rng.uniform(0.4, 0.8)
    grid = np.stack(np.mgrid[: MESH + 1, : MESH + 1], axis=2) + rng.uniform(-0.35, 0.35, (5, 5, 2))
    grid = (grid + 0.35) / (MESH + 0.7) * span + rng.random(2) * (photo.size - span)
    mesh = [
        (
            tuple((np.array([[a, b], [a + 1, b + 1]]) * cell).ravel().tolist()),
            np.ravel([grid[a, b], grid[a, b + 1], grid[a + 1, b + 1], grid[a + 1, b]]).tolist(),
        )
        for a in range(MESH)
        for b in range(MESH)
    ]
    return photo.transform((480, 360), Image.Transform.MESH, mesh, Image.Resampling.BILINEAR)


def make_picture(work, paths, number):
    """Two bent photographs blended, since there are too few real ones. One in 50 is a crop."""
    is_crop = number % 50 == 2
    rng = np.random.default_rng(number - is_crop)
    layers = [small(paths[n]).transpose(int(rng.integers(7))) for n in rng.choice(len(paths), 2)]
    picture = Image.blend(*(warped(layer, rng) for layer in layers), 0.5)
    picture = SIMILAR["Cropped to half"](picture, rng) if is_crop else picture
    picture.save(work / "plain" / f"{number:05}.jpg", quality=85)
    if number % 10:
        os.link(work / "plain" / f"{number:05}.jpg", work / "screenshots" / f"{number:05}.jpg")
    else:
        screenshot(picture, rng).save(work / "screenshots" / f"{number:05}.jpg", quality=85)


def similar_in(folder, pattern):
    command = ["closepair", "pairs", f"{folder}/{pattern}", "--match", "similar", "--quiet"]
    return subprocess.run([sys.executable, "-m", *command], capture_output=True, check=True).stdout


def scale(work, folders):
    kinds = {"plain": "No screenshots", "screenshots": "A tenth are screenshots"}
    if not (work := work / "many").exists():
        for kind in kinds:
            (work / kind).mkdir(parents=True)
        make = partial(make_picture, work, photographs(work.parent, folders))
        with ProcessPoolExecutor(THREADS) as pool:
            list(pool.map(make, range(SIZES[-1]), chunksize=500))
    heading("", *(f"Seconds for {size:,}" for size in SIZES), "Ratio", "Crops found", "Other pairs")
    for kind, name in kinds.items():
        search = partial(similar_in, work / kind)
        # The short run varies most with the machine's load, so it is the median of three.
        ((few, _),) = timed_in_turns(partial(search, "0[01]*.jpg"), repeats=3)
        many, table = timed(partial(search, "*.jpg"), repeats=1)
        pairs = [tuple(map(int, row.split()[:2])) for row in table.splitlines()[1:]]
        crops = sum(j % 50 == 2 and i == j - 1 for i, j in pairs)
        found = f"{crops} of {SIZES[-1] // 50}"
        line(name, few, many, many / few, found, str(len(pairs) - crops))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"recall": recall, "scale": scale}[sys.argv[1]](Path(sys.argv[2]), sys.argv[3:])
