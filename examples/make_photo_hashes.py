"""Writes photo_hashes.csv: perceptual hashes of some photographs and of edited copies of them.

Needs scikit-image, which ships the photographs, and imagehash. README.md has the credits.
"""

import csv
import io
from pathlib import Path

import imagehash
import skimage.data
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter


def thumbnail(picture):
    return picture.resize((picture.width // 4, picture.height // 4))


def low_quality(picture):
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=5)
    return Image.open(file)


def cropped(picture):
    left, top = picture.width * 3 // 100, picture.height * 3 // 100
    return picture.crop((left, top, picture.width - left, picture.height - top))


def brighter(picture):
    return ImageEnhance.Brightness(picture).enhance(1.5)


def blurred(picture):
    return picture.filter(ImageFilter.GaussianBlur(picture.width / 100))


def tilted(picture):
    return picture.rotate(2, Image.Resampling.BICUBIC)


def watermarked(picture):
    marked = picture.copy()
    corner = (picture.width // 20, picture.height * 17 // 20)
    ImageDraw.Draw(marked).text(corner, "SAMPLE", "white", font_size=picture.height // 10)
    return marked


EDITS = {
    "astronaut": [thumbnail, cropped, watermarked],
    "brick": [],
    "camera": [low_quality, tilted],
    "cat": [brighter, cropped, watermarked],
    "cell": [],
    "clock": [],
    "coffee": [blurred, tilted],
    "grass": [],
    "gravel": [thumbnail],
    "hubble_deep_field": [low_quality],
    "retina": [],
    "rocket": [brighter, watermarked],
}


def main():
    with Path(__file__).with_name("photo_hashes.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["name", "phash"])
        for name, edits in EDITS.items():
            picture = Image.fromarray(getattr(skimage.data, name)()).convert("RGB")
            table.writerow([f"{name}.jpg", imagehash.phash(picture)])
            for edit in edits:
                table.writerow([f"{name}-{edit.__name__}.jpg", imagehash.phash(edit(picture))])


if __name__ == "__main__":
    main()
