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
    missing_values: tuple[str, ...] = ()


def read_series(path: str, settings: Settings, expects_gaps: bool = False) -> Series:
    """`expects_gaps` is whether the user has said what to do with missing values."""
    if settings.series not in (None, "rows", "columns"):
        raise InputError(f"--series is rows or columns, not {settings.series!r}")
    files = Files.of(genotypes.bed_meant_by(path))
    with blaming(files.name):
        series = _read(files, settings, expects_gaps)
    notes = files.notes + tuple(f"{files.name}: {note}" for note in series.notes)
    return replace(series, description=f"{files.name}: {series.description}", notes=notes)


def _read(files: Files, settings: Settings, expects_gaps: bool) -> Series:
    kinds = [genotypes.kind_of(source) for source in files.sources]
    if settings.haplotypes and set(kinds) != {"VCF"}:
        raise InputError("--haplotypes needs a phased VCF or BCF file; leave it out")
    if not any(kinds):
        return _read_table(files, settings, expects_gaps)
    if settings.missing_values:
        raise InputError(
            "--missing-value is for tables and .npy; PLINK and VCF files mark their own missing "
            "calls, so leave it out"
        )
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


def _read_table(files: Files, settings: Settings, expects_gaps: bool) -> Series:
    from closepair.io.containers.load import load  # Slow to import, beside a file of genotypes.
    from closepair.io.series.codes import Codes
    from closepair.io.series.grid import grid_of
    from closepair.io.series.plink_tables import read_recoded, without_dominance

    codes = Codes.of(settings.missing_values)
    hints = Hints(
        query=settings.query, header=settings.header, wanted="series", missing_values=codes.words
    )
    table, _, parts = load(files, hints)
    table = without_dominance(table)
    if recoded := read_recoded(table, settings.series, settings.id_column, codes):
        return recoded
    grid = grid_of(table, settings.id_column, codes, [part.size for part in parts])
    # vcftools writes a counter, and -1 for a missing call.
    return codes.checked(grid.series(settings.series, codes), expects_gaps or grid.had_counter)
