"""Fills the folder "lib", in the current folder, with pictures, and deduplicates it."""

import warnings
from pathlib import Path

import numpy as np
from drawn import photograph, save
from PIL import Image

import closepair as cp

PHOTO = photograph(1)
SMALL = PHOTO.resize((320, 240))


def put(name, image=PHOTO, **options):
    return save(image, Path("lib", name), **options)


def shown(path):
    """Return the pixels of a file, without its metadata."""
    with Image.open(path) as image:
        return Image.fromarray(np.asarray(image.convert("RGB")))


def deduplicated(read=None, **options):
    """Return a dict from each dropped name to its keeper's name, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        x = cp.read("lib", **read or {})
        keepers = cp.deduplicate(x, **options)
    dropped = {x.ids[i]: x.ids[k] for i, k in enumerate(keepers) if i != k}
    return dropped, "\n".join(str(note.message) for note in told)


def dropped(**options):
    return deduplicated(**options)[0]
