"""Puts the people or the dates of two sets of series in one order."""

from __future__ import annotations

import re
from dataclasses import replace

from closepair.contents import Series
from closepair.errors import InputError
from closepair.reading.cells import listed, shown
from closepair.reading.series.values import is_numbering


def aligned(first: Series, second: Series) -> tuple[Series, str]:
    """Return the second input with its observations in the first's order, and a warning or ""."""
    order, doubt = order_by_names(first.observations, second.observations)
    if order is None:
        return second, doubt
    values = second.values.take(order, axis=1)
    return replace(second, values=values, observations=first.observations), ""


def order_by_names(a: list[str] | None, b: list[str] | None) -> tuple[list[int] | None, str]:
    """Return where each name of a stands in b, or None to leave b as it is; and a warning or ""."""
    if a is None or b is None or a == b or len(a) != len(b):
        return None, ""
    if set(a) != set(b):
        a, b = _without_families(a, set(b)), _without_families(b, set(a))
    if set(a) == set(b) and len(set(a)) == len(a):
        column_of = {name: column for column, name in enumerate(b)}
        return [column_of[name] for name in a], ""
    if is_numbering(a) or is_numbering(b):
        return None, ""
    unlike = [pair for pair in zip(a, b, strict=True) if pair[0] != pair[1]]
    if (
        2 * len({ours for ours, _ in unlike} & set(b)) > len(a)
        and _is_shuffled(a, b)
        and (lone := set(a) - set(b))
    ):
        raise InputError(
            f"the inputs name mostly the same values in other places, but only the first has "
            f"{shown(min(lone))}; keep the same in both"
        )
    ours, theirs = unlike[0]
    return None, (
        f"the inputs name their values differently, as in {shown(ours)} and "
        f"{shown(theirs)}; they were matched by their order"
    )


def order_of_categories(a: list[str], b: list[str]) -> tuple[list[int] | None, str]:
    """Like `order_by_names`, but refuse to go by order if a shared name stands at two places."""
    order, doubt = order_by_names(a, b)
    # Allele callers differ in whether a locus keeps the ending of its file.
    ours, theirs = ([name.removesuffix(".fasta") for name in names] for names in (a, b))
    shared = set(ours) & set(theirs)
    if not doubt or all(p == q or not shared & {p, q} for p, q in zip(ours, theirs, strict=True)):
        return order, doubt
    differences = [
        f"only the {side} has {listed(lone, 3)}"
        for side, names, others in (("first", a, set(b)), ("second", b, set(a)))
        if (lone := [shown(name) for name in names if name not in others])
    ]
    raise InputError(
        "the inputs' columns cannot be matched by name: "
        f"{', and '.join(differences) or 'some names repeat'}; keep the same columns in both, "
        "under the same names"
    )


def _is_shuffled(a: list[str], b: list[str]) -> bool:
    """Whether the shared names are in another order. Shifted dates are not, and may be a lag."""
    both = set(a) & set(b)
    return [name for name in a if name in both] != [name for name in b if name in both]


def _without_families(names: list[str], people: set[str]) -> list[str]:
    """Return the names without the FAMILY_ that PLINK writes in a VCF, if that gives `people`."""

    def person(name: str) -> str:
        endings = (name[cut.end() :] for cut in re.finditer("_", name))
        return next(filter(people.__contains__, endings), name)

    shortened = list(map(person, names))
    return shortened if set(shortened) == people else names
