"""Connected components, without meeting all the pairs inside a dense one.

A million rows that all lie near each other make half a trillion pairs, though a million would join
them. So when a sample shows that the pairs are very many, every row is first compared with a few
pivots. That joins most of each dense component. A pair inside what is joined already can change
nothing, so each large part is then compared only with the rows outside it.
"""

from __future__ import annotations

import math

import numpy as np

from closepair.engine.join import Batch, Join, Numbers
from closepair.engine.run import Run
from closepair.options import Options
from closepair.search.collect import Forest
from closepair.search.vector_problem import VectorProblem

FEW_PAIRS = 1 << 22  # These are listed sooner than they could be avoided.
LEAST_LARGE_PART = 512
_FEW_PAIRS_A_ROW = 64
_PIVOTS = 256


def component_roots(problem: VectorProblem) -> Numbers:
    """For each distinct row, the lowest row of its component."""
    rows = problem.join.x
    forest = Forest(len(rows))
    pivots = _pivots(problem)
    if not len(pivots):
        problem.fold(problem.radius, forest)
        return forest.roots()

    def join(left: Numbers, right: Numbers | None) -> None:
        sides = Join(rows.take(left), None if right is None else rows.take(right))
        sweep = problem.measure_of(sides, problem.options).sweep(problem.radius)
        for i, j, score in sweep.batches(problem.run):
            forest.add(Batch(left[i], (left if right is None else right)[j], score))

    rest = np.arange(len(rows), dtype=np.uint32)
    join(pivots, rest)
    roots = forest.roots().copy()
    for root in np.flatnonzero(np.bincount(roots) >= LEAST_LARGE_PART):
        is_inside = roots[rest] == root
        part, rest = rest[is_inside], rest[~is_inside]
        join(part, rest)
    join(rest, None)
    return forest.roots()


def _pivots(problem: VectorProblem) -> Numbers:
    """Some rows at random, or none if all the close pairs can be listed in little time."""
    rows, options = problem.join.x, problem.options
    bearable = max(FEW_PAIRS, _FEW_PAIRS_A_ROW * len(rows))
    if problem.join.pairs <= bearable:
        return np.empty(0, np.uint32)
    size = min(len(rows), _PIVOTS + 2 * math.isqrt(len(rows)))
    drawn = np.random.default_rng(options.seed).choice(len(rows), size, replace=False)
    sample = Join(rows.take(drawn))
    here = Options(method="scan", threads=options.threads, missing=options.missing)
    close = problem.measure_of(sample, here).sweep(problem.radius).batches(Run(here))
    expected = sum(batch.size for batch in close) * problem.join.pairs / sample.pairs
    return drawn[: _PIVOTS if expected > bearable else 0].astype(np.uint32)
