"""`closepair.hash_picture`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.errors import InputError, import_extra
from closepair.pictures.decode import Picture, each_picture
from closepair.pictures.hashing import Hasher
from closepair.reading.foreign import is_image
from closepair.reading.source.listing import expanded

if TYPE_CHECKING:
    from imagehash import ImageHash


def hash_picture(picture: Any, *, hash: str = "phash", bits: int = 64) -> ImageHash | None:
    """Return the hash that `read` and `closepair hash` give a picture, for a search or an index.

    `picture` is a path, the bytes of a file, a file opened as binary, or a Pillow image. `hash` is
    "phash", "dhash" or "ahash", and `bits` is 64 or 256. The result is an `imagehash.ImageHash`,
    whose `str` is its hex. It is None if the picture is flat or has several frames, since a hash
    cannot judge those. Raises InputError if the picture cannot be read.
    """
    hasher = Hasher(hash, bits)
    hasher.prepare()
    (hashed,) = each_picture(hasher, [_as_picture(picture)], "hashing", False, threads=1)
    if hashed.fault:
        name = os.fsdecode(picture) if isinstance(picture, (str, os.PathLike)) else "the picture"
        raise InputError(f"cannot hash {name} ({hashed.fault})")
    if not hashed.hashes:
        return None
    cells = np.unpackbits(np.frombuffer(hashed.hashes, np.uint8)).astype(bool)
    square = cells.reshape(int(bits**0.5), -1)
    return import_extra("imagehash", "images").ImageHash(square)  # type: ignore[no-any-return]


def _as_picture(picture: Any) -> Picture:
    if isinstance(picture, (str, os.PathLike)):
        return expanded(picture)
    if is_image(picture):
        return picture  # type: ignore[no-any-return]
    if hasattr(picture, "read"):
        # A web framework may have read an upload already, and the caller may yet want to save it.
        place = picture.tell() if getattr(picture, "seekable", bool)() else None
        file = picture
        if place is not None:
            file.seek(0)
        picture = file.read()
        if place is not None:
            file.seek(place)
    if not isinstance(picture, (bytes, bytearray, memoryview)):
        raise InputError(
            "a picture is a path, the bytes of a file, a file opened as binary, or one of Pillow's "
            f"pictures, not {type(picture).__name__}; for an array, pass `Image.fromarray(array)`"
        )
    return bytes(picture)
