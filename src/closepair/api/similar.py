"""The most similar pairs, by any metric that is a similarity."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from closepair.advice import call, option
from closepair.api.arguments import checks_arguments
from closepair.api.pairs import all_pairs, in_batches
from closepair.api.search import Asked, Search
from closepair.api.singletons import warn_of_singletons
from closepair.errors import InputError
from closepair.options import Keywords, whole_number
from closepair.questions.top import Top
from closepair.results import SimilarPairs

if TYPE_CHECKING:
    from typing_extensions import Unpack

STREAMED_INSTEAD = "nearest, which do not list every pair, or iter_similar_pairs"
SIMILAR = Asked(
    True, "use " + call("pairs_within", "pairs") + " or " + call("closest_pairs", "closest")
)


@checks_arguments
def similar_pairs(
    x: Any,
    y: Any = None,
    *,
    min_similarity: float | None = None,
    k: int | None = None,
    metric: str | None = None,
    **options: Unpack[Keywords],
) -> SimilarPairs:
    """Return the pairs that reach a similarity, or the `k` most similar pairs.

    Give `min_similarity` for every pair that reaches it, ordered by (i, j); or `k` for the k most
    similar, ordered by (-similarity, i, j). With one input i < j; with two, i indexes `x` and j
    indexes `y`.

    The default metric is Jaccard (Tanimoto) for texts, sets and bits, cosine for floats, and r2 for
    genotypes. See `help(closepair)` for the metrics, the inputs and the options.

    >>> list(similar_pairs(np.array([0b1111, 0b0111, 0b0001]), min_similarity=0.75))
    [(0, 1, 0.75)]
    >>> list(similar_pairs([[1, 2, 3, 4], [4, 1, 1, 4], [8, 6, 4, 2]], k=1, metric="r2"))
    [(0, 2, 1.0)]
    """
    check_one_limit(min_similarity, k)
    search = Search(x, y, metric, SIMILAR, options)
    warn_of_singletons(search)
    if k is None:
        radius = search.radius(None, min_similarity)
        are_close = f"reach a similarity of {min_similarity}"
        return search.similar_pairs(all_pairs(search, radius, are_close, STREAMED_INSTEAD))
    with search.running() as run:
        best = Top(search.problem, whole_number("k", k), run).search()
    return search.similar_pairs(best)


@checks_arguments
def iter_similar_pairs(
    x: Any,
    y: Any = None,
    *,
    min_similarity: float,
    metric: str | None = None,
    **options: Unpack[Keywords],
) -> Iterator[SimilarPairs]:
    """Yield the pairs that reach `min_similarity` in unordered batches, using bounded memory.

    The search waits while a batch is unread, and stops if the iterator is dropped. The last batch
    is empty, and carries the report of the whole search.
    """
    search = Search(x, y, metric, SIMILAR, options)
    radius = search.radius(None, min_similarity, needed=option("min_similarity"))
    warn_of_singletons(search)
    return in_batches(search, radius, search.similar_pairs)


def check_one_limit(min_similarity: object, k: object) -> None:
    if (min_similarity is None) == (k is None):
        raise InputError(
            "give either "
            + option("min_similarity")
            + ", for all the pairs that reach it, or "
            + option("k")
            + ", for the most similar"
        )
