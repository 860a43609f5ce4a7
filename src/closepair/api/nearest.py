"""The nearest rows for every row."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from closepair.api.arguments import checks_arguments
from closepair.api.search import Search, asked_by
from closepair.options import Keywords, Unset, whole_number
from closepair.questions.nearest.question import nearest as nearest_rows
from closepair.results import Pairs, SimilarPairs

if TYPE_CHECKING:
    from typing_extensions import Unpack


# The released signature shows "hamming" as the default, but the real default depends on the input.
# `Unset` tells this default from a "hamming" that the caller passed.
_USUAL = Unset("hamming")


@checks_arguments
def nearest(
    x: Any,
    y: Any = None,
    *,
    k: int = 1,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = _USUAL,
    **options: Unpack[Keywords],
) -> Pairs | SimilarPairs | Any:
    """Return the `k` nearest rows j of `y` for each row i of `x`. Without `y`, search `x` itself.

    The pairs are ordered by (i, distance, j), so ties go to the lower j. A row is never its own
    neighbour, but its copies are. A row has fewer than `k` neighbours if there are no more rows, or
    no more that lie within `radius` or reach `min_similarity`. If the metric is a similarity, the
    result is `SimilarPairs`, the most similar first. See `help(closepair)` for the metrics, the
    inputs and the options.

    >>> list(nearest(np.array([0b0000, 0b0111, 0b0001])))
    [(0, 2, 1), (1, 2, 2), (2, 0, 1)]
    """
    k, asked = whole_number("k", k), asked_by(radius, min_similarity)
    search = Search(x, y, None if metric is _USUAL else metric, asked, options, radius)
    with search.running() as run:
        found = nearest_rows(search.problem, k, search.radius(radius, min_similarity), run)
    table = search.similar_pairs if search.problem.metric.is_similarity else search.pairs
    return table(found, by_nearness=True)
