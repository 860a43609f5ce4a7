"""The tables of allele counts that PLINK's --recode writes, whose first columns are no data."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from closepair.contents import Series
from closepair.errors import InputError
from closepair.genetics.variants import allele_frequencies
from closepair.reading import strings
from closepair.reading.named import as_names
from closepair.reading.series.codes import Codes
from closepair.reading.series.spelled import numbers_in
from closepair.reading.table import Column, Table
from closepair.results import counted
from closepair.vectors import Records, Vectors

_BY_VARIANT = {"chr", "snp", "cm", "pos", "counted", "alt"}  # A .traw file.
_BY_PERSON = {"fid", "iid", "pat", "mat", "sex", "phenotype"}  # A .raw file.
_FEWEST_HEADINGS = 3
# R and pandas put a number after a heading that comes twice.
_DOMINANCE = re.compile(r"(?i)(.*)_HET(?:\.\d+)?")
_ANY_COUNTS = re.compile(r"(.*)_[^_]+")
_COUNTS_OF_A_BASE = re.compile(r"(?i)(.*)_(?:[ACGT]+|0)(?:[(.].*)?")


def without_dominance(table: Table) -> Table:
    """Leave out the flags for heterozygotes, such as rs1_HET, that `--recode AD` adds to rs1_A."""
    flags = {c: found[1] for c in table.columns if (found := _DOMINANCE.fullmatch(c.name))}
    if not flags:
        return table
    # Elsewhere such a heading may be a real series, as mouse_HET is beside mouse_WT.
    is_raw = len(_BY_PERSON & {_normalized(c.name) for c in table.columns}) >= _FEWEST_HEADINGS
    additive = _ANY_COUNTS if is_raw else _COUNTS_OF_A_BASE
    variants = {m[1] for c in table.columns if c not in flags and (m := additive.fullmatch(c.name))}
    kept = [column for column in table.columns if flags.get(column) not in variants]
    if len(kept) == len(table.columns):
        return table
    note = (
        f"left out {counted(len(table.columns) - len(kept), '_HET column')}, which PLINK's "
        "--recode AD adds to the allele counts"
    )
    return replace(table, columns=kept, notes=(*table.notes, note))


def read_recoded(
    table: Table,
    way: str | None,
    id_column: str | int | None,
    codes: Codes,
    others: Sequence[Column],
) -> Vectors | None:
    """Return the allele counts of a .raw or .traw table, or None if the table is neither.

    The series are the variants, unless `way` says otherwise. `others` are the columns that the user
    has named for another purpose.
    """
    by_heading = {_normalized(column.name): column for column in table.columns}
    by_variant = len(_BY_VARIANT & by_heading.keys()) >= _FEWEST_HEADINGS
    known = (_BY_VARIANT if by_variant else _BY_PERSON) & by_heading.keys()
    if len(known) < _FEWEST_HEADINGS:
        return None
    named = by_heading.get("snp" if by_variant else "iid")
    if id_column is not None:
        named = table.named(id_column, "id_column")
    about = {named, *others, *map(by_heading.get, known)}
    if not (columns := [column for column in table.columns if column not in about]):
        return None
    data, values = numbers_in(table, columns, codes.words, "")
    values = codes.blanked(values)
    counting = {data[k] for k in np.flatnonzero(~((values < 0) | (values > 2)).any(axis=1))}
    odd = [column for column in columns if column not in counting]
    if odd and len(known) == len(_BY_VARIANT):
        codes.checked(Series(values), expects_gaps=True)
    if odd and len(known) == len(_BY_VARIANT) and 2 * len(odd) < len(columns):
        raise InputError(f"column {table.label(odd[0])} holds no allele counts; remove it")
    if odd:  # PLINK heads its tables of traits and of statistics alike.
        return None
    names = [column.name for column in columns]
    ids = _texts(table, named) if named else strings.text_array(map(str, range(len(table))))
    if by_variant:
        counts, records, people = values.T, Records(names=ids), names
        if known >= {"chr", "pos"}:
            chromosomes = _texts(table, by_heading["chr"])
            positions = _positions(table, by_heading["pos"])
            records = Records(names=ids, chromosomes=chromosomes, positions=positions)
    else:
        counts, records, people = values, Records(names=strings.text_array(names)), ids.to_pylist()
    records = replace(records, are_rows_of_table=by_variant)
    shape = f"{len(counts):,} variants of {len(people):,} people"
    description = f"{shape}, read as allele counts from a table of PLINK's"
    if way in (None, "rows" if by_variant else "columns"):
        series = Series(counts, None, people, partial(allele_frequencies, counts, None))
        return Vectors(series, description, table.notes, records)
    series = Series(counts.T, None, ids.to_pylist() if by_variant else names)
    description += ", with a series for each person"
    records = Records(names=strings.text_array(people), are_rows_of_table=not by_variant)
    return Vectors(series, description, table.notes, records)


def _normalized(heading: str) -> str:
    """Return one spelling of a heading. R turns '(C)M' into 'X.C.M', and others change the case."""
    return re.sub(r"^x\.|[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def _texts(table: Table, column: Column) -> pa.Array:
    return strings.whole(as_names(table, column))


def _positions(table: Table, column: Column) -> pa.Array:
    data, values = numbers_in(table, [column], advice="")
    positions = values[0] if data else np.full(len(table), np.nan)
    if not (is_whole := (positions == positions.round()) & (abs(positions) < 1e12)).all():
        raise InputError(f"{table.place(int(is_whole.argmin()))} has no whole position; fix it")
    return pa.array(positions.astype(np.int64))
