"""Pairs of series by Pearson's r, of either sign, with the number of values behind each."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from closepair.advice import option
from closepair.api.arguments import checks_arguments
from closepair.api.pairs import all_pairs, in_batches
from closepair.api.search import Search
from closepair.api.similar import STREAMED_INSTEAD
from closepair.api.singletons import warn_of_singletons
from closepair.engine.join import Batch
from closepair.errors import InputError
from closepair.inputs.spaces import correlation
from closepair.options import Keywords, is_number, whole_number
from closepair.questions.top import Top
from closepair.results import CorrelatedPairs
from closepair.spaces.pearson.space import PearsonSpace

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SIGNS = {"both": 0, "positive": 1, "negative": -1}


@checks_arguments
def correlated_pairs(
    x: Any,
    y: Any = None,
    *,
    min_r: float | None = None,
    k: int | None = None,
    sign: Literal["both", "positive", "negative"] = "both",
    **options: Unpack[Keywords],
) -> CorrelatedPairs:
    """Return the pairs of rows with the strongest Pearson's r, computed in double precision.

    `x` holds numbers of any dtype, in the shape (series, observations), or is what `read` made of
    genotypes or numbers. With one input i < j; with two, i indexes `x` and j indexes `y`, either of
    which may be a single series.

    Give `min_r` for every pair with |r| >= min_r, ordered by (i, j); or `k` for the k pairs with
    the largest |r|, ordered by (-|r|, i, j). `sign` keeps only the positive or the negative ones.

    Two data frames are matched by the names of their columns.

    NaN and masked values are missing. With `missing="skip"` each pair rests on the values that both
    its rows have, as in pandas and PLINK, and the result's `n` counts those. Otherwise a missing
    value takes its row's mean, which weakens r. Constant rows are skipped.

    `failure` is 1e-6 by default: the chance of missing any one pair. `failure=0` or `method="scan"`
    is exact. See `help(closepair)` for the other options.

    >>> list(correlated_pairs([[1, 2, 3, 4], [4, 1, 1, 4], [8, 6, 4, 2]], min_r=0.9))
    [(0, 2, -1.0)]
    """
    if (min_r is None) == (k is None):
        raise InputError("give either min_r, for all the pairs that reach it, or k, for the top k")
    if k is None:
        radius, search = _radius_at(min_r), _search(x, y, sign, options)
        are_close = f"reach a correlation of {1 - radius:.4g}"
        return _table(search, all_pairs(search, radius, are_close, STREAMED_INSTEAD))
    k, search = whole_number("k", k), _search(x, y, sign, options)
    with search.running() as run:
        best = Top(search.problem, k, run).search()
    return _table(search, best)


def iter_correlated_pairs(
    x: Any, y: Any, *, min_r: float, sign: str, **options: Unpack[Keywords]
) -> Iterator[CorrelatedPairs]:
    """Yield the pairs of `correlated_pairs` in unordered batches, as `iter_similar_pairs` does."""
    radius, search = _radius_at(min_r), _search(x, y, sign, options)
    return in_batches(search, radius, partial(_table, search))


def _search(x: Any, y: Any, sign: str, options: Keywords) -> Search:
    if not isinstance(sign, str) or sign not in _SIGNS:
        raise InputError(option("sign") + f" must be one of {', '.join(_SIGNS)}, not {sign!r}")
    search = Search(x, y, correlation("pearson", sign=_SIGNS[sign], shows_n=True), None, options)
    warn_of_singletons(search)
    return search


def _radius_at(min_r: Any) -> float:
    if not is_number(min_r) or not 0 <= min_r <= 1:
        raise InputError(
            option("min_r")
            + f" must be from 0 to 1, not {min_r!r}; for r <= -0.8, ask for 0.8 and "
            + option("sign", "negative")
        )
    return 1 - float(min_r)


def _table(search: Search, pairs: Batch) -> CorrelatedPairs:
    x, y = search.problem.x, search.problem.other
    assert isinstance(x, PearsonSpace)
    assert isinstance(y, PearsonSpace)
    r = pairs.score.astype(np.float64, copy=False)
    return CorrelatedPairs(*search.table_parts(pairs), r, x.shared_values(pairs.i, y, pairs.j))
