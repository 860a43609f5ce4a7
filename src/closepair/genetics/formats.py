"""Tells files of genotypes from others. It imports nothing slow, since every input is asked."""

from __future__ import annotations

import re
from pathlib import Path

from closepair.reading.source.files import PLINK_SETS, Source

_MAGIC = {
    "PLINK": rb"\x6c\x1b\x01",
    "PLINK 2": rb"\x6c\x1b[\x02-\x21]",
    "VCF": rb"##fileformat=VCF|BCF\x02",
}


def format_of(source: Source) -> str | None:
    """Return "PLINK", "PLINK 2" or "VCF" (also for BCF), or None if the file is none of them."""
    return next((name for name, magic in _MAGIC.items() if re.match(magic, source.head)), None)


def genotypes_meant_by(path: str) -> str:
    """Return the .bed or .pgen of the file set that the path names, or else the path itself.

    PLINK's users name a file set by its prefix, or by any of its files.
    """
    try:
        for own, *lists in PLINK_SETS:
            suffix = next(filter(path.endswith, lists), "")
            genotypes = path.removesuffix(suffix) + own
            if (suffix or not Path(path).exists()) and Path(genotypes).is_file():
                return genotypes
    except OSError:
        pass
    return path
