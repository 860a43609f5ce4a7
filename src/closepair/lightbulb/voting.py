"""The paper's reduction: sample 4 ln 2 log(n) / rho^2 positions, solve that small problem, vote.

On so few positions the pair is only about as likely as not to be within its expected distance, and
an unrelated pair can be too. So samples repeat, and a pair gets a sample's vote only if it stands
out on the full sequences.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.lightbulb.signs import SignSearch
from closepair.questions.reducers import TopK
from closepair.rows import Rows
from closepair.schemes import binomial
from closepair.spaces.hamming import strategy_for
from closepair.theory import light_bulb_bits

_SOLVER_FAILURE = 0.1  # Another sample is worth more than a surer search of this one.
_WINNING_VOTES = 2
_BALLOTS_A_SAMPLE = 64
_MOST_SAMPLES = 1 << 16
_WORDS_AT_ONCE = 1 << 20


def find_by_vote(search: SignSearch, rho: float, level: float, run: Run) -> None:
    """Vote on samples of the positions, and add the winning pair to `search.top`.

    The chance that a pair with correlation `rho` stands out and is still missed is at most `level`.
    """
    options, bits, differ = run.options, search.join.x.length, (1 - abs(rho)) / 2
    rows = len(search.join.x) if search.join.upper else search.join.region.rows
    code = getattr(options.method, "code", None)
    width = min(bits, int(getattr(code, "length", light_bulb_bits(max(2, rows), rho))))
    radius = round(width * differ)
    solver = replace(options, failure=_SOLVER_FAILURE if options.failure else 0)
    deterministic = getattr(options.method, "shifts", None) in ("ball", "cosets")
    samples = _samples(bits, width, None if deterministic or not options.failure else options.seed)

    votes: Counter[tuple[int, int, int]] = Counter()
    needed = 1
    for number, positions in enumerate(islice(samples, _MOST_SAMPLES)):
        small = _sampled(search.join, positions)
        scheme = strategy_for(small, replace(solver, seed=options.seed + number)).scheme(radius)
        if number == 0:
            needed = _samples_needed(search, differ, width, radius, scheme.failure, level)
        ballots = TopK(_BALLOTS_A_SAMPLE)
        with closing(run.batches(small, scheme)) as batches:
            for batch in batches:
                ballots.add(_standing_out(search, batch))
        votes.update(zip(*(column.tolist() for column in ballots.best()), strict=True))
        most = max(votes.values(), default=0)
        if most >= _WINNING_VOTES or number + 1 == needed:
            break
    if winners := [pair for pair, count in votes.items() if count == most]:
        search.top.add(Batch(*np.array(winners, np.uint32).T))


def _samples(bits: int, width: int, seed: int | None) -> Iterator[NDArray[np.intp]]:
    """Yield disjoint blocks of `width` positions, shuffled again whenever they run out.

    Without a seed the blocks are consecutive, as in the paper, and then shuffled in one fixed way.
    """
    rng = np.random.default_rng(seed or 0)
    order = np.arange(bits) if seed is None else rng.permutation(bits)
    while True:
        yield from order[: bits - bits % width].reshape(-1, width)
        order = rng.permutation(bits)


def _samples_needed(
    search: SignSearch, differ: float, width: int, radius: int, failure: float, level: float
) -> int:
    """Return the fewest samples that keep the promise of `find_by_vote`.

    A sample shows the pair if it holds at most `radius` of its differences and the solver succeeds.
    Disjoint samples all fail less often than independent ones would, so the product is a bound.
    """
    bits = search.join.x.length
    spread = binomial.spread(bits, differ)[: search.limit + 1]
    distances = np.flatnonzero(spread)
    inside, outside = binomial.log_choose(width), binomial.log_choose(bits - width)
    ways = binomial.log_choose(bits)[distances]
    shows = np.zeros(len(distances))
    for held in range(radius + 1):
        fits = (held <= distances) & (distances - held <= bits - width)
        shows[fits] += np.exp(inside[held] + outside[distances[fits] - held] - ways[fits])
    misses = np.clip(1 - shows * (1 - failure), 0, 1)

    def enough(samples: int) -> bool:
        return bool(spread[distances] @ misses**samples <= level)

    if not enough(_MOST_SAMPLES):
        raise LimitError(
            f"samples of {width:,} of these {bits:,} bits cannot find the pair with a failure of "
            f"{level:g}; allow more failure, or use the auto method"
        )
    return bisect_left(range(_MOST_SAMPLES), True, 1, key=enough)


def _sampled(join: Join, positions: NDArray[np.intp]) -> Join:
    def sampled(rows: Rows) -> Rows:
        # Positions count from the low end, where there is no padding.
        words, shifts = -1 - positions // 64, (positions % 64).astype(np.uint64)
        step = max(1, _WORDS_AT_ONCE // len(positions))
        pieces = [
            Rows.from_cells(rows.words[start : start + step, words] >> shifts & 1)
            for start in range(0, len(rows), step)
        ]
        return replace(pieces[0], words=np.concatenate([piece.words for piece in pieces]))

    return Join(sampled(join.x), join.y and sampled(join.y), join.mirrored)


def _standing_out(search: SignSearch, batch: Batch) -> Batch:
    """Score the batch again, in place, on the full rows, and return the pairs within the limit."""
    x, y = search.join.x.words, search.join.other.words
    step = max(1, _WORDS_AT_ONCE // x.shape[1])
    for start in range(0, batch.size, step):
        i, j, distance = batch.take(slice(start, start + step))
        distance[:] = np.bitwise_count(x[i] ^ y[j]).sum(axis=1)
    return batch.take(batch.score <= search.limit)
