"""What a picture's header and metadata say of it."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.pictures.decode import JPEGS, Picture, header_of, orientation_of
from closepair.pictures.quirks import is_deep

if TYPE_CHECKING:
    from PIL.Image import Image

_LOSSY = (*JPEGS, "WEBP", "AVIF", "HEIF", "JPEG2000")
_EXIF, _GPS = 0x8769, 0x8825
_DESCRIPTION, _MAKE, _MODEL, _CHANGED, _BITS_A_SAMPLE = 0x10E, 0x10F, 0x110, 0x132, 0x102
_TAKEN, _DIGITISED, _FRACTION, _EXPOSURE = 0x9003, 0x9004, 0x9291, 0x829A
_IN_XMP = {
    "keywords": re.compile(rb"<dc:subject>(.*?)</dc:subject>", re.S),
    "caption": re.compile(rb"<dc:description>(.*?)</dc:description>", re.S),
    "rating": re.compile(rb"xmp:Rating(?:=.|>)([1-5])"),
    "motion clip": re.compile(rb"Camera:(?:MotionPhoto|MicroVideo)(?:=.|>)(1)"),
}


@dataclass(frozen=True, eq=False)
class Facts:
    size: tuple[int, int]  # Upright.
    mode: str
    is_lossless: bool
    is_heic: bool
    is_deep: bool  # Whether a sample has more than 8 bits.
    is_measured: bool  # Whether it has one channel of such samples, as a depth map or a scan has.
    profile: bytes  # The colour profile, if any.
    jpeg_steps: NDArray[np.int64] | None  # The 8 x 8 steps to which its brightness was rounded.
    camera_data: dict[str, str]  # Under the names that the user sees, such as "date" and "place".


def facts_of(picture: Picture) -> Facts:
    """Raises UnreadableError if even the header cannot be read."""
    with header_of(picture) as (file, _):
        tags = getattr(file, "tag_v2", {})
        depth = max([file.info.get("bit_depth", 8), *tags.get(_BITS_A_SAMPLE, ())])
        has_16_bits = any(";16" in str(tile[3]) for tile in getattr(file, "tile", None) or ())
        is_jpeg_inside = "jpeg" in str(file.info.get("compression"))
        if file.format == "TIFF":  # Some versions of Pillow turn its size only as they decode it.
            with suppress(Exception):
                file.load()
        is_turned = orientation_of(file) in (5, 6, 7, 8)
        table = getattr(file, "quantization", {}).get(0)
        steps = None if table is None else np.reshape(table, (8, 8)).clip(min=1)
        return Facts(
            size=file.size[::-1] if is_turned else file.size,
            mode=file.mode,
            is_lossless=file.format not in _LOSSY and not is_jpeg_inside,
            is_heic=file.format == "HEIF",
            is_deep=is_deep(file) or depth > 8 or has_16_bits,
            is_measured=is_deep(file),
            profile=file.info.get("icc_profile") or b"",
            jpeg_steps=steps.T if is_turned and steps is not None else steps,
            camera_data=_camera_data(file),
        )


def _camera_data(image: Image) -> dict[str, str]:
    found = {}
    with suppress(Exception):  # Pillow raises nearly anything at broken metadata.
        exif = image.getexif()
        make, model = _text(exif.get(_MAKE)), _text(exif.get(_MODEL))
        found["camera"] = model if model.startswith(make.partition(" ")[0]) else f"{make} {model}"
        found["description"] = _text(exif.get(_DESCRIPTION))
        shot = {**exif, **exif.get_ifd(_EXIF)}
        date = _text(shot.get(_TAKEN) or shot.get(_DIGITISED) or shot.get(_CHANGED))
        found["date"] = date.replace(":", "-", 2) if date.strip("0: ") else ""
        found["fraction of a second"] = _text(shot.get(_FRACTION)).rstrip("0")
        if _EXPOSURE in shot:
            found["exposure"] = f"{float(shot[_EXPOSURE]):.2g}"
    with suppress(Exception):
        gps = image.getexif().get_ifd(_GPS)
        found["place"] = " ".join(f"{_degrees(gps[n + 1]):.4f}{_text(gps.get(n))}" for n in (1, 3))
    xmp = image.info.get("xmp") or image.info.get("XML:com.adobe.xmp") or b""
    for name, pattern in _IN_XMP.items():
        if match := pattern.search(xmp.encode(errors="replace") if isinstance(xmp, str) else xmp):
            found[name] = " ".join(_text(re.sub(rb"<[^>]*>", b" ", match[1])).split())
    return {name: value.strip() for name, value in found.items() if value.strip()}


def _text(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value or "")
    return text.strip(" \0")


def _degrees(parts: Any) -> float:
    return sum(float(part) / 60**place for place, part in enumerate(parts))
