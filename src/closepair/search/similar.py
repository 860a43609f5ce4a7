"""The pairs of fingerprints with the highest Tanimoto similarity."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from closepair.errors import InputError
from closepair.options import Keywords, whole_number
from closepair.results import SimilarPairs
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack


def similar_pairs(
    x: Any,
    y: Any = None,
    *,
    min_similarity: float | None = None,
    k: int | None = None,
    **options: Unpack[Keywords],
) -> SimilarPairs:
    """Pairs by Tanimoto similarity: the ones in both rows, over the ones in either.

    Give `min_similarity` for every pair that reaches it, ordered by (i, j); or `k` for the k most
    similar, ordered by (-similarity, i, j). Two empty rows have similarity 0. With one input i < j;
    with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the inputs and the options.

    >>> list(similar_pairs(np.array([0b1111, 0b0111, 0b0001]), min_similarity=0.75))
    [(0, 1, 0.75)]
    """
    if (min_similarity is None) == (k is None):
        raise InputError(
            "give either min_similarity, for all the pairs that reach it, or k, for the top k"
        )
    problem = VectorProblem(x, y, None, options, 0 if min_similarity is None else min_similarity)
    with problem.run:
        if k is None:
            pairs = problem.within(problem.radius, partial(_too_many, problem))
        else:
            k = min(whole_number("k", k), problem.inputs.join.pairs)
            pairs = problem.closest(problem.widening(k))
    return problem.inputs.similar_pairs(pairs, problem.run.report())


def _too_many(problem: VectorProblem, count: int) -> str:
    return (
        f"at least {count:,} pairs reach a similarity of {1 - problem.radius:.4g}, too many for "
        f"the memory budget of {problem.options.budget / 1e6:,.0f} MB. Raise the threshold; or use "
        "nearest, clusters or deduplicate, which do not list every pair"
    )
