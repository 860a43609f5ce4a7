"""Reads an input as series: genotypes by their own formats, and all else as a table."""

from __future__ import annotations

from dataclasses import dataclass, replace

from closepair.errors import InputError
from closepair.io.hints import Hints
from closepair.io.series import genotypes
from closepair.io.series.matching import one_after_another
from closepair.io.source.files import Files, blaming
from closepair.series import Series


@dataclass(frozen=True)
class Settings:
    """What the user says about the input."""

    series: str | None = None  # "rows" or "columns".
    header: bool | None = None
    id_column: str | None = None
    haplotypes: bool = False
    query: str | None = None


def read_series(path: str, settings: Settings) -> Series:
    if settings.series not in (None, "rows", "columns"):
        raise InputError(f"--series is rows or columns, not {settings.series!r}")
    files = Files.of(genotypes.bed_meant_by(path))
    with blaming(files.name):
        series = _read(files, settings)
    notes = files.notes + tuple(f"{files.name}: {note}" for note in series.notes)
    return replace(series, description=f"{files.name}: {series.description}", notes=notes)


def _read(files: Files, settings: Settings) -> Series:
    kinds = [genotypes.kind_of(source) for source in files.sources]
    if settings.haplotypes and set(kinds) != {"VCF"}:
        raise InputError("--haplotypes needs a phased VCF or BCF file; leave it out")
    if not any(kinds):
        from closepair.io.containers.load import load  # Slow to import, beside a file of genotypes.
        from closepair.io.series.grid import grid_of
        from closepair.io.series.plink_tables import read_recoded

        hints = Hints(query=settings.query, header=settings.header, wanted="series")
        table = load(files, hints).table
        recoded = read_recoded(table, settings.series, settings.id_column)
        return recoded or grid_of(table, settings.id_column).series(settings.series)
    if replace(settings, haplotypes=False) != Settings():
        raise InputError(
            "--series, --header, --id-column and --query are for tables, not genotypes"
        )
    parts = []
    for source, kind in zip(files.sources, kinds, strict=True):
        with files.blaming(source):
            if kind == "VCF":
                parts.append(genotypes.read_vcf(source, settings.haplotypes))
            elif kind == "PLINK":
                parts.append(genotypes.read_bed(source))
            else:
                raise InputError("it holds no genotypes, as other files here do")
    return one_after_another(parts, [source.name for source in files.sources])
