"""Connected components, without meeting all the pairs inside a dense one.

A million rows that all lie near each other make half a trillion pairs, though a million would join
them. So when a sample shows that the pairs are very many, every row is first compared with a few
pivots. That joins most of each dense component. A pair inside what is joined already can change
nothing, so each large part is then compared only with the rows outside it.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.questions.copies import merged
from closepair.questions.count import expected_pairs
from closepair.questions.problem import Problem
from closepair.questions.reducers import Forest

FEW_PAIRS = 1 << 22  # Listing this many pairs is quicker than avoiding them.
LEAST_LARGE_PART = 512
_FEW_PAIRS_A_ROW = 64
_PIVOTS = 256


def components(problem: Problem, radius: float, run: Run) -> Numbers:
    """Return, for each row, the lowest row that a chain of pairs within the radius reaches."""
    distinct, copies = merged(problem, radius, run)
    forest = Forest(len(distinct.x))
    bearable = max(FEW_PAIRS, _FEW_PAIRS_A_ROW * len(distinct.x))
    if distinct.pairs > bearable and expected_pairs(distinct, radius, run.options) > bearable:
        _unite_by_pivots(forest, distinct, radius, run)
    else:
        distinct.fold(radius, forest, run)
    return copies.x.firsts[forest.roots()][copies.x.group_of] if copies else forest.roots()


def _unite_by_pivots(forest: Forest, problem: Problem, radius: float, run: Run) -> None:
    def unite(left: Numbers, right: Numbers | None) -> None:
        with closing(problem.between(left, right).batches(radius, run)) as found:
            for i, j, score in found:
                forest.add(Batch(left[i], (left if right is None else right)[j], score))

    rest = np.arange(len(problem.x), dtype=np.uint32)
    rng = np.random.default_rng(run.options.seed)
    unite(rng.choice(rest, min(len(rest), _PIVOTS), replace=False), rest)
    roots = forest.roots().copy()
    for root in np.flatnonzero(np.bincount(roots) >= LEAST_LARGE_PART):
        is_inside = roots[rest] == root
        part, rest = rest[is_inside], rest[~is_inside]
        unite(part, rest)
    unite(rest, None)
