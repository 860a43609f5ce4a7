"""The closest pair, and the k closest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from closepair.errors import Interrupted, no_pair
from closepair.options import Keywords, whole_number
from closepair.results import Pair, Pairs
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack


def closest_pair(x: Any, y: Any = None, **options: Unpack[Keywords]) -> Pair:
    """The pair at the least distance; among ties, the first in (i, j) order.

    With one input i < j; with two, i indexes `x` and j indexes `y`. See `help(closepair)` for the
    inputs and the options. Raises InputError if there is no pair at all.

    >>> closest_pair(np.array([0b0000, 0b0111, 0b0001]))[:3]
    (0, 2, 1)
    """
    pairs = closest_pairs(x, y, k=1, **options)
    if not pairs:
        raise no_pair("vector", within=y is None)
    return Pair(int(pairs.i[0]), int(pairs.j[0]), int(pairs.distance[0]), pairs.report)


def closest_pairs(x: Any, y: Any = None, *, k: int, **options: Unpack[Keywords]) -> Pairs:
    """The first `k` pairs in (distance, i, j) order, or all the pairs if there are fewer.

    >>> list(closest_pairs(np.array([0b0000, 0b0111, 0b0001]), k=2))
    [(0, 2, 1), (1, 2, 2)]
    """
    problem = VectorProblem(x, y, 0, options)
    k = min(whole_number("k", k), problem.inputs.join.pairs)
    widening = problem.widening(k, ", or stream the pairs within a radius with iter_pairs_within")
    try:
        with problem.run:
            best = problem.closest(widening)
    except KeyboardInterrupt:
        so_far = problem.inputs.pairs(widening.top.best(), problem.run.report())
        raise Interrupted(so_far, int(widening.proved) + 1) from None
    return problem.inputs.pairs(best, problem.run.report())
