"""Tells a file's format from its content, and reads it as series."""

from __future__ import annotations

import io
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from closepair.errors import InputError
from closepair.io import source
from closepair.io.containers.detect import parse
from closepair.io.options import Options
from closepair.io.origin import Origin
from closepair.io.read import blaming
from closepair.io.series import genotypes
from closepair.io.series.grid import Grid, grid_of_table
from closepair.io.series.matrix import Series
from closepair.io.series.text import grid_of_text

_HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class Settings:
    """What the user says about the file."""

    series: str | None = None  # "rows" or "columns".
    header: bool | None = None
    id_column: str | None = None
    haplotypes: bool = False


def read_series(path: str, settings: Settings, threads: int | None = None) -> Series:
    if settings.series not in (None, "rows", "columns"):
        raise InputError(f"--series is rows or columns, not {settings.series!r}")
    path = genotypes.bed_meant_by(path)
    name = "standard input" if path == "-" else path
    with blaming(name):
        series = _read(Origin.of(path, name, Options()), settings, threads)
    notes = tuple(f"{name}: {note}" for note in series.notes)
    return replace(series, description=f"{name}: {series.description}", notes=notes)


def _read(origin: Origin, settings: Settings, threads: int | None) -> Series:
    head = _head(origin)
    is_vcf = re.match(rb"##fileformat=VCF|BCF\x02", head)
    if settings.haplotypes and not is_vcf:
        raise InputError("--haplotypes needs a phased VCF or BCF file; leave it out")
    if not is_vcf and not head.startswith(genotypes.BED_MAGIC):
        return _grid(origin, settings).series(settings.series)
    if replace(settings, haplotypes=False) != Settings():
        raise InputError("--series, --header and --id-column are for tables, not for genotypes")
    if is_vcf:
        return genotypes.read_vcf(origin, settings.haplotypes)
    return genotypes.read_bed(origin, threads)


def _head(origin: Origin) -> bytes:
    """The first bytes, out of their gzip wrapping, without reading a large file."""
    head = (origin.piped or b"")[:_HEAD_BYTES]
    if origin.piped is None:
        with suppress(OSError), origin.path.open("rb") as file:  # Reading it all will say why not.
            head = file.read(_HEAD_BYTES)
    with suppress(zlib.error):
        return zlib.decompressobj(wbits=31).decompress(head, _HEAD_BYTES)
    return head


def _grid(origin: Origin, settings: Settings) -> Grid:
    if origin.piped is None:
        with suppress(Exception):  # Whatever it is instead, the rest says what is wrong with it.
            array = np.lib.format.open_memmap(origin.path, "r")
            return _grid_of_array(array)
    content = source.decompress(origin.content())
    if content.startswith(b"\x93NUMPY"):
        try:
            array = np.load(io.BytesIO(content), allow_pickle=False)
        except Exception as error:  # The header is Python source, and fails in as many ways.
            raise InputError(
                f"the array is damaged or holds objects ({error}); save it again as numbers"
            ) from None
        return _grid_of_array(array)
    if content.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")) and b"\0" in content[:100]:
        return grid_of_table(parse(content, Options())[0], settings.id_column)
    if content.startswith((b"##fileformat=VCF", b"BCF\x02", genotypes.BED_MAGIC)):
        raise InputError("genotypes cannot be read in this compression; decompress the file")
    if content.startswith((b"PK\x03\x04", b"\x6c\x1b")) or re.match(rb"\s*[\[{]", content):
        raise InputError(
            "series are read from PLINK 1 .bed, VCF, BCF, .npy, CSV and Parquet; save it as one"
        )
    text, encoding = source.to_utf8(content)
    grid = grid_of_text(text, settings.header, settings.id_column)
    if encoding.guessed:
        grid.notes += (f"the text is not UTF-8, and its names were read as {encoding.name}",)
    return grid


def _grid_of_array(array: Any) -> Grid:
    return Grid(".npy", Series.of(array, alone=False).values)
