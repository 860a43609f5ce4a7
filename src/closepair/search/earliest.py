"""For each row of one input, the earliest close row of another."""

from __future__ import annotations

from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import ANY_ROW, Join, Numbers
from closepair.options import Keywords
from closepair.search.vector_problem import VectorProblem
from closepair.vectors import Vectors

FEW_PAIRS = 1 << 18
_FEW_PAIRS_A_ROW = 8


def earliest_within(x: Vectors, y: Vectors, radius: int, options: Keywords) -> NDArray[np.int64]:
    """For each row of y, the lowest row of x within the radius, or -1."""
    problem = VectorProblem(x, y, radius, options)
    earliest = np.full(len(problem.join.other), ANY_ROW, np.uint32)
    with problem.run:
        _lower(earliest, problem, range(len(problem.join.x)))
    rows = np.arange(len(x))
    if copies := problem.copies:
        rows, earliest = rows[copies.x.firsts], earliest[copies.y.group_of]
    return np.where(earliest == ANY_ROW, -1, rows.take(earliest, mode="clip"))


def _lower(earliest: Numbers, problem: VectorProblem, rows: range) -> None:
    """Lower each entry to the first of these rows of x that is close, if it has none before them.

    Where the close pairs are too many to list, the early half of the rows is searched first. That
    settles most of the other side, which then takes no part in the search of the late half.
    """
    unsettled = np.flatnonzero(earliest > rows.start)
    x, y = problem.join.x.take(slice(rows.start, rows.stop)), problem.join.other.take(unsettled)
    bearable = max(FEW_PAIRS, _FEW_PAIRS_A_ROW * (len(x) + len(y)))
    sweep = problem.measure_of(Join(x, y), problem.options).sweep(problem.radius)
    with closing(sweep.batches(problem.run)) as batches:
        for batch in batches:
            np.minimum.at(earliest, unsettled[batch.j], batch.i + np.uint32(rows.start))
            if (bearable := bearable - batch.size) < 0:
                break
    if bearable < 0:
        _lower(earliest, problem, rows[: len(rows) // 2])
        _lower(earliest, problem, rows[len(rows) // 2 :])
