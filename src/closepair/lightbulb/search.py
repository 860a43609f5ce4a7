"""Sets the limit that a pair must pass, runs the search, and words the outcome."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.errors import InputError, LimitError, no_pair
from closepair.lightbulb.chance import Chance
from closepair.lightbulb.signs import SignSearch, find_any, find_strongest
from closepair.lightbulb.voting import find_by_vote
from closepair.options import Options, is_number
from closepair.questions.copies import merged
from closepair.questions.problem import Problem
from closepair.results import CorrelatedPair, Report
from closepair.rows import BINARY
from closepair.spaces.hamming import HammingSpace

FAILURE = 1e-6  # The default, and the level at which a pair stands out when `failure` is 0.
_UNEVEN = (
    "these rows differ less evenly than independent bits do, so the pair may be chance. "
    "If rows have biases of their own, use correlated_pairs, which centres each"
)


class Outcome(NamedTuple):
    pair: CorrelatedPair | None
    report: Report
    note: str  # Why there is no pair, or why it is in doubt.


def find_pair(problem: Problem, rho: float | None, run: Run) -> Outcome:
    """Look for a pair that stands out from chance, with the sign of `rho` or else either sign."""
    options, whole = run.options, _join_of(problem)
    by_vote = options.method == "decode" or not isinstance(options.method, str)
    _check(whole, options, rho, by_vote)
    signs = [1, -1] if rho is None else [1 if rho > 0 else -1]
    chance = Chance.measured(whole, len(signs), float(options.failure) or FAILURE)
    _check_length(chance, rho)

    # Identical rows have r = 1, so they end a search for a positive correlation at once.
    distinct, copies = merged(problem, 0, run)
    if (
        copies
        and 1 in signs
        and chance.limit(1) >= 0
        and (inner := copies.inner(problem.metric, 0)).size
    ):
        i, j = copies.x.members[copies.x.starts[inner.i[0]] :][:2]
        return _found(i, j, 1.0, run.report(), chance)
    searches = [
        SignSearch.of(sign, _join_of(distinct), limit)
        for sign in signs
        if (limit := chance.limit(sign)) >= 0 and distinct.pairs
    ]
    if not searches:
        pass  # No two distinct rows are left to compare.
    elif by_vote and rho is not None:
        find_by_vote(searches[0], rho, chance.level, run)
    elif options.failure:
        find_any(searches, rho, run)
    else:
        find_strongest(searches, run)
    report = run.report()
    if by_vote or options.failure:
        report = replace(report, exact=False, failure=chance.level)

    found = [search for search in searches if search.top.bound]
    if not found:
        return Outcome(None, report, _why_none(chance, rho, searches))
    search = min(found, key=lambda search: search.cap)
    (i,), (j,), _ = search.top.best()
    if copies:
        i, j = copies.x.firsts[i], copies.y.firsts[j]
    return _found(i, j, search.correlation(search.cap), report, chance)


def _join_of(problem: Problem) -> Join:
    x, y = problem.x, problem.y
    if not isinstance(x, HammingSpace) or x.rows.alphabet != BINARY:
        raise InputError(
            "correlation is defined for plain bits, not DNA or mirrored pictures; look for the "
            "closest pair"
        )
    return x.join(y if isinstance(y, HammingSpace) else None)


def _found(i: Any, j: Any, r: float, report: Report, chance: Chance) -> Outcome:
    doubt = _UNEVEN if chance.uneven and abs(r) < 1 else ""
    return Outcome(CorrelatedPair(int(i), int(j), r, report), report, doubt)


def _check(join: Join, options: Options, rho: float | None, by_vote: bool) -> None:
    if rho is None and by_vote:
        raise InputError("the decode method sizes its samples by rho; give rho, or use auto")
    if rho is not None and not (is_number(rho) and 0 < abs(rho) <= 1):
        raise InputError(
            f"rho must be between -1 and 1 and not 0, not {rho!r}; leave it out if unknown"
        )
    if not join.pairs:
        raise no_pair("sequence", within=join.y is None)
    copied = min(join.x.words.nbytes, join.other.words.nbytes)
    if (rho is None or rho < 0) and not options.affords(copied):
        raise LimitError(
            f"negative correlation takes a flipped copy of the rows, {copied / 1e6:,.0f} MB; "
            "raise the memory budget, or give a positive rho"
        )


def _check_length(chance: Chance, rho: float | None) -> None:
    """Refuse rows so short that the pair sought is more likely than not to be hidden by chance."""
    strengths = [1.0, -1.0] if rho is None else [rho]
    if min(map(chance.hides, strengths)) <= 0.5:
        return
    sought = "even identical rows" if rho is None else f"a pair with rho = {rho:g}"
    needed = chance.bits_needed(strengths[0], 0.5)
    if abs(strengths[0]) < 1:
        needed += f" for an even chance, and {chance.bits_needed(strengths[0], chance.level)}"
        needed += " to be sure"
    raise InputError(
        f"{chance.bits:,} bits are too few to tell {sought} from chance among "
        f"{chance.pairs // len(strengths):,} pairs{_bias(chance)}: that takes {needed}. "
        "Use longer sequences, allow more failure, or look for the closest pair instead"
    )


def _why_none(chance: Chance, rho: float | None, searches: list[SignSearch]) -> str:
    def correlation(search: SignSearch, distance: int) -> str:
        return f"r {'>=' if search.sign > 0 else '<='} {search.correlation(distance):.3g}"

    note = f"no pair stands out from chance{_bias(chance)}"
    if searches:
        limits = [correlation(search, search.limit) for search in searches]
        note += f", which takes {' or '.join(limits)}"
    for search in searches:
        if 0 <= search.covered < search.limit:
            note += f". Only {correlation(search, search.covered)} was searched in full"
            note += "; leave rho out to search for weaker pairs"
    if rho is not None and (hidden := chance.hides(rho)) > chance.level:
        note += f". A pair with rho = {rho:g} falls short of that with chance {hidden:.2g}"
        note += f"; to be sure takes {chance.bits_needed(rho, chance.level)}"
    return note


def _bias(chance: Chance) -> str:
    return "" if chance.differ == 0.5 else f" (these rows agree in {1 - chance.differ:.0%} of bits)"
