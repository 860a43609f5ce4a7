"""Reads an input as numbers: genotypes by their own formats, and all else as tables or arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from closepair.advice import option
from closepair.contents import Series
from closepair.errors import InputError
from closepair.genetics.formats import format_of
from closepair.reading.hints import Hints
from closepair.reading.series.codes import Codes
from closepair.reading.series.values import is_numbering, series_of
from closepair.reading.source.files import Files
from closepair.results import counted
from closepair.vectors import Records, Vectors

if TYPE_CHECKING:
    import pyarrow as pa

    from closepair.reading.containers.load import FileShare

_ONLY_FOR_TABLES = ["series", "header", "id_column", "query", "prefer"]
_ALL_COLUMNS = "the rows are read as numbers, from all their columns"


def read_series(files: Files, hints: Hints) -> tuple[Vectors, Sequence[FileShare]]:
    _check(replace(hints, column=None))
    formats = set(map(format_of, () if files.are_pictures else files.sources))
    if formats != {"VCF"}:
        hints.refuse(["haplotypes"], "only a phased VCF or BCF file has haplotypes")
    if not any(formats):
        vectors, parts = _read_table(files, hints)
        hints.refuse(["dosages"], "a table's numbers are read as they are")
        hints.refuse(["details"], "only a .bed, .pgen or VCF file names its alleles")
        return _filtered(vectors, hints), parts
    from closepair.genetics.genotypes import read_genotypes
    from closepair.genetics.variants import by_chromosome

    hints.refuse(["column"], _ALL_COLUMNS)
    hints.refuse(["missing_values"], "PLINK and VCF files mark their own missing calls")
    hints.refuse(["prefer"], "genotypes have no column of scores (to clump, see `cp.deduplicate`)")
    hints.refuse(_ONLY_FOR_TABLES, "these are genotypes, and not a table")
    if hints.by is not None and not _is_by_chromosome(hints):
        raise InputError(
            "genotypes can be grouped only by chromosome; pass " + option("by", "chrom")
        )
    variants = read_genotypes(files, hints)
    return _filtered(by_chromosome(variants) if hints.by else variants, hints), ()


def series_in(values: Any, hints: Hints) -> Vectors:
    """Read an array, a list or a data frame that has one series a row."""
    _check(hints)
    hints.refuse([*_ONLY_FOR_TABLES, "haplotypes", "dosages"], "these are numbers, and not a file")
    series, codes = series_of(values), Codes.of(hints.missing_values)
    series = replace(codes.blanked_in(series), codes_checked=codes != Codes())
    description = f"{len(series):,} series of {series.width:,} values"
    return _filtered(Vectors(series, description, (), Records(names=_row_names(values))), hints)


def _row_names(values: Any) -> pa.Array | None:
    if not hasattr(values, "iloc") or values.ndim != 2:
        return None
    from closepair.reading.strings import text_array

    names = list(map(str, values.index))
    return None if is_numbering(names) else text_array(names)


def _check(hints: Hints) -> None:
    hints.refuse(["mirrors"], "the input is read as numbers, and not as pictures")
    hints.refuse(["column", "bits", *(["form"] if hints.form != "floats" else [])], _ALL_COLUMNS)


def _is_by_chromosome(hints: Hints) -> bool:
    return (hints.by or "").lower() in ("chr", "chrom", "chromosome")


def _read_table(files: Files, hints: Hints) -> tuple[Vectors, Sequence[FileShare]]:
    from closepair.genetics.plink_tables import read_recoded, without_dominance
    from closepair.genetics.variants import by_chromosome
    from closepair.reading.containers.load import load
    from closepair.reading.embeddings import embeddings_in
    from closepair.reading.guess.other_forms import embeddings_named
    from closepair.reading.named import NamedColumns
    from closepair.reading.series.grid import grid_of

    if any(re.search(r"\.t?ped(\.gz)?$", source.name) for source in files.sources):
        # PLINK's .ped and .tped files can be told only by their names.
        raise InputError(
            "this lists alleles as letters, not counts; convert it with `plink --make-bed`"
        )
    codes = Codes.of(hints.missing_values)
    table, chosen, parts = load(files, replace(hints, missing_values=codes.words))
    if column := embeddings_named(table, chosen):
        return embeddings_in(table, column, hints), parts
    table = without_dominance(table)
    if _is_by_chromosome(hints) and hints.prefer is None:
        variants = read_recoded(table, hints.series, hints.id_column, codes, ())
        if variants is not None and variants._records.chromosomes is not None:
            return by_chromosome(variants), parts
    named = NamedColumns.of(table, replace(hints, id_column=None))
    vectors = read_recoded(table, hints.series, hints.id_column, codes, named.columns)
    if vectors is None:
        grid = grid_of(table, hints.id_column, codes, [part.size for part in parts], named.columns)
        vectors = grid.series(hints.series, codes)
    if vectors._records.are_rows_of_table:
        return named.attached_to(vectors), parts
    hints.refuse(
        ["by", "prefer"], "the series are the table's columns, so no column describes them"
    )
    return vectors, ()


def _filtered(vectors: Vectors, hints: Hints) -> Vectors:
    if hints.min_maf is None:
        return vectors
    from closepair.genetics.variants import common_only

    assert isinstance(vectors._content, Series)
    common = common_only(vectors._content, hints.min_maf)
    rare = counted(common.unwanted + vectors._records.empty, "variant")
    left_out = f"; left out {rare} with a minor allele frequency below {hints.min_maf:g}"
    return replace(vectors, _content=common, _description=vectors._description + left_out)
