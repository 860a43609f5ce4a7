"""One picture's perceptual hash, by imagehash."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from closepair.advice import option
from closepair.errors import InputError, import_extra
from closepair.pictures.decode import QUARTER_TURNS, Picture, UnreadableError, opened, pillow

if TYPE_CHECKING:
    from PIL.Image import Image

_FUNCTIONS = {"phash": "phash", "dhash": "dhash", "ahash": "average_hash"}
_LEAST_SIDE = 256  # A JPEG decoded at this size nearly always keeps its hash.
_LEAST_CONTRAST = 8  # Grey levels. With less, the bits come from noise or from rounding.
GLIMPSE_SIDE = 16


class Hashed(NamedTuple):
    # The upright hash, and with mirrors those of the other poses. Empty if a hash cannot judge it.
    hashes: bytes = b""
    size: tuple[int, int] | None = None
    fault: str = ""  # Why it could not be read.
    # A grey thumbnail of GLIMPSE_SIDE, which rules out many pairs without decoding them again.
    glimpse: bytes = b""


@dataclass(frozen=True)
class Hasher:
    name: str = "phash"
    bits: int = 64
    mirrors: bool = False

    def __post_init__(self) -> None:
        if self.name not in _FUNCTIONS:
            raise InputError(f"the hash of a picture is phash, dhash or ahash, not {self.name!r}")
        if self.bits not in (64, 256):
            raise InputError(
                "the hash of a picture has 64 or 256 bits; correct " + option("bits", self.bits)
            )

    def prepare(self) -> None:
        """Import what is needed, before any thread does."""
        import_extra("imagehash", "images")
        pillow()

    def __call__(self, picture: Picture) -> Hashed:
        try:
            with opened(picture, "L", _LEAST_SIDE) as (image, size, has_frames):
                if has_frames:  # Two films can open with the same frame.
                    return Hashed(size=size)
                # Resize it as imagehash would, so that one resizing serves every pose.
                small = image.resize(self._shape, pillow().Resampling.LANCZOS)
                return Hashed(self._hashes(image, small), size, glimpse=_glimpse(image, small))
        except UnreadableError as error:
            return Hashed(fault=str(error))

    @property
    def _shape(self) -> tuple[int, int]:
        side = isqrt(self.bits)
        shapes = {"phash": (4 * side, 4 * side), "dhash": (side + 1, side), "ahash": (side, side)}
        return shapes[self.name]

    def _hashes(self, image: Image, small: Image) -> bytes:
        """Return the hashes end to end, or no bytes if the picture is too flat to judge."""
        shape, upright = self._shape, self._hash(small)
        ones = int.from_bytes(upright, "big").bit_count()
        is_one_sided = min(ones, self.bits - ones) <= self.bits // 16  # A ramp, or plain bands.
        if is_one_sided or np.ptp(np.asarray(small)) < _LEAST_CONTRAST:
            return b""
        if not self.mirrors:
            return upright
        is_square = shape[0] == shape[1]
        across = small if is_square else image.resize(shape[::-1], pillow().Resampling.LANCZOS)
        poses = ((across if t in QUARTER_TURNS else small).transpose(t) for t in pillow().Transpose)
        return upright + b"".join(map(self._hash, poses))

    def _hash(self, small: Image) -> bytes:
        function = getattr(import_extra("imagehash", "images"), _FUNCTIONS[self.name])
        return np.packbits(function(small, isqrt(self.bits)).hash).tobytes()


def _glimpse(image: Image, small: Image) -> bytes:
    if min(image.size) < 2 * GLIMPSE_SIDE:
        return b""
    source = small if min(small.size) >= 2 * GLIMPSE_SIDE else image
    return source.resize((GLIMPSE_SIDE,) * 2, pillow().Resampling.BILINEAR).tobytes()
