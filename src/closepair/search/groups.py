"""Groups of near-duplicates: connected components, and a greedy choice of rows to keep."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import ANY_ROW, Batch, Join
from closepair.options import Keywords
from closepair.results import Report
from closepair.rows import Rows
from closepair.search import ordering
from closepair.search.collect import Forest
from closepair.search.vector_problem import VectorProblem, measure_for

if TYPE_CHECKING:
    from typing_extensions import Unpack

LEAST_EDGES_HELD = 1 << 22
_EDGES_HELD_A_ROW = 8


def clusters(x: Any, *, radius: int, **options: Unpack[Keywords]) -> NDArray[np.int64]:
    """For each row, the lowest row that a chain of steps within `radius` reaches: int64, (rows,).

    Chains can join rows that are far apart. `deduplicate` does not chain.

    >>> clusters(np.array([0b0000, 0b0001, 0b0011, 0b11110000]), radius=1).tolist()
    [0, 0, 0, 3]
    """
    return clusters_with_report(x, radius=radius, **options)[0]


def deduplicate(x: Any, *, radius: int, **options: Unpack[Keywords]) -> NDArray[np.int64]:
    """For each row, the earliest kept row within `radius`, or itself if kept: int64, (rows,).

    Rows are taken in order, and one is kept unless an earlier kept row lies within the radius.
    So `x[keeper == np.arange(len(x))]` holds no close pair.

    >>> deduplicate(np.array([0b0000, 0b0001, 0b0011, 0b11110000]), radius=1).tolist()
    [0, 0, 2, 3]
    """
    return deduplicate_with_report(x, radius=radius, **options)[0]


def clusters_with_report(
    x: Any, *, radius: int, **options: Unpack[Keywords]
) -> tuple[NDArray[np.int64], Report]:
    problem = VectorProblem(x, None, radius, options)
    forest = Forest(len(problem.join.x))
    with problem.run as run:
        problem.fold(problem.radius, forest)
    return _for_records(problem, forest.roots()), run.report()


def deduplicate_with_report(
    x: Any, *, radius: int, **options: Unpack[Keywords]
) -> tuple[NDArray[np.int64], Report]:
    problem = VectorProblem(x, None, radius, options)
    with problem.run as run:
        keepers = _keepers(problem, problem.join.x)
    return _for_records(problem, keepers), run.report()


def _for_records(problem: VectorProblem, labels: NDArray[np.uint32]) -> NDArray[np.int64]:
    if problem.copies:
        labels = problem.copies.x.firsts[labels][problem.copies.x.group_of]
    return problem.inputs.labels(labels)


def _keepers(problem: VectorProblem, rows: Rows) -> NDArray[np.uint32]:
    """From the list of close pairs if that fits, and else one half after the other."""
    if (edges := _edges(problem, rows)) is not None:
        keepers = np.arange(len(rows), dtype=np.uint32)
        native.claim_neighbours(keepers, edges.i, edges.j)
        return keepers

    half = len(rows) // 2
    early = _keepers(problem, rows.take(slice(half)))
    kept = np.flatnonzero(early == np.arange(half)).astype(np.uint32)
    late = np.full(len(rows) - half, ANY_ROW, np.uint32)
    with _close_pairs(problem, Join(rows.take(kept), rows.take(slice(half, None)))) as found:
        for batch in found:
            np.minimum.at(late, batch.j, kept[batch.i])
    unclaimed = np.flatnonzero(late == ANY_ROW) + half
    late[unclaimed - half] = unclaimed[_keepers(problem, rows.take(unclaimed))]
    return np.concatenate([early, late])


def _edges(problem: VectorProblem, rows: Rows) -> Batch | None:
    most = max(LEAST_EDGES_HELD, _EDGES_HELD_A_ROW * len(rows))
    batches, count = [], 0
    with _close_pairs(problem, Join(rows)) as found:
        for batch in found:
            count += batch.size
            if count > most or not problem.options.affords(2 * count * ordering.BYTES_A_PAIR):
                return None
            batches.append(batch)
    return ordering.by_rows(batches)


def _close_pairs(problem: VectorProblem, join: Join) -> closing[Any]:
    return closing(measure_for(join, problem.options).sweep(problem.radius).batches(problem.run))
