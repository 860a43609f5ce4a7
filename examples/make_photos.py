"""Writes photos/: a few small photographs, and the sort of copies that pile up beside them.

Needs scikit-image, which ships the photographs. README.md has the credits.
"""

from pathlib import Path

import skimage.data
from make_photo_hashes import brighter, watermarked
from PIL import Image, ImageOps

FOLDER = Path(__file__).with_name("photos")
SIDE = 400


def original(name):
    picture = Image.fromarray(getattr(skimage.data, name)()).convert("RGB")
    picture.thumbnail((SIDE, SIDE))
    return picture


def save(picture, name, scale=1.0, quality=75, **options):
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    size = round(picture.width * scale), round(picture.height * scale)
    picture.resize(size).save(FOLDER / name, quality=quality, **options)


def main():
    for name in "astronaut", "cat", "coffee", "rocket", "camera", "clock", "retina":
        save(original(name), f"{name}.jpg")
    save(original("cat"), "chat/IMG-0412.jpg", 0.6, quality=30)
    save(brighter(original("cat")), "edits/cat bright.jpg", 0.8)
    save(watermarked(original("astronaut")), "edits/astronaut sample.jpg", 0.8)
    save(ImageOps.grayscale(original("coffee")), "edits/coffee grey.jpg", 0.9)
    save(original("coffee"), "chat/IMG-0977.webp", 0.5)
    sideways = Image.Exif()
    sideways[0x0112] = 6
    save(original("rocket").rotate(90, expand=True), "phone/launch.jpg", 0.8, exif=sideways)
    save(original("camera"), "chat/IMG-1203.jpg", 0.4, quality=20)
    save(ImageOps.mirror(original("astronaut")), "phone/mirrored.jpg", 0.7)


if __name__ == "__main__":
    main()
