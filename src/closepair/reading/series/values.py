"""Reads an array, a list or a data frame as series, without rounding any of its numbers."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.contents import EXACT_IN_DOUBLE, Series, exact_offsets
from closepair.errors import InputError, warn


def series_of(source: Any, *, alone: bool = False) -> Series:
    """Read anything that NumPy takes as numbers. A flat array is one series, unless `alone`."""
    values, origins = _values_and_origins(source)
    kind = getattr(getattr(source, "index", None), "inferred_type", "")
    if kind.startswith(("date", "time", "period")) and values.ndim == 2:
        warn(
            "the data frame's rows are dates or times, and it is rows that are correlated. To "
            "correlate its columns pass `df.T`; if you do mean the rows, pass `df.to_numpy()`"
        )
    if values.ndim == 1 and not alone:
        values = values[None]
    if values.ndim != 2:
        raise InputError(
            f"expected one series a row, in 2 dimensions, but the shape is {values.shape}"
        )
    return Series(values, observations=_observations(source, values), origins=origins)


def _observations(source: Any, values: NDArray[Any]) -> list[str] | None:
    """Return the names of a data frame's columns, or of the entries of a pandas series."""
    attribute = "index" if hasattr(source, "iloc") and source.ndim == 1 else "columns"
    names = getattr(source, "column_names", getattr(source, attribute, None))
    return None if names is None or len(names) != values.shape[1] else list(map(str, names))


def is_numbering(names: list[str] | None) -> bool:
    """Whether the names are absent, or are the 0, 1, 2, ... that pandas puts in their place."""
    return names is None or names == list(map(str, range(len(names))))


def _doubles(values: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64] | None]:
    """Return Python's numbers as doubles, and what was subtracted from each row, or None.

    If doubles would round a row, its first value is subtracted from all. That leaves r unchanged.
    """
    doubles = values.astype(np.float64)
    rows, originals = np.atleast_2d(doubles, values)
    origins = np.zeros(len(rows))
    for number, (row, original) in enumerate(zip(rows, originals, strict=True)):
        present = np.isfinite(row)
        if row.ndim == 1 and np.abs(row[present]).max(initial=0) >= EXACT_IN_DOUBLE:
            exact = [int(cell) if cell % 1 == 0 else float(cell) for cell in original[present]]
            if any(float(cell) != cell for cell in exact):
                row[present], origins[number] = [cell - exact[0] for cell in exact], exact[0]
    return doubles, origins if origins.any() else None


def _type_with_nan(array: NDArray[Any]) -> type:
    return np.float64 if exact_offsets(np.atleast_2d(array.data)) is None else object


def _may_be_rounded(source: Any, doubles: NDArray[np.float64]) -> bool:
    """Whether NumPy may have rounded long integers, as it does beside a NaN or a float."""
    if hasattr(source, "iloc"):
        kinds = source.dtypes if source.ndim == 2 else [source.dtype]
        mixed = any(kind.kind in "iu" for kind in kinds)
    else:
        mixed = isinstance(source, (list, tuple))
    return mixed and bool((np.abs(doubles) >= EXACT_IN_DOUBLE).any())


def _first_column_of_times(source: Any) -> str:
    """Return the name of the first column of times in a Polars frame or an Arrow table, or "".

    Polars would silently turn such a column into numbers.
    """
    schema = getattr(source, "schema", None)
    if schema is None or hasattr(source, "iloc"):
        return ""
    kinds = schema.items() if hasattr(schema, "items") else ((f.name, f.type) for f in schema)
    starts = "date", "time", "duration"
    return next((name for name, kind in kinds if str(kind).lower().startswith(starts)), "")


def _values_and_origins(source: Any) -> tuple[NDArray[Any], NDArray[np.float64] | None]:
    """Return the source as an array of real numbers, and any origins that `_doubles` took off."""
    if isinstance(source, (str, os.PathLike)):
        raise InputError(
            "expected a matrix of numbers but got a string or a path. For a file pass "
            '`cp.read(path, form="floats")`'
        )
    if hasattr(source, "toarray"):
        raise InputError("a sparse matrix must be made dense first; pass `x.toarray()`")
    if dated := _first_column_of_times(source):
        raise InputError(
            f"column {dated!r} holds dates or times, which are no values of a series. Leave it "
            "out, and if the series are the other columns, transpose them"
        )
    try:
        if hasattr(source, "mask") and isinstance(source, np.ma.MaskedArray):
            source = np.ma.filled(source.astype(_type_with_nan(source)), np.nan)
        values = np.asarray(source)
        if values.dtype == object and values.ndim == 1 and len(values) and np.ndim(values[0]) == 1:
            values = np.array(values.tolist())  # A column of lists.
        if values.dtype == np.float64 and _may_be_rounded(source, values):
            values = np.array(source.astype(object) if hasattr(source, "iloc") else source, object)
        if values.dtype == object and hasattr(source, "isna"):  # pandas has an NA of its own.
            values = np.where(source.isna(), np.nan, values)
        if values.dtype == object and not any(isinstance(cell, str) for cell in values.flat):
            return _doubles(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"expected a matrix of numbers with rows of one length ({error})"
        ) from None
    if values.dtype.kind not in "biuf":
        found = "text" if values.dtype.kind in "SUT" else values.dtype.name
        raise InputError(
            f"expected a matrix of real numbers, not {found}; leave out any names and "
            'dates. For a file pass `cp.read(path, form="floats")`'
        )
    return values, None
