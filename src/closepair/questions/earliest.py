"""For each row of one input, the earliest close row of another."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from closepair.engine.join import ANY_ROW, Numbers
from closepair.engine.run import Run
from closepair.questions.copies import merged
from closepair.questions.problem import Problem

FEW_PAIRS = 1 << 18
_FEW_PAIRS_A_ROW = 8


def earliest_within(problem: Problem, radius: float, run: Run) -> Numbers:
    """Return, for each row of y, the lowest row of x within the radius, or ANY_ROW if none is."""
    distinct, copies = merged(problem, radius, run)
    earliest = np.full(len(distinct.other), ANY_ROW, np.uint32)
    lower_to_earliest(earliest, distinct, radius, run)
    if copies is None:
        return earliest
    is_found = earliest != ANY_ROW
    earliest[is_found] = copies.x.firsts[earliest[is_found]]
    return earliest[copies.y.group_of]


def lower_to_earliest(earliest: Numbers, problem: Problem, radius: float, run: Run) -> None:
    """Lower the entry for each row of y to the first row of x that is close to it.

    Where the close pairs are too many to list, the early half of x is searched first. That settles
    most of y, which then takes no part in the search of the late half.
    """
    pending = [range(len(problem.x))]
    while pending:
        rows = pending.pop()
        unsettled = np.flatnonzero(earliest > rows.start)
        some = problem.between(slice(rows.start, rows.stop), unsettled)
        bearable = max(FEW_PAIRS, _FEW_PAIRS_A_ROW * (len(rows) + len(unsettled)))
        with closing(some.batches(radius, run)) as batches:
            for batch in batches:
                np.minimum.at(earliest, unsettled[batch.j], batch.i + np.uint32(rows.start))
                if (bearable := bearable - batch.size) < 0:
                    pending += [rows[len(rows) // 2 :], rows[: len(rows) // 2]]
                    break
