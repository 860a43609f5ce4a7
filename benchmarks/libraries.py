"""Builds a library of pictures whose truth is known, and counts what `dedupe` gets wrong in it.

    python benchmarks/libraries.py WORK FOLDER... [--different FOLDER...]

The FOLDERs hold real photographs. Those after --different hold pictures that must all stay, unless
two have the very same pixels. The library is kept in WORK. See docs/benchmarks.md.
"""

import argparse
import json
import shutil
import subprocess
import sys
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pillow_heif
from fakes import as_shown, next_shot, photographs, receipt, scaled, screenshot
from harness import THREADS, heading, line
from PIL import Image, ImageEnhance

PLAIN_COPIES = "Backups", "Chat copies", "Thumbnails", "Conversions"
LOOK_ALIKES = 60


def exif_of(number):
    exif = Image.Exif()
    exif[0x010F], exif[0x0110] = "Acme", "Snap 7"
    exif.get_ifd(0x8769)[0x9003] = f"2021:05:04 {number // 60 % 24:02}:{number % 60:02}:00"
    exif.get_ifd(0x8825).update({1: "N", 2: (48, 51, number % 60), 3: "E", 4: (2, 21, 0)})
    return exif


def files_of(library, numbered):
    """Writes one photograph with its relatives. Returns the kind and the subject of each file."""
    number, source = numbered
    rng, truth = np.random.default_rng(number), {}
    # One in four has no camera data, like a download or a scan, and so can show no date to save it.
    metadata = {"exif": exif_of(number).tobytes()} if number % 4 else {}

    def add(kind, name, content, subject=number, **options):
        (path := library / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content) if isinstance(content, bytes) else content.save(path, **options)
        truth[name] = kind, str(subject)
        return path

    ending = "HEIC" if number % 8 == 1 else "JPG"
    name = f"Camera/20{10 + number % 9}/Holidays/IMG_{number:04}.{ending}"
    original = add("Originals", name, as_shown(source, 1600), quality=90, **metadata)
    photo, data = as_shown(original), original.read_bytes()
    photo.info.clear()
    if number % 3 == 0:
        original.with_name(f"{original.name}.json").write_text("{}")
    companion = {0: ".CR2", 1: ".MOV", 2: ".xmp"}.get(number % 7)
    if companion:
        original.with_suffix(companion).write_bytes(rng.bytes(1000))
    if rng.random() < 0.5:
        backup = add("Backups", f"backup/{name}", data)
        if companion and rng.random() < 0.5:
            shutil.copy(original.with_suffix(companion), backup.parent)
    if rng.random() < 0.6:
        smaller = scaled(photo, rng.uniform(0.5, 1), Image.Resampling(int(rng.integers(1, 4))))
        add("Chat copies", f"chat/{number}.jpg", smaller, quality=int(rng.integers(40, 85)))
    if rng.random() < 0.2:
        add("Thumbnails", f"web/{number}.jpg", scaled(photo, 200 / max(photo.size)), quality=80)
    if rng.random() < 0.5:
        ending, options = [
            ("png", {}),
            ("tif", {}),
            ("webp", {"quality": 80}),
            ("jpg", {"quality": 98}),
            ("jpg", {"quality": 95, **metadata}),
        ][rng.integers(5)]
        add("Conversions", f"out/{number}.{ending}", photo, **options)
    if rng.random() < 0.2:
        brighter = ImageEnhance.Brightness(photo).enhance(rng.uniform(1.1, 1.3))
        edited = brighter if rng.integers(2) else photo.convert("L")
        add("Brighter or grey", f"edits/{number}.jpg", edited, quality=90)
    if rng.random() < 0.2:
        larger = scaled(photo, rng.choice([1.5, 2]), Image.Resampling.LANCZOS)
        add("Enlargements", f"prints/{number}.jpg", larger, quality=92)
    if rng.random() < 0.2:
        at = int(len(data) * rng.uniform(0.5, 0.95))
        damaged = data[:at] + (bytes(300) + data[at + 300 :] if rng.integers(2) else b"")
        add("Damaged files", f"f/{number}{original.suffix}", damaged)
    if rng.random() < 0.3:
        shot, subject = next_shot(photo, rng), f"burst {number}"
        add("Bursts", f"burst/{number}.jpg", shot, subject, quality=90, **metadata)
    if number < LOOK_ALIKES:
        paper = receipt(number // 6, 13.3 + number % 6 / 10)  # Six differ in just one digit.
        add("Receipts", f"paper/{number}.{['png', 'jpg'][number % 2]}", paper, f"paper {number}")
        add("Screenshots", f"screen/{number}.png", screenshot(photo, rng), f"screen {number}")
    return truth


def build(library, sources, different):
    truth = {}
    with ThreadPoolExecutor(THREADS) as pool:
        for files in pool.map(partial(files_of, library), enumerate(sources)):
            truth |= files
    (library / "art").mkdir()
    subjects = {}
    for path in (path for folder in different for path in sorted(Path(folder).rglob("*.png"))):
        shutil.copy(path, library / (name := f"art/{len(truth)} {path.name}"))
        subject = subjects.setdefault(as_shown(path).tobytes(), name)
        truth[name] = "Other pictures" if subject == name else "Their twins", subject
    return truth


def main(work, folders, different):
    library, known = work / "library", work / "library.json"
    if not known.exists():
        known.write_text(json.dumps(build(library, photographs(work, folders), different)))
    truth = json.loads(known.read_text())
    command = [sys.executable, "-m", "closepair", "dedupe", library, "-q"]
    table = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    rows = (row.split("\t") for row in table.splitlines()[1:])
    keepers = {name: keeper for _, _, name, keeper in rows if name != keeper}
    counts = Counter(kind for kind, _ in truth.values())
    dropped = Counter(truth[name][0] for name in keepers)
    wrong = [
        name
        for name, keeper in keepers.items()
        if truth[name][0] == "Originals" or truth[name][1] != truth[keeper][1]
    ]
    heading("Kind", "Files", "Dropped", "Wrongly")
    for kind, count in counts.items():
        line(kind, *map(str, (count, dropped[kind], sum(truth[n][0] == kind for n in wrong))))
    share = sum(map(dropped.get, PLAIN_COPIES, [0] * 4)) / sum(map(counts.get, PLAIN_COPIES))
    print(f"{share:.1%} of the plain copies are dropped")
    for name in wrong:
        print(f"Wrong: {name} was dropped for {keepers[name]}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pillow_heif.register_heif_opener()
    parser = argparse.ArgumentParser()
    parser.add_argument("work", type=Path)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--different", nargs="+", default=[])
    main(**vars(parser.parse_args()))
