"""Pictures for the tests: smooth noise, which hashes as photographs do."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont


def picture(seed, size=(160, 120)):
    cells = np.random.default_rng(seed).integers(256, size=(9, 11, 3), dtype=np.uint8)
    return Image.fromarray(cells).resize(size, Image.Resampling.BICUBIC)


def blend(seed, other, share, size=(160, 120)):
    """A copy that lies further off as the share grows."""
    return Image.blend(picture(seed, size), picture(other, size), share)


def save(image, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path, **options)
    return path


def photograph(seed, size=(480, 360)):
    """With corners and with detail at every scale, which crops and enlargements are told by."""
    rng = np.random.default_rng(seed)
    image = picture(seed, size)
    draw = ImageDraw.Draw(image)
    for _ in range(60):
        corners = rng.random(2) * size + rng.normal(0, min(size) / 14, (3, 2))
        draw.polygon(corners.ravel().tolist(), tuple(rng.integers(256, size=3).tolist()))
    grain = rng.normal(0, 3, (size[1], size[0], 1))
    cells = np.asarray(image.filter(ImageFilter.GaussianBlur(0.7))) + grain
    return Image.fromarray(cells.clip(0, 255).astype(np.uint8))


def written(image, place, text, size, colour="black"):
    image = image.copy()
    ImageDraw.Draw(image).text(place, text, colour, ImageFont.load_default(size))
    return image


def receipt(total):
    image = written(Image.new("RGB", (360, 480), "white"), (60, 20), "CORNER SHOP", 32)
    for line in range(10):
        image = written(image, (30, 90 + 30 * line), f"{'item ' * (1 + line % 4)} {line}.99", 18)
    return written(image, (30, 430), f"TOTAL {total}", 18)


def screenshot(photo):
    image = Image.new("RGB", (400, 700), "white")
    image.paste("navy", (0, 0, 400, 70))
    image = written(image, (15, 20), "< Snapshots  Search  Menu", 28, "white")
    for top in 100, 520, 580, 640:
        image = written(image, (15, top), f"Like  Comment  Share  {top}", 28)
    image.paste(photo.resize((360, 270)), (20, 190))
    return image


def exif(date="2021:05:04 10:11:12", place=None):
    tags = Image.Exif()
    tags[0x010F], tags[0x0110] = "Acme", "Snap 7"
    tags[0x8769] = {0x9003: date}
    if place:
        tags[0x8825] = {1: "N", 2: (place, 0, 0), 3: "E", 4: (2, 21, 0)}
    return tags.tobytes()
