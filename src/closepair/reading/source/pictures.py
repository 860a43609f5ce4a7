"""Tells which files are pictures. It goes by the name where it can, and so opens few files."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

_PICTURE = re.compile(
    r"\.(jpe?g|jpe|jfif|a?png|gif|webp|bmp|tiff?|hei[cf]|hif|avif|jp2|j2k|p[bgpn]m|tga)", re.I
)
_TABLE = re.compile(
    r"\.(csv|tsv|txt|(nd)?jsonl?|parquet|arrow|feather|np[yz]|xlsx|db|sqlite3?|fps|fa|f(ast)?[aq]"
    r"|vcf|bcf|bed)(\.(gz|bz2|xz|zst))?$",
    re.I,
)
_DOCUMENT = re.compile(r"\.(txt|text|md|markdown|rst|tex|html?)", re.I)
# TIFF's magic number is left out, since most cameras' raw files share it.
_MAGIC = re.compile(rb"\xff\xd8\xff|\x89PNG\r\n|GIF8[79]a.*\0|RIFF....WEBP|....ftyphei[cx]", re.S)


def is_table(path: Path) -> bool:
    return bool(_TABLE.search(path.name))


def is_document(path: Path) -> bool:
    return bool(_DOCUMENT.fullmatch(path.suffix))


def is_picture(path: Path) -> bool:
    if _PICTURE.fullmatch(path.suffix):
        return True
    with suppress(OSError):
        if not is_table(path) and path.is_file():
            with path.open("rb") as file:
                return bool(_MAGIC.match(file.read(16)))
    return False
