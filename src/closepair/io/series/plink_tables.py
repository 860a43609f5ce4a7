"""The tables of allele counts that PLINK's --recode writes, whose first columns are no data."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.names import as_names
from closepair.io.series.spelled import numbers_in
from closepair.io.table import Table
from closepair.series import Series

_BY_VARIANT = ["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]  # A .traw file.
_BY_PERSON = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]  # A .raw file.


def read_recoded(table: Table, way: str | None) -> Series | None:
    """None if it is no such table. The series are the variants, unless `way` says otherwise."""
    about, columns = table.columns[:6], table.columns[6:]
    headings = [column.name for column in about]
    if headings not in (_BY_VARIANT, _BY_PERSON) or not columns:
        return None
    data, values = numbers_in(table, columns, "")
    if len(data) < len(columns):
        odd = next(column for column in columns if column not in data)
        raise InputError(f"column {table.label(odd)} holds no allele counts; remove it")
    first, second, _, fourth = (strings.whole(as_names(table, column)) for column in about[:4])
    names = [column.name for column in columns]
    if headings == _BY_VARIANT:
        if not (whole := strings.matching(fourth, r"-?[0-9]{1,12}")).all():
            raise InputError(f"{table.place(int(whole.argmin()))} has no whole position; fix it")
        labels = {"id": second, "chrom": first, "pos": fourth.cast(pa.int64())}
        counts, people = values.T, names
    else:
        counts, labels, people = values, {"id": strings.text_array(names)}, second.to_pylist()
    shape = f"{len(counts):,} variants of {len(people):,} people"
    description = f"{shape}, read as allele counts from a table of PLINK's"
    series = Series(counts, None, description, table.notes, labels, people)
    if way in (None, "rows" if headings == _BY_VARIANT else "columns"):
        return replace(series, frequencies=partial(_frequencies, counts))
    return replace(
        series,
        values=counts.T,
        description=f"{description}, with a series for each person",
        labels={"id": strings.text_array(people)},
        observations=labels["id"].to_pylist(),
    )


def _frequencies(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    called = np.count_nonzero(~np.isnan(counts), axis=1)
    frequencies: NDArray[np.float64] = np.nansum(counts, axis=1) / np.maximum(1, 2 * called)
    return frequencies
