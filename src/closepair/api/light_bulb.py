"""The correlated pair among random bit sequences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.advice import call, option
from closepair.api.arguments import checks_arguments
from closepair.api.search import Search
from closepair.errors import InputError, warn
from closepair.lightbulb.search import FAILURE, Outcome, find_pair
from closepair.options import Keywords
from closepair.results import CorrelatedPair, NoPairWarning

if TYPE_CHECKING:
    from typing_extensions import Unpack


@checks_arguments
def light_bulb(
    x: Any, y: Any = None, *, rho: float | None = None, **options: Unpack[Keywords]
) -> CorrelatedPair | None:
    """Return a pair of bit sequences that is more correlated than chance would explain.

    Its r is 1 - 2 * distance / bits. With one input i < j; with two, i indexes `x` and j indexes
    `y`. See `help(closepair)` for the inputs and the options.

    `rho` is the correlation to expect, from -1 to 1. Without it, both signs are searched.

    `failure` is 1e-6 by default. It bounds the chance that noise yields a pair, and the chance of
    missing a pair that stands out. The search stops at the first such pair. With `failure=0` it
    returns the strongest, the same every time, and a pair stands out as it does at 1e-6.

    If no pair stands out, returns None and issues a `NoPairWarning`, which has the report. Raises
    InputError if the sequences are so short that a pair with `rho` would more likely than not fail
    to stand out.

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
    for name in "by", "min_gap", "max_gap":
        if keywords.get(name) is not None:
            raise InputError(
                "what stands out from chance is judged among all the pairs; with "
                + option(name)
                + ", use "
                + call("closest_pairs", "closest")
                + " or "
                + call("correlated_pairs", "correlated")
            )
    search = Search(x, y, "hamming", None, {"failure": FAILURE, **keywords})
    with search.running() as run:
        outcome = find_pair(search.problem, rho, run)
    if (pair := outcome.pair) is None:
        return outcome
    (i,), (j,) = search.records(np.array([pair.i])), search.records(np.array([pair.j]), -1)
    return outcome._replace(pair=pair._replace(i=int(i), j=int(j)))
