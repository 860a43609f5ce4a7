"""Groups of near-duplicates: connected components, and a greedy choice of rows to keep."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import ANY_ROW, Batch, Join, Numbering, Numbers
from closepair.errors import InputError
from closepair.measures.base import Measure
from closepair.options import Keywords
from closepair.results import Report
from closepair.rows import Rows
from closepair.search import ordering
from closepair.search.components import component_roots
from closepair.search.preference import by_neighbours, by_scores
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack

LEAST_EDGES_HELD = 1 << 22
_EDGES_HELD_A_ROW = 8


def clusters(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    **options: Unpack[Keywords],
) -> NDArray[np.int64]:
    """For each row, the lowest row that a chain of close pairs reaches: int64, (rows,).

    A pair is close if it lies within `radius`, or has a Tanimoto similarity of `min_similarity` or
    more. Give one of the two. Chains can join rows that are far apart; `deduplicate` makes none.

    >>> clusters(np.array([0b0000, 0b0001, 0b0011, 0b11110000]), radius=1).tolist()
    [0, 0, 0, 3]
    """
    return clusters_with_report(x, radius, min_similarity, options)[0]


def deduplicate(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    prefer: Any = None,
    **options: Unpack[Keywords],
) -> NDArray[np.int64]:
    """For each row, the first kept row that is close to it, or itself if kept: int64, (rows,).

    Rows are taken in order, and one is kept unless an earlier kept row is close, as in `clusters`.
    So `x[keeper == np.arange(len(x))]` holds no close pair.

    `prefer` is a score for each row. Rows are then taken from the highest score down, ties in row
    order, and those without a score last. `prefer="butina"` takes them by falling number of close
    rows, ties to the higher row, which gives RDKit's Butina clusters and their centres.

    >>> x = np.array([0b0000, 0b0001, 0b0011, 0b11110000])
    >>> deduplicate(x, radius=1).tolist(), deduplicate(x, radius=1, prefer=[5, 9, 7, 0]).tolist()
    ([0, 0, 2, 3], [1, 1, 1, 3])
    """
    return deduplicate_with_report(x, radius, min_similarity, prefer, options)[0]


def clusters_with_report(
    x: Any, radius: int | None, min_similarity: float | None, options: Keywords
) -> tuple[NDArray[np.int64], Report]:
    problem = _problem(x, radius, min_similarity, options)
    with problem.run as run:
        roots, copies = component_roots(problem), problem.copies
    labels = copies.x.firsts[roots][copies.x.group_of] if copies else roots
    return problem.inputs.labels(labels), run.report()


def deduplicate_with_report(
    x: Any, radius: int | None, min_similarity: float | None, prefer: Any, options: Keywords
) -> tuple[NDArray[np.int64], Report]:
    problem = _problem(x, radius, min_similarity, options)
    rows, copies = problem.join.x, problem.copies
    is_butina = isinstance(prefer, str) and prefer == "butina"
    order = None if prefer is None or is_butina else by_scores(prefer, problem.inputs.x)
    with problem.run as run:
        edges = _edges(problem, problem.measure)
        if is_butina:
            with closing(_close_pairs(problem, problem.measure)) as again:
                order = by_neighbours(again if edges is None else [edges], len(rows), copies)
        if order is None:
            keepers = _by_halves(problem, rows) if edges is None else _claimed(len(rows), edges)
            leaders = copies.x.firsts if copies else None
        else:
            keepers, leaders = _keepers_in_order(problem, order, edges)
    keepers = keepers if leaders is None else leaders[keepers]
    return problem.inputs.labels(keepers[copies.x.group_of] if copies else keepers), run.report()


def _problem(x: Any, radius: Any, min_similarity: Any, options: Keywords) -> VectorProblem:
    if (radius is None) == (min_similarity is None):
        raise InputError("give either radius, for a distance, or min_similarity, for Tanimoto's")
    return VectorProblem(x, None, radius, options, min_similarity)


def _keepers_in_order(
    problem: VectorProblem, order: Numbers, edges: Batch | None
) -> tuple[Numbers, Numbers]:
    """The turn of each group's keeper, and the row that has each turn. A group has its best's."""
    groups = order
    if problem.copies:
        groups = problem.copies.x.group_of[order]
        firsts = np.sort(np.unique(groups, return_index=True)[1])
        groups, order = groups[firsts], order[firsts]
    turns = np.empty_like(groups)
    turns[groups] = np.arange(len(groups))
    if edges is None:
        return _by_halves(problem, problem.join.x.take(groups))[turns], order
    return _claimed(len(turns), Numbering(turns, turns, within=True)(edges))[turns], order


def _claimed(count: int, edges: Batch) -> Numbers:
    keepers = np.arange(count, dtype=np.uint32)
    native.claim_neighbours(keepers, *ordering.by_rows([edges])[:2])
    return keepers


def _by_halves(problem: VectorProblem, rows: Rows) -> Numbers:
    """For rows whose close pairs are too many to list."""

    def measure(x: Rows, y: Rows | None = None) -> Measure:
        return problem.measure_of(Join(x, y), problem.options)

    def keepers(some: Rows) -> Numbers:
        edges = _edges(problem, measure(some))
        return _by_halves(problem, some) if edges is None else _claimed(len(some), edges)

    half = len(rows) // 2
    early = keepers(rows.take(slice(half)))
    kept = np.flatnonzero(early == np.arange(half)).astype(np.uint32)
    late = np.full(len(rows) - half, ANY_ROW, np.uint32)
    across = measure(rows.take(kept), rows.take(slice(half, None)))
    with closing(_close_pairs(problem, across)) as found:
        for batch in found:
            np.minimum.at(late, batch.j, kept[batch.i])
    unclaimed = np.flatnonzero(late == ANY_ROW) + half
    late[unclaimed - half] = unclaimed[keepers(rows.take(unclaimed))]
    return np.concatenate([early, late])


def _edges(problem: VectorProblem, measure: Measure) -> Batch | None:
    """The close pairs in no order and without their scores, if they fit."""
    most = max(LEAST_EDGES_HELD, _EDGES_HELD_A_ROW * len(problem.join.x))
    batches, count = [], 0
    with closing(_close_pairs(problem, measure)) as found:
        for batch in found:
            count += batch.size
            if count > most or not problem.options.affords(2 * count * ordering.BYTES_A_PAIR):
                return None
            batches.append(batch._replace(score=np.zeros_like(batch.i)))
    return Batch.concatenate(batches)


def _close_pairs(problem: VectorProblem, measure: Measure) -> Generator[Batch, None, None]:
    yield from measure.sweep(problem.radius).batches(problem.run)
