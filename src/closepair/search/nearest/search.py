"""`nearest`: checks the question, and words the answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

from closepair.engine.join import Batch
from closepair.errors import InputError, LimitError
from closepair.options import Keywords, whole_number
from closepair.results import Pairs, SimilarPairs
from closepair.rows import MAX_BITS
from closepair.search.nearest.settling import Settling
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack

_BYTES_A_NEIGHBOUR = 56  # At the peak, while the lists become a result.


@overload
def nearest(
    x: Any,
    y: Any = None,
    *,
    k: int = 1,
    radius: int | None = None,
    metric: Literal["hamming"] = "hamming",
    **options: Unpack[Keywords],
) -> Pairs: ...


@overload
def nearest(
    x: Any, y: Any = None, *, k: int = 1, metric: Literal["tanimoto"], **options: Unpack[Keywords]
) -> SimilarPairs: ...


def nearest(
    x: Any,
    y: Any = None,
    *,
    k: int = 1,
    radius: int | None = None,
    metric: str = "hamming",
    **options: Unpack[Keywords],
) -> Pairs | SimilarPairs:
    """For each row i of `x`, its `k` nearest rows j of `y`, or of `x` if there is no `y`.

    Ordered by (i, distance, j), so ties go to the lower j. A row is never its own neighbour, but
    its copies are. A row has fewer than `k` if there are no more, or no more within `radius`.
    With `metric="tanimoto"` the result is `SimilarPairs`, the most similar first.
    See `help(closepair)` for the inputs and the options.

    >>> list(nearest(np.array([0b0000, 0b0111, 0b0001])))
    [(0, 2, 1), (1, 2, 2), (2, 0, 1)]
    """
    if not isinstance(metric, str) or metric not in ("hamming", "tanimoto"):
        raise InputError(f"metric must be hamming or tanimoto, not {metric!r}")
    if metric == "tanimoto" and radius is not None:
        raise InputError(
            "radius counts bits, so it goes with the hamming metric; leave it out, and filter the "
            "result by its similarity"
        )
    k = whole_number("k", k)
    if metric == "tanimoto":
        problem = VectorProblem(x, y, None, options, min_similarity=0)
    else:
        problem = VectorProblem(x, y, MAX_BITS if radius is None else radius, options)
    rows = problem.inputs.join
    k = min(k, len(rows.other) - (rows.y is None)) if rows.pairs else 0
    if not problem.options.affords(len(rows.x) * k * _BYTES_A_NEIGHBOUR):
        raise LimitError(
            f"{k:,} neighbours for each of {len(rows.x):,} rows do not fit in the memory budget of "
            f"{problem.options.budget / 1e6:,.0f} MB; lower k"
        )
    found = Batch.concatenate([])
    if k:
        with problem.run:
            (settling := Settling(problem, k)).run()
        found = settling.neighbours.pairs(problem.copies)
        del settling
    result = problem.inputs.similar_pairs if metric == "tanimoto" else problem.inputs.pairs
    return result(found, problem.run.report(), by_nearness=True)
