"""UMI-tools' directional method: a rare row joins a common one that it may be a misreading of.

From the highest count down, a row takes every close row whose count is at most (count + 1) / 2,
and then the rows that those take by the same rule:

    AAAA 100 -> AAAC 10 -> AACC 2        AAAT 90 stays, though it is close to AAAA
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.engine import native
from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.errors import LimitError, warn
from closepair.questions import ordering
from closepair.questions.copies import Groups, identical
from closepair.questions.problem import Problem


def takers(problem: Problem, radius: float, counts: NDArray[Any] | None, run: Run) -> Numbers:
    """Return the leader of each row's group.

    Unless gaps are given, identical rows are treated as one, with the sum of their counts.
    """
    rows = np.arange(len(problem.x), dtype=np.uint32)
    if not problem.pairs:
        return rows
    labels = problem.labels and problem.labels.x
    groups = Groups(rows) if problem.gaps else identical(problem.x, labels)
    totals = np.bincount(groups.group_of, counts)
    if counts is None and len(groups) == len(rows):
        warn(
            "no row comes twice, so each counts 1 and every chain is joined; if the rows have "
            "counts, pass those as " + option("prefer")
        )
    order = np.argsort(-totals, kind="stable").astype(np.uint32)
    turns = np.empty_like(order)
    turns[order] = np.arange(len(order))

    arrows, held = [], 0
    for i, j, _ in problem.between(groups.firsts).batches(radius, run):
        for a, b in (i, j), (j, i):
            takes = totals[a] >= 2 * totals[b] - 1
            arrows.append(Batch(source := turns[a[takes]], turns[b[takes]], np.zeros_like(source)))
            held += len(source)
        if not run.options.affords(held * ordering.BYTES_A_PAIR):
            raise LimitError(
                f"at least {held:,} pairs are close, too many for the memory budget of "
                f"{run.options.budget / 1e6:,.0f} MB; lower the radius"
            )
    leaders = np.arange(len(order), dtype=np.uint32)
    native.claim_reachable(leaders, *ordering.by_rows(arrows)[:2])
    return groups.firsts[order[leaders[turns]]][groups.group_of]
