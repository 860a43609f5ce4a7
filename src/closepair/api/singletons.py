"""Warns before a search whose answer would be mostly pairs of one person's private variants."""

from __future__ import annotations

from closepair.advice import option
from closepair.api.search import Search
from closepair.contents import Series
from closepair.errors import warn
from closepair.questions.count import expected_pairs

_FEWEST_PAIRS_TO_WARN_OF = 10_000  # Fewer pairs are quick to list and to filter.


def warn_of_singletons(search: Search) -> None:
    if not isinstance(search.x._content, Series) or search.x._content.frequencies is None:
        return
    from closepair.spaces.pearson.space import PearsonSpace

    problem = search.problem
    rows = [side.singletons() for side in (problem.x, problem.y) if isinstance(side, PearsonSpace)]
    too_many = max(_FEWEST_PAIRS_TO_WARN_OF, len(problem.x), len(problem.other))
    if len(rows[0]) * len(rows[-1]) <= too_many:
        return
    if (pairs := expected_pairs(problem.between(*rows), 0, search.options)) > too_many:
        warn(
            f"{sum(map(len, rows)):,} variants occur in only one person. Those of one person have "
            f"r = 1 with each other, which makes about {float(f'{pairs:.1g}'):,.0f} pairs. To "
            "leave them out, pass "
            + option("min_maf", float(f"{1.5 / search.x.width:.1g}"))
            + " or more"
        )
