"""What a picture's header and metadata say of it."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import import_extra
from closepair.pictures.decode import JPEGS, Picture, explained, header_of, orientation_of
from closepair.pictures.quirks import is_deep

if TYPE_CHECKING:
    from PIL.Image import Image

_LOSSY = (*JPEGS, "WEBP", "AVIF", "HEIF", "JPEG2000")
_EXIF, _GPS = 0x8769, 0x8825
_DESCRIPTION, _MAKE, _MODEL, _CHANGED, _BITS_A_SAMPLE = 0x10E, 0x10F, 0x110, 0x132, 0x102
_TAKEN, _DIGITISED, _FRACTION, _EXPOSURE = 0x9003, 0x9004, 0x9291, 0x829A
_PNG_TEXTS = {
    "Title": "title",
    "Description": "caption",
    "parameters": "prompt",
    "prompt": "prompt",
}
_WINDOWS_TAGS = {0x9C9B: "title", 0x9C9C: "comment", 0x9C9E: "keywords"}
_RATING = 0x4746
_IPTC = {(2, 5): "title", (2, 120): "caption", (2, 25): "keywords"}
_XMP = {
    "title": "dc:title",
    "caption": "dc:description",
    "keywords": "dc:subject",
    "rating": "xmp:Rating",
    "date": "exif:DateTimeOriginal|photoshop:DateCreated",
    "place": "exif:GPSLatitude|exif:GPSLongitude",
}
_PROGRAMS_COMMENT = re.compile("creat(ed|or)|optimi[sz]ed|compress|jpe?g|lavc|lead t|apple", re.I)
_VIDEO = re.compile(rb"ftyp(mp4[12]|isom|qt  )")
_USUAL_COARSENESS = 35  # That of a JPEG of quality 70.


@dataclass(frozen=True, eq=False)
class Facts:
    size: tuple[int, int]  # The width and height, once it is upright.
    mode: str
    is_lossless: bool
    format: str
    is_deep: bool  # Whether a sample has more than 8 bits.
    is_measured: bool  # Whether it has one channel of such samples, as a depth map or a scan has.
    profile: bytes  # The colour profile, if any.
    jpeg_steps: NDArray[np.int64] | None  # The 8 x 8 steps to which its brightness was rounded.
    camera_data: dict[str, str]  # Under the names that the user sees, such as "date" and "place".

    @property
    def coarseness(self) -> float:
        """The mean quantization step of a JPEG. Other lossy formats get a typical value."""
        if self.jpeg_steps is not None:
            return float(self.jpeg_steps.mean())
        return 0 if self.is_lossless else _USUAL_COARSENESS


def facts_of(picture: Picture) -> Facts:
    """Return the picture's facts. Raise UnreadableError if its header cannot be read."""
    with header_of(picture) as (file, _), explained():
        content = b""
        if isinstance(picture, Path) and file.format in (*JPEGS, "HEIF", "WEBP"):
            content = picture.read_bytes()  # Pillow does not tell all that these hold.
        tags = getattr(file, "tag_v2", {})
        depth = max([file.info.get("bit_depth", 8), *tags.get(_BITS_A_SAMPLE, ())])
        has_16_bits = any(";16" in str(tile[3]) for tile in getattr(file, "tile", None) or ())
        is_lossy = file.format in _LOSSY or "jpeg" in str(file.info.get("compression"))
        if file.format == "TIFF":  # Some versions of Pillow turn its size only as they decode it.
            file.load()
        is_turned = orientation_of(file) in (5, 6, 7, 8)
        table = getattr(file, "quantization", {}).get(0)
        steps = None if table is None else np.reshape(table, (8, 8)).clip(min=1)
        return Facts(
            size=file.size[::-1] if is_turned else file.size,
            mode=file.mode,
            is_lossless=not is_lossy or _is_lossless_webp(content),
            format=file.format or "",
            is_deep=is_deep(file) or depth > 8 or has_16_bits,
            is_measured=is_deep(file),
            profile=file.info.get("icc_profile") or b"",
            jpeg_steps=steps.T if is_turned and steps is not None else steps,
            camera_data=_camera_data(file) | _attachments(file, content),
        )


def _is_lossless_webp(content: bytes) -> bool:
    at = 12 if content[8:12] == b"WEBP" else len(content)
    while (kind := content[at : at + 4]) and kind not in (b"VP8L", b"VP8 "):
        at += 8 + (int.from_bytes(content[at + 4 : at + 8], "little") + 1) // 2 * 2
    return kind == b"VP8L"


def _camera_data(image: Image) -> dict[str, str]:
    """Return the metadata by name. If several sources give one name, the first wins."""
    found: dict[str, str] = {}
    for source in _of_the_shot, _of_the_place, _in_xmp, _in_iptc, _of_other_programs:
        with suppress(Exception):  # Pillow raises nearly anything at broken metadata.
            for name, value in source(image):
                if text := " ".join(_text(value).split()):
                    found.setdefault(name, text)
    return found


def _of_the_shot(image: Image) -> Iterator[tuple[str, Any]]:
    exif = image.getexif()
    make, model = _text(exif.get(_MAKE)), _text(exif.get(_MODEL))
    yield "camera", model if model.startswith(make.partition(" ")[0]) else f"{make} {model}"
    yield "description", exif.get(_DESCRIPTION)
    shot = {**exif, **exif.get_ifd(_EXIF)}
    date = _text(shot.get(_TAKEN) or shot.get(_DIGITISED) or shot.get(_CHANGED))
    yield "date", date.replace(":", "-", 2) if date.strip("0: ") else ""
    yield "fraction of a second", _text(shot.get(_FRACTION)).rstrip("0")
    yield "exposure", f"{float(shot[_EXPOSURE]):.2g}" if _EXPOSURE in shot else ""


def _of_the_place(image: Image) -> Iterator[tuple[str, Any]]:
    gps = image.getexif().get_ifd(_GPS)
    degrees = [sum(float(part) / 60**n for n, part in enumerate(gps[tag])) for tag in (2, 4)]
    yield "place", f"{degrees[0]:.4f}{_text(gps.get(1))} {degrees[1]:.4f}{_text(gps.get(3))}"


def _in_xmp(image: Image) -> Iterator[tuple[str, Any]]:
    segments = (data for _, data in getattr(image, "applist", ()) if b"<rdf:RDF" in data)
    xmp = _text(image.info.get("xmp") or image.info.get("XML:com.adobe.xmp") or next(segments, ""))
    for name, keys in _XMP.items():
        found = re.findall(rf"""(?:{keys})=["']([^"']*)|<({keys})>(.*?)</\2>""", xmp, re.S)
        text = re.sub("<[^>]*>", " ", " ".join(first + last for first, _, last in found))
        yield name, text if text.strip() != "0" else ""


def _in_iptc(image: Image) -> Iterator[tuple[str, Any]]:
    fields = import_extra("PIL.IptcImagePlugin", "images").getiptcinfo(image) or {}
    for key, name in _IPTC.items():
        yield name, b" ".join(value) if isinstance(value := fields.get(key), list) else value


def _of_other_programs(image: Image) -> Iterator[tuple[str, Any]]:
    exif = image.getexif()
    yield from ((name, image.info.get(key)) for key, name in _PNG_TEXTS.items())
    if not _PROGRAMS_COMMENT.search(comment := _text(image.info.get("comment"))):
        yield "comment", comment
    yield "rating", exif.get(_RATING)
    for tag, name in _WINDOWS_TAGS.items():
        yield name, bytes(exif.get(tag, b"")).decode("utf-16-le", "replace")


def _attachments(image: Image, content: bytes) -> dict[str, str]:
    """Return digests of a phone's motion clip and a stereo camera's second view, if present.

    Both are stored at the end of the file.
    """
    found = {}
    if clip := _VIDEO.search(content, 64):
        found["motion clip"] = hashlib.sha256(content[clip.start() :]).hexdigest()
    frames = (getattr(image, "mpinfo", None) or {}).get(0xB002, ())
    if any("Multi-Frame" in frame["Attribute"]["MPType"] for frame in frames):
        found["second view"] = hashlib.sha256(content[-frames[-1]["Size"] :]).hexdigest()
    return found


def _text(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value or "")
    return text.strip(" \0")
