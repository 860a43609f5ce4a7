"""Puts the people or the dates of two sets of series in one order."""

from __future__ import annotations

import re
from dataclasses import replace

from closepair.contents import Series
from closepair.reading.cells import shown
from closepair.reading.series.values import is_numbering


def aligned(first: Series, second: Series) -> tuple[Series, str]:
    """The second input with its observations in the order of the first's, and any doubt."""
    a, b = first.observations, second.observations
    if a is None or b is None or a == b or len(a) != len(b):
        return second, ""
    if set(a) != set(b):
        a, b = _without_families(a, set(b)), _without_families(b, set(a))
    if set(a) == set(b) and len(set(a)) == len(a):
        column_of = {name: column for column, name in enumerate(b)}
        values = second.values.take([column_of[name] for name in a], axis=1)
        matched = replace(second, values=values, observations=first.observations)
        return matched, ""
    if is_numbering(a) or is_numbering(b):
        return second, ""
    ours, theirs = next(pair for pair in zip(a, b, strict=True) if pair[0] != pair[1])
    return second, (
        f"the inputs name their values differently, as in {shown(ours)} and "
        f"{shown(theirs)}; they were matched by their order"
    )


def _without_families(names: list[str], people: set[str]) -> list[str]:
    """PLINK writes a person into a VCF file as FAMILY_PERSON."""

    def person(name: str) -> str:
        endings = (name[cut.end() :] for cut in re.finditer("_", name))
        return next(filter(people.__contains__, endings), name)

    shortened = list(map(person, names))
    return shortened if set(shortened) == people else names
