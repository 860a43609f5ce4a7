"""`light_bulb`: sets the limit that a pair must pass, runs the search, and words the outcome."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from closepair.errors import InputError, LimitError, no_pair, warn
from closepair.options import Keywords
from closepair.results import Report
from closepair.rows import BINARY
from closepair.search.correlation.results import CorrelatedPair, NoPairWarning
from closepair.search.inputs import records_of
from closepair.search.light_bulb.chance import Chance
from closepair.search.light_bulb.sides import Side, find_any, find_strongest
from closepair.search.light_bulb.voting import find_by_vote
from closepair.search.vector_problem import VectorProblem

if TYPE_CHECKING:
    from typing_extensions import Unpack

FAILURE = 1e-6  # The default, and the level at which a pair stands out when `failure` is 0.
_UNEVEN = (
    "these rows differ less evenly than independent bits do, so the pair may be chance. "
    "If rows have biases of their own, use correlated_pairs, which centres each"
)


class Outcome(NamedTuple):
    pair: CorrelatedPair | None
    report: Report
    note: str  # Why there is no pair, or why it is in doubt.


def light_bulb(
    x: Any, y: Any = None, *, rho: float | None = None, **options: Unpack[Keywords]
) -> CorrelatedPair | None:
    """A pair of bit sequences that is more correlated than chance allows among so many pairs.

    Its r is 1 - 2 * distance / bits. With one input i < j; with two, i indexes `x` and j indexes
    `y`. See `help(closepair)` for the inputs and the options.

    `rho` is the correlation to expect, from -1 to 1. Without it, both signs are searched.

    `failure` is 1e-6 by default. It bounds the chance that noise yields a pair, and the chance of
    missing a pair that stands out. The search stops at the first such pair. With `failure=0` it
    returns the strongest, the same every time, and a pair stands out as it does at 1e-6.

    If no pair stands out, returns None and issues a `NoPairWarning`, which has the report. Raises
    InputError if the sequences are too short to give a pair with `rho` an even chance.

    >>> x = np.random.default_rng(0).random((1000, 200)) < 0.5
    >>> x[7, :180] = ~x[3, :180]
    >>> light_bulb(x)[:2]
    (3, 7)
    """
    pair, report, note = light_bulb_outcome(x, y, rho, options)
    if note:
        warn(note if pair else NoPairWarning(note, report))
    return pair


def light_bulb_outcome(x: Any, y: Any, rho: float | None, keywords: Keywords) -> Outcome:
    problem = VectorProblem(x, y, 0, {"failure": FAILURE, **keywords})
    options, run, copies = problem.options, problem.run, problem.copies
    by_vote = options.method == "decode" or not isinstance(options.method, str)
    _check(problem, rho, by_vote)
    signs = [1, -1] if rho is None else [1 if rho > 0 else -1]
    chance = Chance.measured(problem.inputs.join, len(signs), float(options.failure) or FAILURE)
    _check_length(chance, rho)

    if (
        copies
        and 1 in signs
        and chance.limit(1) >= 0
        and (inner := copies.inner(problem.measure.own_score)).size
    ):
        i, j = copies.x.members[copies.x.starts[inner.i[0]] :][:2]
        return _found(problem, i, j, 1.0, run.report(), chance)
    sides = [
        Side.of(sign, problem.join, limit)
        for sign in signs
        if (limit := chance.limit(sign)) >= 0 and problem.join.pairs
    ]
    with run:
        if not sides:
            pass  # All the rows are one and the same.
        elif by_vote and rho is not None:
            find_by_vote(sides[0], rho, chance.level, run)
        elif options.failure:
            find_any(sides, rho, run)
        else:
            find_strongest(sides, run)
    report = run.report()
    if by_vote or options.failure:
        report = replace(report, exact=False, failure=chance.level)

    found = [side for side in sides if side.top.bound]
    if not found:
        return Outcome(None, report, _why_none(chance, rho, sides))
    side = min(found, key=lambda side: side.cap)
    (i,), (j,), _ = side.top.best()
    if copies:
        i, j = copies.x.firsts[i], copies.y.firsts[j]
    return _found(problem, i, j, side.correlation(side.cap), report, chance)


def _found(
    problem: VectorProblem, i: Any, j: Any, r: float, report: Report, chance: Chance
) -> Outcome:
    i, j = int(records_of(problem.inputs.x, i)), int(records_of(problem.inputs.y, j))
    return Outcome(
        CorrelatedPair(i, j, r, report), report, _UNEVEN * (chance.uneven and abs(r) < 1)
    )


def _check(problem: VectorProblem, rho: object, by_vote: bool) -> None:
    join = problem.inputs.join
    if rho is None and by_vote:
        raise InputError("the decode method sizes its samples by rho; give rho, or use auto")
    if rho is not None:
        number = isinstance(rho, numbers.Real) and not isinstance(rho, bool)
        if not number or not 0 < abs(rho) <= 1:  # type: ignore[arg-type]
            raise InputError(
                f"rho must be between -1 and 1 and not 0, not {rho!r}; leave it out if unknown"
            )
    if not join.pairs:
        raise no_pair("sequence", within=join.y is None)
    if join.x.alphabet != BINARY:
        raise InputError("correlation is defined for bits, not DNA; look for the closest pair")
    copied = min(join.x.words.nbytes, join.other.words.nbytes)
    if (rho is None or rho < 0) and not problem.options.affords(copied):  # type: ignore[operator]
        raise LimitError(
            f"negative correlation takes a flipped copy of the rows, {copied / 1e6:,.0f} MB; "
            "raise the memory budget, or give a positive rho"
        )


def _check_length(chance: Chance, rho: float | None) -> None:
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


def _why_none(chance: Chance, rho: float | None, sides: list[Side]) -> str:
    def correlation(side: Side, distance: int) -> str:
        return f"r {'>=' if side.sign > 0 else '<='} {side.correlation(distance):.3g}"

    note = f"no pair stands out from chance{_bias(chance)}"
    if sides:
        note += f", which takes {' or '.join(correlation(side, side.limit) for side in sides)}"
    for side in sides:
        if 0 <= side.covered < side.limit:
            note += f". Only {correlation(side, side.covered)} was searched in full"
            note += "; leave rho out to search for weaker pairs"
    if rho is not None and (hidden := chance.hides(rho)) > chance.level:
        note += f". A pair with rho = {rho:g} falls short of that with chance {hidden:.2g}"
        note += f"; to be sure takes {chance.bits_needed(rho, chance.level)}"
    return note


def _bias(chance: Chance) -> str:
    return "" if chance.differ == 0.5 else f" (these rows agree in {1 - chance.differ:.0%} of bits)"
