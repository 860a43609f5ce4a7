"""What Pillow needs help with in PNG and TIFF files, and in pictures of more than 8 bits."""

from __future__ import annotations

import io
import struct
import zlib
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from PIL.Image import Image

_PNG = b"\x89PNG\r\n\x1a\n"
_LONGEST_TEXT = 1 << 20  # Pillow refuses a whole PNG if one of its texts unpacks to more.
_SUBFILE_TYPE, _PHOTOMETRIC, _GDAL_NO_DATA = 254, 262, 42113  # TIFF tags.
_REDUCED_OR_MASK = 0b101
_USUAL_NO_DATA = (-999, -9999, -99999, -32767, -32768, -(2**31))
_HUGE = 1e30  # The largest and the least float also stand for "no data".


def without_huge_texts(file: IO[bytes]) -> IO[bytes]:
    """Return the file itself, or for a PNG, a copy without the texts that Pillow would refuse."""
    is_png = file.read(len(_PNG)) == _PNG
    file.seek(0)
    if not is_png:
        return file
    data, pieces, start, at = file.read(), [], 0, len(_PNG)
    while at + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        end = at + 12 + length
        if kind in (b"zTXt", b"iTXt") and _is_huge(kind, data[at + 8 : end - 4]):
            pieces.append(data[start:at])
            start = end
        at = end
    return io.BytesIO(b"".join([*pieces, data[start:]]))


def _is_huge(kind: bytes, chunk: bytes) -> bool:
    after_keyword = chunk.partition(b"\0")[2]
    packed = after_keyword[1:] if kind == b"zTXt" else after_keyword[2:].split(b"\0", 2)[-1]
    try:
        return len(zlib.decompressobj().decompress(packed, _LONGEST_TEXT)) == _LONGEST_TEXT
    except zlib.error:  # The text is not packed.
        return False


def turn_to_main_page(tiff: Any) -> bool:
    """Seek past a TIFF's thumbnails and overviews. Return whether it has several real pages."""
    pages = []
    for page in range(tiff.n_frames):
        with suppress(SyntaxError):  # Pillow knows no mode for a page that is only a mask.
            tiff.seek(page)
            if not tiff.tag_v2.get(_SUBFILE_TYPE, 0) & _REDUCED_OR_MASK:
                pages.append(page)
        if len(pages) > 1:
            break
    tiff.seek(pages[0] if pages else 0)
    return len(pages) > 1


def is_deep(image: Image) -> bool:
    """Return whether the image is one channel of over 8 bits, which Pillow would clip at 255."""
    return image.mode == "F" or image.mode.startswith("I")


def grey_levels(image: Image) -> NDArray[np.uint8]:
    """Return a deep picture's values, scaled to 8 bits. Cells without data take the median."""
    tags = getattr(image, "tag_v2", {})
    values = np.nan_to_num(np.asarray(image, np.float32), posinf=0, neginf=0)
    if image.mode.startswith("I;16") and tags.get(_PHOTOMETRIC) == 0:  # Zero is white.
        values = 2**16 - 1 - values
    is_absent = np.abs(values) > _HUGE
    if (lowest := values.min()) in _USUAL_NO_DATA:
        is_absent |= values == lowest
    with suppress(KeyError, ValueError):
        is_absent |= values == float(tags[_GDAL_NO_DATA])
    if is_absent.any():
        values = np.where(
            is_absent, 0 if is_absent.all() else np.median(values[~is_absent]), values
        )
    low, high = min(0.0, float(values.min())), float(values.max())
    scaled: NDArray[np.float32] = (values - low) * (255 / (high - low or 1))
    return scaled.round().astype(np.uint8)
