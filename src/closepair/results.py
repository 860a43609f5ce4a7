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
    failure: float  # The most that the chance of missing any one true pair can be.
    rounds: int
    candidates: int  # Distances computed.
    seconds: float

    def __str__(self) -> str:
        guarantee = "exact" if self.exact else f"misses a pair with chance <= {self.failure:.2g}"
        work = f"{counted(self.rounds, 'round')}, {counted(self.candidates, 'distance')}"
        return f"{guarantee}; {self.method}, {work}, {self.seconds:.3g} s"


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
        """A data frame with a row for each pair. pandas must be installed."""
        if importlib.util.find_spec("pandas") is None:
            raise ImportError("to_pandas needs pandas. Run: pip install pandas")
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_arrow(self) -> pa.Table:
        """An Arrow table with a row for each pair."""
        import pyarrow as pa

        return pa.table(self._columns())

    def to_sparse(self) -> scipy.sparse.csr_array:
        """A matrix with each pair's value at (i, j). A value of 0 stays a stored entry."""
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
                [name, *(str(round(value, 6)) for value in column[:_ROWS_SHOWN].tolist())]
                for name, column in self._columns().items()
            ]
            aligned = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
            lines += ["  ".join(cells) for cells in zip(*aligned, strict=True)]
        if len(self) > _ROWS_SHOWN:
            lines.append(f"... and {len(self) - _ROWS_SHOWN:,} more")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, an int32 array `distance`, and a `report`."""

    _value_name = "distance"

    distance: NDArray[np.int32]


@dataclass(frozen=True, eq=False, repr=False)
class SimilarPairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, a float64 array `similarity`, and a `report`."""

    _value_name = "similarity"

    similarity: NDArray[np.float64]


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


def counted(count: int | np.integer, noun: str, plural: str = "") -> str:
    """For example "1 pair" or "1,024 pairs"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
