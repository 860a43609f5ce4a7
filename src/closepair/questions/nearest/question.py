"""The k nearest rows of every row, whatever copies, labels and gaps the problem has."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from closepair.engine.join import Batch, Numbering
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.questions.copies import merged
from closepair.questions.nearest.neighbours import Neighbours
from closepair.questions.nearest.settling import Settling
from closepair.questions.problem import Problem

_BYTES_A_NEIGHBOUR = 56  # At the peak, while the lists become a result.
_SEARCHES_A_CELL = 16  # About one for each class of rows in each strip.


def nearest(problem: Problem, k: int, radius: float, run: Run) -> Batch:
    """Return each row's k nearest within the radius, ordered by (i, distance, j)."""
    if not problem.pairs or not (k := min(k, _most_partners(problem))):
        return Batch.concatenate([])
    if not run.options.affords(len(problem.x) * k * _BYTES_A_NEIGHBOUR):
        raise LimitError(
            f"{k:,} neighbours for each of {len(problem.x):,} rows do not fit in the memory budget "
            f"of {run.options.budget / 1e6:,.0f} MB; lower k"
        )
    distinct, copies = merged(problem, radius, run)
    if distinct.labels is not None and distinct.pairs:
        neighbours = _cell_by_cell(distinct, k, radius, run)
    else:
        rows = np.arange(len(distinct.x), dtype=np.uint32)
        if copies and copies.within and problem.metric.only_copies_at_zero:
            rows = rows[copies.x.sizes <= k]  # The others' nearest are their own copies.
        neighbours = Settling(distinct, k, radius, run).settled(rows)
    run.progress.finish()
    return neighbours.pairs(copies)


def _most_partners(problem: Problem) -> int:
    rows = len(problem.other) if problem.labels is None else np.bincount(problem.labels.y).max()
    return int(rows) - problem.within


def _cell_by_cell(problem: Problem, k: int, radius: float, run: Run) -> Neighbours:
    """Each pair is in one cell, so a row's nearest are the best of those that its cells give it."""
    neighbours = Neighbours(len(problem.x), k, problem.metric)

    def settle(cell: Problem, numbering: Numbering) -> None:
        rows = np.arange(len(cell.x), dtype=np.uint32)
        radii = neighbours.reach(numbering.x).clip(max=radius)
        settling = Settling(cell, min(k, len(cell.other)), radii, run)
        i, j, scores = settling.settled(rows).pairs(None)
        neighbours.offer(numbering.x.take(i), numbering.y.take(j), scores)

    def settle_both_sides(border: Numbering) -> None:
        plain = replace(problem, labels=None)
        for i, j in (border.x, border.y), (border.y, border.x):
            settle(plain.between(i, j), Numbering(i, j))

    listed, cells = problem.split(run, _SEARCHES_A_CELL)
    with closing(listed.sweep(radius).batches(run)) as found:
        for i, j, scores in found:
            neighbours.offer(i, j, scores)
            if problem.within:
                neighbours.offer(j, i, scores)
    border = None  # A cell across two stretches waits until both have neighbours of their own.
    for cell, numbering in cells:
        if border is not None and not cell.within:
            settle_both_sides(border)
        if problem.within and not cell.within:
            border = numbering
        else:
            settle(cell, numbering)
    if border is not None:
        settle_both_sides(border)
    return neighbours
