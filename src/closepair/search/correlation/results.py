"""What the searches for correlated pairs return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.results import PairTable, Report, counted


class CorrelatedPair(NamedTuple):
    """Rows `i` and `j`, and their correlation r = 1 - 2 * distance / bits."""

    i: int
    j: int
    r: float
    report: Report


class NoPairWarning(UserWarning):
    """Comes with the None of `light_bulb`. It says what was ruled out, and has the `report`."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message, report)
        self.report = report

    def __str__(self) -> str:
        return f"{self.args[0]} ({self.report})"


@dataclass(frozen=True)
class SeriesReport(Report):
    """A report that also counts what was amiss in the series."""

    constant: int  # Rows that were skipped, since they have no correlation.
    missing: int  # Values that the other rows lack.
    _skips: bool = field(default=False, repr=False)  # Otherwise those took their row's mean.

    def __str__(self) -> str:
        parts = [super().__str__()]
        if self.constant:
            parts.append(f"{counted(self.constant, 'constant row')} skipped")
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
