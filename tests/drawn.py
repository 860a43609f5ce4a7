"""Pictures for the tests: smooth noise, which hashes as photographs do."""

import numpy as np
from PIL import Image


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
