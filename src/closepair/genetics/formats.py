"""Tells files of genotypes from others. It imports nothing slow, since every input is asked."""

from __future__ import annotations

import re
from pathlib import Path

from closepair.reading.source.files import Source

_MAGIC = re.compile(rb"(\x6c\x1b\x01)|##fileformat=VCF|BCF\x02")


def format_of(source: Source) -> str | None:
    """Either PLINK, or VCF for BCF too. None if the file holds no genotypes."""
    if not (magic := _MAGIC.match(source.head)):
        return None
    return "PLINK" if magic[1] else "VCF"


def bed_meant_by(path: str) -> str:
    """PLINK's users name a file set by its prefix, or by any of its files."""
    prefix = path[:-4] if path.endswith((".bim", ".fam")) else path
    try:
        named = (prefix != path or not Path(path).exists()) and Path(f"{prefix}.bed").is_file()
    except OSError:
        return path
    return f"{prefix}.bed" if named else path
