"""A matrix of numbers with one series a row, as a caller passed it or as it was read."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

EXACT_IN_DOUBLE = 2**53
NO_CALL = -127  # A missing genotype, which is kept in one byte.


@dataclass(frozen=True, eq=False)
class Series:
    values: NDArray[Any]  # Shape (series, observations). NaN is missing.
    missing: int | None = None  # What is missing among integers.
    description: str = ""
    notes: tuple[str, ...] = ()
    labels: dict[str, pa.Array] = field(default_factory=dict)  # Of id, chrom and pos.
    observations: list[str] | None = None  # Their names: people, or dates.
    frequencies: Callable[[], NDArray[np.float64]] | None = None  # Of each variant's allele.
    wanted: NDArray[np.bool_] | None = None  # Other rows are not searched, but keep their numbers.
    places: NDArray[np.int64] | None = None  # On one line, with the chromosomes far apart.
    codes_checked: bool = False  # Whether the reader has looked for a code such as -9.

    def __len__(self) -> int:
        return len(self.values)

    @property
    def unwanted(self) -> int:
        return 0 if self.wanted is None else len(self) - int(self.wanted.sum())

    def searched(self, varying: NDArray[np.bool_]) -> NDArray[np.uint32]:
        """Which of the rows that are not constant are wanted."""
        flags = varying if self.wanted is None else varying & self.wanted
        return np.flatnonzero(flags).astype(np.uint32)

    @classmethod
    def of(cls, source: Any, *, alone: bool) -> Series:
        """Anything that NumPy reads as numbers. Beside another input, it may be one series."""
        if isinstance(source, Series):
            return source
        values = _numbers(source)
        if values.ndim == 1 and not alone:
            values = values[None]
        if values.ndim != 2:
            raise InputError(
                f"expected one series a row, in 2 dimensions, but the shape is {values.shape}"
            )
        return cls(values, observations=_observations(source, values))


def _observations(source: Any, values: NDArray[Any]) -> list[str] | None:
    """The names of a data frame's columns, or of the entries of a pandas series."""
    attribute = "index" if hasattr(source, "iloc") and source.ndim == 1 else "columns"
    names = getattr(source, "column_names", getattr(source, attribute, None))
    return None if names is None or len(names) != values.shape[1] else list(map(str, names))


def is_numbering(names: list[str] | None) -> bool:
    """Whether they are what pandas puts where there are no names."""
    return names is None or names == list(map(str, range(len(names))))


def exact_offsets(values: NDArray[Any]) -> NDArray[Any] | None:
    """Each row's least value, if a double would round these numbers before they are centred."""
    if values.dtype.kind == "f" and values.dtype.itemsize > 8:
        return np.nan_to_num(np.fmin.reduce(values, axis=1), posinf=0, neginf=0)  # type: ignore[no-any-return]
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8 or not values.size:
        return None
    lows: NDArray[Any] = values.min(axis=1)
    return lows if max(-int(lows.min()), int(values.max())) > EXACT_IN_DOUBLE else None


def without_offsets(cells: NDArray[Any], offsets: NDArray[Any]) -> NDArray[np.float64]:
    if cells.dtype.kind != "f":  # The difference may not fit in a signed word.
        cells, offsets = cells.astype(np.uint64), offsets.astype(np.uint64)
    differences: NDArray[Any] = cells - offsets[:, None]
    return differences.astype(np.float64)


def _doubles(values: NDArray[Any]) -> NDArray[np.float64]:
    """Of Python's numbers. A row that doubles would round is moved to zero, which keeps r."""
    doubles = values.astype(np.float64)
    for row, original in zip(np.atleast_2d(doubles), np.atleast_2d(values), strict=True):
        present = np.isfinite(row)
        if row.ndim == 1 and np.abs(row[present]).max(initial=0) >= EXACT_IN_DOUBLE:
            exact = [int(cell) if cell % 1 == 0 else float(cell) for cell in original[present]]
            row[present] = [cell - exact[0] for cell in exact]
    return doubles


def _type_with_nan(array: NDArray[Any]) -> type:
    return np.float64 if exact_offsets(np.atleast_2d(array.data)) is None else object


def _may_be_rounded(source: Any, doubles: NDArray[np.float64]) -> bool:
    """NumPy makes doubles of integers that stand beside a NaN, or beside a column of floats."""
    if hasattr(source, "iloc"):
        kinds = source.dtypes if source.ndim == 2 else [source.dtype]
        mixed = any(kind.kind in "iu" for kind in kinds)
    else:
        mixed = isinstance(source, (list, tuple))
    return mixed and bool((np.abs(doubles) >= EXACT_IN_DOUBLE).any())


def _numbers(source: Any) -> NDArray[Any]:
    if isinstance(source, (str, os.PathLike)):
        raise InputError(
            "expected a matrix of numbers but got a string or a path. Load the file first, with "
            "NumPy or pandas, or run `closepair correlated FILE`"
        )
    if hasattr(source, "toarray"):
        raise InputError("a sparse matrix must be made dense first; pass `x.toarray()`")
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
            values = _doubles(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"expected a matrix of numbers with rows of one length ({error})"
        ) from None
    if values.dtype.kind not in "biuf":
        found = "text" if values.dtype.kind in "SUT" else values.dtype.name
        raise InputError(
            f"expected a matrix of real numbers, not {found}; leave out any names and "
            "dates. To read a file, run `closepair correlated FILE`"
        )
    return values
