"""What the searches for correlated pairs return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.results import PairTable, Report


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
    missing: int  # Values that took their row's mean.

    def __str__(self) -> str:
        parts = [super().__str__()]
        if count := self.constant:
            parts.append(f"{count:,} constant row{'s' * (count != 1)} skipped")
        if count := self.missing:
            parts.append(f"{count:,} missing value{'s' * (count != 1)} took the row's mean")
        return "; ".join(parts)


@dataclass(frozen=True, eq=False, repr=False)
class CorrelatedPairs(PairTable):
    """Pairs of rows: int64 arrays `i` and `j`, a float64 array `r`, and a `report`."""

    _value_name = "r"

    report: SeriesReport
    r: NDArray[np.float64]
