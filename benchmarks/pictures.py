"""Pictures: which copies are found, and how soon. See docs/benchmarks.md.

    python benchmarks/pictures.py recall WORK FOLDER...
    python benchmarks/pictures.py speed WORK FOLDER...
    python benchmarks/pictures.py page WORK

The FOLDERs hold real pictures, and what is made from them is kept in WORK. `page` needs playwright
and Chromium, and in WORK the folders that `recall` or `crops.py scale` made.
"""

import os
import re
import shutil
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import imagehash
import numpy as np
from fakes import as_shown
from harness import THREADS, heading, line, timed_in_turns
from PIL import Image, ImageEnhance, ImageOps

import closepair as cp

RADIUS = 8
LEAST_SIDE, LONGEST_SIDE = 100, 1200
PHOTOS = 300
COMMAND = [sys.executable, "-m", "closepair"]
SIDEWAYS = Image.Exif()
SIDEWAYS[0x0112] = 6


def cropped(percent, image):
    """So much of the width and of the height goes, half from each side."""
    left, top = (side * percent / 200 for side in image.size)
    return image.crop((left, top, image.width - left, image.height - top))


EDITS = {  # Each is saved as a JPEG, of quality 85 unless it says.
    "Half the size": (lambda image: image.resize((image.width // 2, image.height // 2)), {}),
    "JPEG of quality 30": (lambda image: image, {"quality": 30}),
    "Brighter by 20%": (lambda image: ImageEnhance.Brightness(image).enhance(1.2), {}),
    "Grey": (ImageOps.grayscale, {}),
    "Turned, with EXIF": (lambda image: image.rotate(90, expand=True), {"exif": SIDEWAYS}),
    **{f"Cropped by {n}%": (partial(cropped, n), {}) for n in (2, 5, 10, 20)},
}


def originals(folders):
    """One of each set of near-copies, since the packages hold many pictures in several sizes."""
    paths = [p for folder in folders for p in sorted(Path(folder).rglob("*")) if p.is_file()]
    paths = [path for path in paths if path.suffix in (".jpg", ".png", ".webp")]
    # Doxygen's diagrams of classes are not pictures of anything.
    paths = [
        path
        for path in paths
        if not re.match("(class|struct|union|interface)[a-z]*_?cv", path.name, re.I)
    ]
    x = cp.read(paths, bits=256)
    facts, keepers = (
        x._records.pictures,
        cp.deduplicate(x, radius=40, prefer=x._records.pictures.preference()),
    )
    is_fit = np.minimum(facts.widths, facts.heights) >= LEAST_SIDE
    rows = x._record_of_each_row
    return [facts.paths[row] for row in rows if keepers[row] == row and is_fit[row]]


def make_copies(work, numbered):
    number, path = numbered
    shutil.copy(path, work / "originals" / f"{number:05}{path.suffix}")
    image = as_shown(path, LONGEST_SIDE)
    for name, (edit, options) in EDITS.items():
        edit(image).save(work / name / f"{number:05}.jpg", **{"quality": 85} | options)


def recall(work, folders):
    if not (work / "originals").exists():
        for name in "originals", *EDITS:
            (work / name).mkdir(parents=True)
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(partial(make_copies, work), enumerate(originals(folders))))
    heading("Edit", "Found, %", "Of JPEG originals", "At radius 10", "With --bits 256")
    both = {bits: cp.read(work / "originals", bits=bits) for bits in (64, 256)}
    is_jpeg = np.array([name.endswith(".jpg") for name in both[64].ids])
    for name in EDITS:
        far = {bits: np.full(len(is_jpeg), bits) for bits in both}
        for bits, x in both.items():
            pairs = cp.pairs_within(x, cp.read(work / name, bits=bits), radius=bits // 4)
            far[bits][pairs.i[pairs.i == pairs.j]] = pairs.distance[pairs.i == pairs.j]
        found = far[64] <= RADIUS, far[64][is_jpeg] <= RADIUS, far[64] <= 10, far[256] <= 4 * RADIUS
        line(name, *(f"{100 * flags.mean():.1f}" for flags in found))
    print(f"{len(is_jpeg):,} originals, of which {is_jpeg.sum():,} are JPEGs")
    for bits, radius in (64, RADIUS), (64, 10), (256, 4 * RADIUS):
        false = cp.pairs_within(both[bits], radius=radius)
        matched = len(np.union1d(false.i, false.j))
        print(f"{bits} bits, radius {radius}: {len(false):,} pairs join {matched:,} originals")


def make_photo(work, large, number):
    """A piece of a large picture at 12 megapixels, with a sensor's noise."""
    rng = np.random.default_rng(number if number % 10 else number + 1)  # A tenth are copies.
    image = as_shown(large[rng.integers(len(large))], 10_000)
    left, top = rng.random(2) * image.size * 0.4
    box = left, top, left + 0.6 * image.width, top + 0.6 * image.height
    cells = np.asarray(image.resize((4000, 3000), Image.Resampling.BILINEAR, box), np.int16)
    cells = cells + rng.integers(-5, 6, (3000, 4000, 1), np.int16)
    Image.fromarray(cells.clip(0, 255).astype(np.uint8)).save(work / f"{number}.jpg", quality=90)


def peak_megabytes(folder, page):
    command = ["/usr/bin/time", "-f", "%M", *COMMAND, "dedupe", "-q", folder, "--report", page]
    return int(subprocess.run(command, capture_output=True, check=True).stderr) / 1000


def speed(work, folders):
    import czkawka

    photos, page = work / "photos", work / "photos.html"
    if not photos.exists():
        photos.mkdir(parents=True)
        large = [path for folder in folders for path in sorted(Path(folder).rglob("*.jpg"))]
        large = [path for path in large if path.stat().st_size > 300_000]
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(partial(make_photo, photos, large), range(PHOTOS)))
    paths = sorted(photos.iterdir())

    def by_czkawka():
        """It remembers hashes by path, so each run gets a new one."""
        fresh = shutil.copytree(photos, work / f"links {time.time()}", copy_function=os.link)
        finder = czkawka.ImageSimilarity()
        finder.set_directories([fresh.absolute()])
        finder.set_similarity(RADIUS)
        assert finder.find_similar()
        shutil.rmtree(fresh)

    calls = {
        "closepair dedupe --report": partial(peak_megabytes, photos, page),
        "A loop over imagehash.phash": lambda: [imagehash.phash(Image.open(p)) for p in paths],
        "czkawka": by_czkawka,
    }
    megabytes = sum(len(path.read_bytes()) for path in paths) / 1e6  # Now all find them cached.
    heading(f"{len(paths)} photos, {megabytes:,.0f} MB", "Seconds", "Times closepair's")
    runs = timed_in_turns(*calls.values(), repeats=1)
    for name, (seconds, _) in zip(calls, runs, strict=True):
        line(name, seconds, seconds / runs[0][0])
    few = peak_megabytes(f"{photos}/1?.jpg", page)
    print(f"Peak memory: {runs[0][1]:.0f} MB, and {few:.0f} MB for 10 of them")


def page(work, _):
    from playwright.sync_api import sync_playwright

    names = np.resize(sorted(str(path.absolute()) for path in work.glob("*/0*.jpg")), 10_000)
    hashes = np.random.default_rng(0).integers(2**64, size=5000, dtype=np.uint64).repeat(2)
    hashes[::2] ^= (2 ** (np.arange(5000) % 9) - 1).astype(np.uint64)
    lines = [f"{name}\t{value:016x}\n" for name, value in zip(names, hashes, strict=True)]
    (table := work / "groups.tsv").write_text("".join(["name\thash\n", *lines]))
    subprocess.run([*COMMAND, "dedupe", table, "-r8", "--report", file := work / "groups.html"])
    painted = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
    first_paint = "performance.getEntriesByName('first-contentful-paint')[0].startTime"
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        steps = {
            "The whole file loads": partial(tab.goto, file.absolute().as_uri()),
            "A click": lambda: tab.evaluate("document.querySelector('.card').click()"),
            "Another radius": lambda: tab.locator("#radius").fill("6"),
        }
        heading(f"5,000 groups, {file.stat().st_size / 1e6:.0f} MB", "Seconds")
        for name, step in steps.items():
            started = time.perf_counter()
            step()
            tab.evaluate(painted)
            line(name, time.perf_counter() - started)
        line("The first screen is painted", tab.evaluate(first_paint) / 1000)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"recall": recall, "speed": speed, "page": page}[sys.argv[1]](Path(sys.argv[2]), sys.argv[3:])
