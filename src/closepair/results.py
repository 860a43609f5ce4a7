"""What the searches return."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    import scipy.sparse

_ROWS_SHOWN = 10


@dataclass(frozen=True)
class Report:
    """How an answer was found, and what is proved about it."""

    method: str
    exact: bool
    failure: float  # An upper bound on the chance of missing any one true pair.
    rounds: int
    candidates: int  # Distances computed.
    seconds: float
    metric: str = field(default="", kw_only=True)  # Empty if the report was pickled without one.

    @property
    def _guarantee(self) -> str:
        return "exact" if self.exact else f"misses a pair with chance <= {self.failure:.2g}"

    def __str__(self) -> str:
        work = f"{counted(self.rounds, 'round')}, {counted(self.candidates, 'distance')}"
        method = f"{self.metric} by {self.method}" if self.metric else self.method
        return f"{self._guarantee}; {method}, {work}, {self.seconds:.3g} s"


@dataclass(frozen=True)
class PictureReport(Report):
    """The report of a search among pictures. `exact` and `failure` apply only to their hashes."""

    match: str = "hash"

    @property
    def _guarantee(self) -> str:
        if self.match == "hash":
            return f"{super()._guarantee} for the hashes"
        return f"{'copies' if self.match == 'copies' else 'similar pictures'} by their pixels"


class Pair(NamedTuple):
    """Rows `i` and `j`, and the distance between them."""

    i: int
    j: int
    distance: int
    report: Report


@dataclass(frozen=True, eq=False, repr=False)
class PairTable:
    """Columns `i`, `j` and a value. Iterating gives a tuple for each pair."""

    _value_name: ClassVar[str]

    i: NDArray[np.int64]
    j: NDArray[np.int64]
    report: Report
    _shape: tuple[int, int]
    _by_nearness: bool = field(default=False, kw_only=True)  # Ordered by (i, distance, j).

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in ("i", "j", self._value_name)}

    def __len__(self) -> int:
        return len(self.i)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        values = getattr(self, self._value_name)
        return zip(self.i.tolist(), self.j.tolist(), values.tolist(), strict=True)

    def to_pandas(self) -> pd.DataFrame:
        """Return a data frame with a row for each pair. pandas must be installed."""
        return _pandas().DataFrame(self._columns())

    def to_arrow(self) -> pa.Table:
        """Return an Arrow table with a row for each pair."""
        import pyarrow as pa

        return pa.table(self._columns())

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Return a matrix with each pair's value at (i, j). A value of 0 stays a stored entry."""
        import scipy.sparse

        values = getattr(self, self._value_name)
        if self._by_nearness:  # scikit-learn wants each row's entries in that order.
            starts = self.i.searchsorted(np.arange(self._shape[0] + 1))
            index = np.int32 if max(len(self), *self._shape) < 2**31 else np.int64
            parts = values.astype(np.float64), self.j.astype(index), starts.astype(index)
            return scipy.sparse.csr_array(parts, shape=self._shape)
        return scipy.sparse.csr_array((values, (self.i, self.j)), shape=self._shape)

    def __repr__(self) -> str:
        lines = [f"{counted(len(self), 'pair')} ({self.report})"]
        if len(self):
            columns = [
                [name, *map(_spelled, column[:_ROWS_SHOWN].tolist())]
                for name, column in self._columns().items()
            ]
            aligned = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
            lines += ["  ".join(cells) for cells in zip(*aligned, strict=True)]
        if len(self) > _ROWS_SHOWN:
            lines.append(f"... and {len(self) - _ROWS_SHOWN:,} more")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, an int32 array `distance`, and a `report`.

    If pictures were matched by their pixels, the array `match` holds "identical", "copy" or
    "similar" for each pair, and is the last column of `to_pandas` and `to_arrow`. Otherwise it is
    None.
    """

    _value_name = "distance"

    distance: NDArray[np.int32]
    match: NDArray[np.str_] | None = field(default=None, kw_only=True)

    def _columns(self) -> dict[str, NDArray[Any]]:
        return super()._columns() | ({} if self.match is None else {"match": self.match})


@dataclass(frozen=True, eq=False, repr=False)
class SimilarPairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, a float64 array `similarity`, and a `report`."""

    _value_name = "similarity"

    similarity: NDArray[np.float64]


class CorrelatedPair(NamedTuple):
    """Rows `i` and `j`, and their correlation r = 1 - 2 * distance / bits."""

    i: int
    j: int
    r: float
    report: Report


class NoPairWarning(UserWarning):
    """Issued when `light_bulb` finds no pair. It says what was ruled out, and has the `report`."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message, report)
        self.report = report

    def __str__(self) -> str:
        return f"{self.args[0]} ({self.report})"


@dataclass(frozen=True)
class SeriesReport(Report):
    """A report that also counts the constant rows and the missing values."""

    constant: int  # Rows that were skipped, since they have no correlation.
    missing: int  # Values that the other rows lack.
    _skips: bool = field(default=False, repr=False)  # Whether `missing` was "skip".

    def __str__(self) -> str:
        parts = [super().__str__()]
        if self.constant:
            kind = "zero" if self.metric == "cosine" else "constant"
            parts.append(f"{counted(self.constant, f'{kind} row')} skipped")
        if self.missing:
            fate = "left out pair by pair" if self._skips else "took the row's mean"
            parts.append(f"{counted(self.missing, 'missing value')} {fate}")
        return "; ".join(parts)


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedPairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, a float64 array `r`, and a `report`.

    The int64 array `n` counts the values that both rows of a pair have. With `missing="skip"` it
    is also a column of the tables.
    """

    _value_name = "r"

    report: SeriesReport
    r: NDArray[np.float64]
    n: NDArray[np.int64] | None = None

    def _columns(self) -> dict[str, NDArray[Any]]:
        if self.n is None or not self.report._skips:
            return super()._columns()
        return super()._columns() | {"n": self.n}


class Collision(NamedTuple):
    i: int
    j: int
    distance_1: int | None  # None if one of the two samples lacks this index.
    distance_2: int | None
    lane: int | None  # None if the sheet has no lanes.
    id_i: str
    id_j: str


class Collisions(list[Collision]):
    """A list of the pairs of samples that could be confused, ordered by (i, j, lane)."""

    def to_pandas(self) -> pd.DataFrame:
        """Return a data frame with a row for each collision. pandas must be installed."""
        numbers = dict.fromkeys(Collision._fields[:5], "Int64")
        return _pandas().DataFrame(self, columns=Collision._fields).astype(numbers)

    def to_arrow(self) -> pa.Table:
        """Return an Arrow table with a row for each collision."""
        import pyarrow as pa

        kinds = [pa.int64()] * 5 + [pa.large_string()] * 2
        columns = [pa.array([row[n] for row in self], kind) for n, kind in enumerate(kinds)]
        return pa.table(columns, Collision._fields)


@dataclass(frozen=True)
class Plan:
    """What a search would do. Time and memory are predictions from a sample of the rows."""

    scheme: str
    rounds: int
    seconds: float
    memory: int  # Bytes, beside the input and the result.
    candidates: int
    pairs: int

    def __str__(self) -> str:
        return (
            f"{self.scheme} in {counted(self.rounds, 'round')}: about {self.seconds:.2g} s, "
            f"{math.ceil(self.memory / 1e6):,} MB, {counted(self.candidates, 'distance')} "
            f"and {counted(self.pairs, 'pair')}"
        )


def _spelled(cell: float | str) -> str:
    return cell if isinstance(cell, str) else str(round(cell, 6))


def _pandas() -> Any:
    if importlib.util.find_spec("pandas") is None:
        raise ImportError("to_pandas needs pandas. Run: pip install pandas")
    import pandas as pd

    return pd


def counted(count: int | np.integer, noun: str, plural: str = "") -> str:
    """Return the count with its noun, such as "1 pair" or "1,024 pairs"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
