"""What people and programs do to pictures, and pictures that only look alike."""

import re
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

import closepair as cp
from closepair.pictures.pixels import is_photograph

WORDS = ["milk", "bread", "eggs", "rice", "tea", "soap", "beans", "salt", "jam", "oil", "figs"]


def photographs(work, folders):
    """The folders' opaque JPEGs and WebPs that have many tones, less their own near-copies.

    A Qt resource file (.rcc) counts as a folder of the WebPs that it holds.
    """
    (unpacked := work / "unpacked").mkdir(parents=True, exist_ok=True)
    for bundle in (path for folder in folders for path in Path(folder).rglob("*.rcc")):
        data = bundle.read_bytes()
        for found in re.finditer(rb"RIFF(....)WEBP", data, re.S):
            end = found.start() + 8 + int.from_bytes(found[1], "little")
            (unpacked / f"{bundle.stem} {found.start()}.webp").write_bytes(
                data[found.start() : end]
            )
    paths = [path for folder in (unpacked, *folders) for path in Path(folder).rglob("*")]
    x = cp.read(sorted(p for p in paths if p.suffix in (".jpg", ".webp") and is_fit(p)), bits=256)
    keepers = cp.deduplicate(x, radius=80, prefer="largest")
    return [x._records.pictures.paths[row] for row in x._record_of_each_row if keepers[row] == row]


def is_fit(path):
    if path.is_symlink() or re.search("screenshot|_dark", str(path)):  # Those repeat a wallpaper.
        return False
    with Image.open(path) as image:
        image.draft("RGB", (240, 240))
        return min(image.size) >= 240 and image.mode == "RGB" and is_photograph(image)


def as_shown(path, longest=2000):
    with Image.open(path) as file:
        image = ImageOps.exif_transpose(file).convert("RGBA")
    image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    image.thumbnail((longest, longest))
    return image


def scaled(image, factor, way=Image.Resampling.BICUBIC):
    return image.resize([max(1, round(side * factor)) for side in image.size], way)


def write(image, place, text, size, colour="black"):
    ImageDraw.Draw(image).text(place, text, colour, ImageFont.load_default(size))


def sentence(rng, words):
    return " ".join(rng.choice(WORDS, words))


def receipt(seed, total):
    """Two with one seed differ only in their totals."""
    rng, image = np.random.default_rng(seed), Image.new("RGB", (800, 1400), "white")
    write(image, (200, 50), "CORNER SHOP", 56)
    for line in range(22):
        write(image, (60, 200 + 44 * line), sentence(rng, 2), 24)
        write(image, (660, 200 + 44 * line), f"{rng.random() * 9:.2f}", 24)
    write(image, (60, 1250), f"TOTAL {total:.2f}", 24)
    return image


def screenshot(photo, rng):
    """A phone's screen of one layout, with the photograph as a post."""
    image = Image.new("RGB", (720, 1280), "white")
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, 720, 130), "#24467a")
    write(image, (20, 10), f"{rng.integers(24):02}:{rng.integers(60):02}", 22, "white")
    write(image, (540, 10), "4G WiFi 87%", 22, "white")
    write(image, (30, 60), "< Snapshots      Search  Menu", 42, "white")
    draw.ellipse((30, 160, 110, 240), "#c84")
    write(image, (130, 180), "Posted today", 32)
    shown = ImageOps.contain(photo, (680, 680))
    image.paste(shown, (360 - shown.width // 2, 600 - shown.height // 2))
    write(image, (30, 970), "Like    Comment    Share    Save", 38)
    write(image, (30, 1040), sentence(rng, 6), 28)
    draw.rectangle((0, 1160, 720, 1280), "#ddd")
    write(image, (40, 1200), "Home   Explore   [+]   Alerts   Me", 38)
    return image


def next_shot(photo, rng):
    """The next frame of a burst: the hand shook a little, or one small thing moved."""
    width, height = photo.size
    if rng.integers(2):
        shift = rng.choice([-1, 1], 2) * rng.uniform(0.003, 0.01, 2) * photo.size
        left, top = shift.clip(min=0)
        box = left, top, width + min(0, shift[0]), height + min(0, shift[1])
        return photo.resize(photo.size, Image.Resampling.BICUBIC, box)
    cells = np.asarray(photo.convert("L").resize((96, 96)), float).reshape(12, 8, 12, 8)
    row, column = np.unravel_index(cells.std(axis=(1, 3))[1:-1, 1:-1].argmax(), (10, 10))
    left, top = (column + 1) * width // 12, (row + 1) * height // 12
    moved = photo.copy()
    thing = photo.crop((left, top, left + width // 12, top + height // 12))
    moved.paste(thing, (left + width // 100, top + height // 100))
    return moved


def cropped(photo, rng):
    """Half of the area, from anywhere."""
    across = rng.uniform(0.5, 1)
    size = np.array([across, 0.5 / across]) * photo.size
    corner = rng.random(2) * (photo.size - size)
    return photo.crop((*corner, *(corner + size)))


def captioned(photo, rng):
    bar = photo.height // 6
    image = ImageOps.expand(photo, (0, 0, 0, bar), "black")
    write(image, (10, photo.height + bar // 4), sentence(rng, 5), bar // 2, "white")
    return image


def overprinted(photo, rng):
    image, bar = photo.copy(), photo.height // 7
    image.paste("white", (0, 0, photo.width, bar))
    write(image, (10, bar // 4), sentence(rng, 5), bar // 2)
    return image


SIMILAR = {
    "Cropped to half": cropped,
    "With a border": lambda photo, _: ImageOps.expand(photo, max(photo.size) // 12, "white"),
    "Padded to a square": lambda photo, _: ImageOps.pad(photo, (640, 640), color="black"),
    "A caption bar added": captioned,
    "A caption bar over it": overprinted,
    "Tilted by 10 degrees": lambda photo, rng: photo.rotate(
        rng.choice([-10, 10]), Image.Resampling.BICUBIC, expand=rng.integers(2)
    ),
    "In a screenshot": screenshot,
}
