"""The files and folders that a walk passes over."""

from __future__ import annotations

import os
import re
from pathlib import Path

MOVES_FOLDER = ".closepair-moves"  # Marks a folder that `closepair move` has filled.
# What tools leave beside their data: marks, checksums, indexes, and PLINK's other files.
_NOT_DATA = re.compile(
    r"\..*|_(SUCCESS|temporary|(common_)?metadata|committed_.*|started_.*)|__MACOSX"
    r"|(?i:readme|licen[cs]e)(\.md|\.txt)?|Thumbs\.db|desktop\.ini"
    r"|.*(\.(crc|md5|sha256|fai|gzi|tbi|csi|bim|fam|nosex|pvar(\.zst)?|psam)|-(wal|shm|journal))"
)
# A picture in a bin, a snapshot or a cache may vanish, so it must never stand in for another.
_BIN = re.compile(
    r"@eaDir|@__thumb|[#@~](recycle|(recently-)?snapshots?|sharesnap)|\$recycle\.bin|recycle[rd]"
    r"|files_(trashbin|versions)|lost\+found|system volume information|network trash folder"
    r"|@GMT-[\d.-]+|Backups\.backupdb|\.trash(es|-\d+)?|\.snapshots?|\.zfs",
    re.I,
)
# An application keeps a database of each such folder, and breaks if a file is taken from it.
_MANAGED = re.compile(
    r".+\.((photos?|migratedphoto|ap|migratedap|imovie|lr)library|lrdata|cocatalog|fcpbundle)"
    r"|iPhoto Library|Photo Booth Library",
    re.I,
)


def is_shunned(path: Path) -> bool:
    """Whether a walk passes over this file or folder because of its name."""
    return is_bin(path) or any(names.fullmatch(path.name) for names in (_NOT_DATA, _MANAGED))


def is_bin(path: Path) -> bool:
    is_in_trash = path.name in ("files", "info", "expunged") and path.parent.name == "Trash"
    return is_in_trash or bool(_BIN.fullmatch(path.name))


def is_set_aside(folder: Path) -> bool:
    return os.path.isdir(folder / MOVES_FOLDER)  # noqa: PTH112


def is_managed(path: Path) -> bool:
    """Whether the file lies in a library that an application manages."""
    return any(map(_MANAGED.fullmatch, Path(os.path.realpath(path.parent)).parts))
