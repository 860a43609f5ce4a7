"""A matrix of numbers with one series a row, as a caller passed it or as it was read."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

NO_CALL = -127  # A missing genotype, which is kept in one byte.


@dataclass(frozen=True, eq=False)
class Series:
    values: NDArray[Any]  # Shape (series, observations). NaN is missing.
    missing: int | None = None  # What is missing among integers.
    description: str = ""
    notes: tuple[str, ...] = ()
    labels: dict[str, pa.Array] = field(default_factory=dict)  # Of id, chrom and pos.
    observations: list[str] | None = None  # Their names: people, or dates.
    frequencies: NDArray[np.float64] | None = None  # Of each variant's counted allele.
    wanted: NDArray[np.bool_] | None = None  # Other rows are not searched, but keep their numbers.
    places: NDArray[np.int64] | None = None  # On one line, with the chromosomes far apart.

    def __len__(self) -> int:
        return len(self.values)

    @property
    def unwanted(self) -> int:
        return 0 if self.wanted is None else len(self) - int(self.wanted.sum())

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
            source = np.ma.filled(source.astype(np.float64), np.nan)
        values = np.asarray(source)
        if values.dtype == object and hasattr(source, "isna"):  # pandas has an NA of its own.
            values = np.where(source.isna(), np.nan, values)
        if values.dtype == object and not any(isinstance(cell, str) for cell in values.flat):
            values = values.astype(np.float64)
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
