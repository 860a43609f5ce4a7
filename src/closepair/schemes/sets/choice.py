"""Plans the keys for genotypes: their length, the rounds of each row, and the rows to scan.

Each length is tried on a sample, which counts the pairs that really meet. The sample steers only
the cost: the rounds follow from what the space promises for every row, and are drawn afresh.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import Join, Numbers, Scorer
from closepair.engine.native import Symbols
from closepair.engine.scheme import Scheme
from closepair.engine.worker import NoRoom
from closepair.options import Options
from closepair.rows import Indices
from closepair.schemes.costs import NANO, TASK
from closepair.schemes.sets import rounds
from closepair.schemes.sets.patterns import KeyedRows, PatternRounds, drawn
from closepair.schemes.sets.rule import MOST_DRAWS, WINDOW, Rule, shared_member

Shares = NDArray[np.floating[Any]]

_KEY = 55 * NANO  # Writing one, sorting it, and finding its group.
_MEMBER = 5 * NANO
_WINDOW = 4 * NANO
_SLICE_BYTE = 0.25 * NANO
_MEETING = 35 * NANO
_FETCH_PAIR = 100 * NANO
_FORCING_SECONDS = 2  # If the caller has asked for keys, they may take so much longer than a scan.
_MOST_ROUNDS = 2000
_MOST_KEYS_A_ROW = 4096
_ROUNDS_A_TASK = 16
_TRIAL_ROUNDS = 8
_MOST_TRIED = 1 << 24  # Keys, or pairs that meet.
_FEWEST_SAMPLED = 256
_TRIAL_DRAW, _FINAL_DRAW = 1, 2  # Independent random streams.
_MEMBERS_IN_REACH = 6  # A row with fewer among all a round's draws would too often show none.
_BITS_STEP = 2
_SHARE_STEP = 1.02  # Shares are rounded, against the pair, to steps this far apart.
_LEAST_SHARE = 1e-7
_ALIKE_PAIRS_COST = 4  # A scan skips most pairs, so those of one density cost more than the mean.


class Promise(NamedTuple):
    """For each row, what holds for the close pairs that it leads. Every close pair has a leader.

    All are shares of the positions. `rule.py` explains the first two, as x and p.
    """

    differing: Shares
    outside: Shares  # In the shape (3, rows).
    least_partner: Shares  # The partner's members and gaps come to this or more.
    members: Shares  # The row's own, which are outside its commonest symbol.
    gaps: Shares


# The promise for some rows, of which those of y are numbered after those of x.
Offer = Callable[[Indices | slice], Promise]


class SymbolRows(NamedTuple):
    symbols: Symbols
    rows: Numbers  # The row of the symbols that each number stands for.


class Prices(NamedTuple):
    """The seconds to scan a pair, and to check one that the keys propose."""

    scan: float
    check: float


class Keying(NamedTuple):
    """The scheme for the pairs of two keyed rows. The other pairs are left to a scan."""

    join: Join[KeyedRows]
    scheme: Scheme
    x_is_left: NDArray[np.bool_]
    y_is_left: NDArray[np.bool_] | None


@dataclass(frozen=True, eq=False)
class _Load:
    """What each row does under a rule."""

    rounds: NDArray[np.uint16]  # 0 if it is left to the scan.
    keys: Shares  # How many it has in one round.
    seconds: Shares

    def by_round(self, amounts: Shares) -> NDArray[np.float64]:
        """Sum the amounts of the rows that take part in each round."""
        return np.bincount(self.rounds, amounts)[:0:-1].cumsum()[::-1]


class _Trial(NamedTuple):
    seconds: float  # With the scan of the rows that are left.
    checking: float
    candidates: float
    rule: Rule
    offer: Offer


class SetPlanner:
    def __init__(
        self,
        x: SymbolRows,
        y: SymbolRows | None,
        offers: Sequence[Offer],
        prices: Prices,
        options: Options,
    ) -> None:
        """The offers may differ in which rows they give up, to promise more for the others."""
        self._x, self._y, self._offers, self._options = x, y, offers, options
        self._region = Join(x.rows, None if y is None else y.rows).region
        self._scan = prices.scan
        if options.method == "sample":
            self._scan += _FORCING_SECONDS / self._region.pairs
        self._check = prices.check + _FETCH_PAIR

    def keying(self, scorer: Scorer) -> Keying | None:
        """Return the best keying, or None if a scan is cheaper or no row can be keyed."""
        trial = self._best_trial()
        if trial.seconds >= self._scan * self._region.pairs:
            return None
        load = self._load(trial.rule, trial.offer(slice(None)))
        count, options = int(load.rounds.max()), self._options
        held = 4 * count * trial.rule.draws + options.lanes * native.key_scratch(self._x.symbols)
        if not count or not options.affords(held):
            return None
        rng = np.random.default_rng([options.seed, _FINAL_DRAW])
        join = _join(self._x, self._y, load.rounds, trial.rule, count, rng)
        keys, seconds = load.by_round(load.keys), load.by_round(load.seconds)
        seconds += TASK + trial.checking * keys / keys.sum()
        most_keys = min(rounds.MOST_ENTRIES, options.budget / options.lanes / 64)
        most_rounds = min(_ROUNDS_A_TASK, -(-count // (2 * options.lanes)))
        scheme = Scheme(
            name="sample",
            failure=options.failure,
            rounds=count,
            seconds=float(seconds.sum()),
            candidates=trial.candidates,
            memory=int(16 * min(most_keys, most_rounds * keys[0])),
            tasks=rounds.tasks(PatternRounds, self._region, keys, seconds, most_rounds, most_keys),
        )
        y_is_left = None if join.y is None else join.y.rounds == 0
        return Keying(replace(join, scorer=scorer), scheme, join.x.rounds == 0, y_is_left)

    @property
    def _pairs_a_row(self) -> float:
        return self._region.pairs / self._region.rows

    def _best_trial(self) -> _Trial:
        """Start at the key length at which a row meets about one other, and walk downhill."""
        rng, most = np.random.default_rng(self._options.seed), 8 * math.isqrt(self._region.rows)
        samples, numbers, start = [], [], 0
        for side in filter(None, (self._x, self._y)):
            count = len(side.rows)
            chosen = np.sort(rng.choice(count, min(count, _FEWEST_SAMPLED + most), replace=False))
            samples.append(SymbolRows(side.symbols, side.rows[chosen]))
            numbers.append(start + chosen)
            start += count

        @cache
        def tried(offer: Offer, bits: float) -> _Trial:
            return self._tried(offer, bits, samples, np.concatenate(numbers))

        bits = math.log2(4 + 2 * self._pairs_a_row)
        offer = min(self._offers, key=lambda offer: tried(offer, bits).seconds)
        for step in (_BITS_STEP, -_BITS_STEP):
            while (
                bits + step > 0 and tried(offer, bits + step).seconds < tried(offer, bits).seconds
            ):
                bits += step
        return tried(offer, bits)

    def _tried(
        self, offer: Offer, bits: float, samples: list[SymbolRows], numbers: Indices
    ) -> _Trial:
        promise = offer(numbers)
        sparsest = promise.members.min(initial=1, where=promise.members > promise.gaps / 8)
        # Rows that the sample missed may be sparser still.
        draws = int(min(MOST_DRAWS, 8 * _MEMBERS_IN_REACH / sparsest))
        rule = Rule.of(bits, draws, float(np.median(promise.gaps)))
        load = self._load(rule, promise)
        rng = np.random.default_rng([self._options.seed, _TRIAL_DRAW])
        y = samples[1] if samples[1:] else None
        join = _join(samples[0], y, load.rounds, rule, _TRIAL_ROUNDS, rng)
        keys = _TRIAL_ROUNDS * float(load.keys[load.rounds > 0].sum()) / len(load.keys)
        task = PatternRounds(range(_TRIAL_ROUNDS), join.region, keys, 0)
        most = min(_MOST_TRIED, self._options.budget // rounds.BYTES_AN_ENTRY)
        try:
            met = task.meetings(join, Control(), most, rounds.fresh)
        except NoRoom:
            return _Trial(math.inf, 0, 0, rule, offer)

        def in_all(pairs: NDArray[Any]) -> float:
            i, j, _ = rounds.as_batch(pairs)
            shared = np.minimum(join.x.rounds[i], join.other.rounds[j]).sum(dtype=np.float64)
            return float(shared) / _TRIAL_ROUNDS * self._region.pairs / join.pairs

        candidates = in_all(rounds.distinct(met))
        checking = _MEETING * in_all(met) + self._check * candidates
        keying = float(np.mean(load.rounds * load.seconds)) * self._region.rows
        keyed = [float(np.mean(side.rounds > 0)) for side in (join.x, join.other)]
        scanning = self._scan * self._region.pairs * (1 - keyed[0] * keyed[1])
        return _Trial(keying + checking + scanning, checking, candidates, rule, offer)

    def _load(self, rule: Rule, promise: Promise) -> _Load:
        wanted = _rounds_needed(rule, promise, self._options.failure)
        density = promise.members.clip(_LEAST_SHARE, 0.5)
        stop = rule.usual_stop(density)
        draws, shown = (a.astype(np.float32)[stop] for a in (rule.lengths, rule.needed))
        with np.errstate(over="ignore"):
            keys = (1 + 2 * promise.gaps / density) ** shown
            meeting = shared_member(density, promise.gaps) ** shown
        # A row that is read to the end shows too few members, and branches at every gap on the way.
        is_keyed = (shown > 0) & (keys <= _MOST_KEYS_A_ROW) & (wanted <= _MOST_ROUNDS)
        is_keyed &= density * rule.draws >= _MEMBERS_IN_REACH
        is_keyed &= meeting.clip(max=1) * wanted * self._check < _ALIKE_PAIRS_COST * self._scan
        keys = np.where(is_keyed, keys, 0)
        slicing = _SLICE_BYTE * self._x.symbols.bytes.shape[1] / _ROUNDS_A_TASK
        seconds = slicing + _KEY * keys + _MEMBER * (shown + keys) + _WINDOW / WINDOW * draws
        row_scan = self._scan * 2 * self._pairs_a_row
        is_keyed &= wanted * seconds < row_scan
        is_keyed &= ~_are_outliers(wanted, seconds, density, is_keyed, row_scan)
        return _Load(_with_partners(wanted, promise, is_keyed), keys, seconds)


def _join(
    x: SymbolRows,
    y: SymbolRows | None,
    each: NDArray[Any],
    rule: Rule,
    count: int,
    rng: np.random.Generator,
) -> Join[KeyedRows]:
    """`each` holds the rounds of the rows of x, and then of y."""
    draws, cut = drawn(rule, count, x.symbols.length, rng), len(x.rows)
    return Join(KeyedRows(*x, each[:cut], draws), y and KeyedRows(*y, each[cut:], draws))


def _level(shares: Shares) -> Shares:
    """Return by how many steps of `_SHARE_STEP` each share lies below 1."""
    levels: Shares = np.log(shares.clip(_LEAST_SHARE, 1)) / np.float32(-math.log(_SHARE_STEP))
    return levels


def _rounds_needed(rule: Rule, promise: Promise, failure: float) -> NDArray[np.uint16]:
    """Return the rounds for the pairs that each row leads. Alike rows are worked out once."""
    levels = np.zeros((len(promise.members), 4), np.uint16)
    levels[:, 0] = np.floor(_level(promise.differing))
    for symbol, coarseness in enumerate((1, 2, 8)):  # The rarer symbols seldom fall short.
        levels[:, 1 + symbol] = coarseness * np.ceil(_level(promise.outside[symbol]) / coarseness)
    first = native.first_identical(levels.view(np.uint64))
    kinds = np.flatnonzero(first == np.arange(len(first), dtype=np.uint32))
    shares = _SHARE_STEP ** -levels[kinds].T.astype(np.float64)
    chances = rule.chance(shares[0], shares[1:])
    needed = np.zeros(len(first), np.uint16)
    missing = np.log1p(-chances.clip(_LEAST_SHARE, 1 - _LEAST_SHARE))
    needed[kinds] = np.ceil(math.log(failure) / missing).clip(max=_MOST_ROUNDS + 1)
    return needed[first]


def _are_outliers(
    needed: NDArray[np.uint16],
    seconds: Shares,
    density: Shares,
    is_keyed: NDArray[np.bool_],
    row_scan: float,
) -> NDArray[np.bool_]:
    """Flag the rows that need so many rounds that scanning them is cheaper.

    A row's extra rounds are costly because all the rows of like density must take part in them.
    """
    octaves = (-np.log2(density)).astype(np.intp)
    shape = int(octaves.max()) + 1, _MOST_ROUNDS + 2
    rows = np.bincount(octaves * shape[1] + needed, is_keyed, math.prod(shape)).reshape(shape)
    a_round = np.bincount(octaves, seconds * is_keyed)[:, None]
    above = rows.sum(axis=1, keepdims=True) - rows.cumsum(axis=1)
    limits = (a_round * np.arange(shape[1]) + row_scan * above).argmin(axis=1)
    return np.asarray(needed > limits[octaves])


def _with_partners(
    needed: NDArray[np.uint16], promise: Promise, is_keyed: NDArray[np.bool_]
) -> NDArray[np.uint16]:
    """Each row takes as many rounds as any row needs that could lead a pair with it."""
    leaders = np.ceil(_level(promise.least_partner)).astype(np.intp)
    most = np.zeros(2 + int(math.log(1 / _LEAST_SHARE, _SHARE_STEP)), np.uint16)
    np.maximum.at(most, leaders, needed * is_keyed)
    most = np.maximum.accumulate(most[::-1])[::-1]
    return most[_level(promise.members + promise.gaps).astype(np.intp)] * is_keyed
