"""MinHash, for sparse rows of bits under Tanimoto similarity, with every pair then checked.

A hash gives each position a random rank, and a row the least rank among its ones. Of the ones that
two rows have between them, any is as likely as another to rank lowest, and if that one is shared
their hashes agree. So they agree with a chance of at least their similarity t. A round keys each
row by k independent hashes, and R rounds all miss the pair with a chance of at most (1 - t^k)^R.
At t = 0.7 and k = 7, 161 rounds bring that to 1e-6.

Longer keys need more rounds, and let fewer unrelated rows meet. The similarities in a sample of the
pairs give the cost of each k. The ranks do not depend on that sample.

Nearly all the rows that meet are far apart, and a short signature rules those out before the rows
are fetched: rows with a and b ones reach t only if they differ in at most (a + b)(1 - t) / (1 + t)
bits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import Join, Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.engine.scheme import Scheme
from closepair.engine.worker import NoRoom
from closepair.options import Options
from closepair.rows import Words
from closepair.schemes.costs import NANO, TASK
from closepair.schemes.sets import rounds
from closepair.schemes.sets.rounds import Allocate, SetRounds, SortedKeys

# These four follow `Ranks` and `FoldedRow` in cpp/kernels.h.
_ROUNDS_A_TABLE, _MOST_HASHES = 16, 32
_FOLDED_WORDS, _UNITS_A_BIT = 3, 256

_MOST_ROUNDS = 2000
_MOST_RANK_BYTES = 1 << 28
_SIGNATURE_BYTES = 8 * (_FOLDED_WORDS + 1)
_WORDS_AT_ONCE = 1 << 17
_FEWEST_SAMPLED_ROWS = 128
_MOST_SAMPLED_WORDS = 1 << 24  # Over all the sampled pairs.
_SIMILARITY_STEPS = 100
_RANKS_DRAW = 1  # A random stream apart from that of the sample.
_KEY = 40 * NANO  # Writing one, sorting it, and finding its group.
_RANK = 0.06 * NANO  # Reading one, for one hash.
_MEETING = 5 * NANO  # Comparing two signatures.
_CANDIDATE = 60 * NANO  # A meeting that the signatures let through.


@dataclass(frozen=True, eq=False)
class RankedRows:
    """One side of the join. Both sides have the same ranks."""

    words: Words
    ranks: NDArray[np.int16]  # By table, position, round of the table, and hash.
    signatures: Words

    def __len__(self) -> int:
        return len(self.words)

    def keys(self, rows: Numbers, table: int) -> Words:
        """Return the keys of these rows, with a line for each round of the table."""
        keys = np.empty((_ROUNDS_A_TABLE, len(rows)), np.uint64)
        ranks = self.ranks[table]
        native.kernels().minhash_keys(self.words, rows, ranks, 0, keys, 0, 0, 0, Control())
        return keys


class MinHashRounds(SetRounds):
    """Its rounds lie in one table of ranks."""

    def sorted_keys(
        self, join: Join[RankedRows], control: Control, most: int, allocate: Allocate
    ) -> SortedKeys:
        region, count = self.region, len(self.rounds)
        if count * region.rows > most:
            raise NoRoom
        first_y = 0 if region.y is None else len(join.x)
        number_bits = (first_y + len(join.other)).bit_length()
        table, first_round = divmod(self.rounds.start, _ROUNDS_A_TABLE)
        entries = allocate(count * region.rows).reshape(count, -1)
        sides = [(join.x, region.x, 0, 0), (join.other, region.y, len(region.x), first_y)]
        for side, rows, first_column, first_number in sides:
            if rows:
                native.kernels().minhash_keys(
                    side.words,
                    np.arange(rows.start, rows.stop, dtype=np.uint32),
                    side.ranks[table],
                    first_round,
                    entries,
                    first_column,
                    first_number,
                    number_bits,
                    control,
                )
        entries.sort(axis=1)
        signatures = join.x.signatures, join.other.signatures
        return SortedKeys(entries.ravel(), number_bits, first_y, signatures)

    def first_meetings(self, join: Join[RankedRows], i: Numbers, j: Numbers) -> NDArray[np.int64]:
        first, waiting = np.full(len(i), self.rounds.stop), np.arange(len(i))
        for table, start in enumerate(range(0, self.rounds.stop, _ROUNDS_A_TABLE)):
            meets = join.x.keys(i[waiting], table) == join.other.keys(j[waiting], table)
            has_met = meets.any(axis=0)
            first[waiting[has_met]] = start + meets[:, has_met].argmax(axis=0)
            waiting = waiting[~has_met]
        return first.clip(max=self.rounds.stop)


@dataclass(frozen=True, eq=False)
class MinHash:
    """A priced search for the pairs that reach a similarity. Nothing is built until `part`."""

    join: Join
    similarity: float
    options: Options
    hashes: int
    rounds: int
    seconds: float
    candidates: float

    def part(self) -> tuple[Join[RankedRows], Scheme]:
        """Return the scheme, and the join that it runs on."""
        join, options, count = self.join, self.options, self.rounds
        rng = np.random.default_rng([options.seed, _RANKS_DRAW])
        ranks = rng.integers(-(2**15), 2**15, _shape_of_ranks(join, self.hashes, count), np.int16)

        def ranked(words: Words) -> RankedRows:
            return RankedRows(words, ranks, _signatures(words, self.similarity, options))

        region = join.region
        most_keys = min(rounds.MOST_ENTRIES, options.budget / options.lanes / 64)
        fitting = min(_ROUNDS_A_TABLE, most_keys / region.rows, count / (2 * options.lanes))
        at_once = 1 << int(math.log2(max(1, fitting)))  # A power of two never spans two tables.
        keys, each = np.full(count, region.rows), np.full(count, self.seconds / count)
        scheme = Scheme(
            name="sample",
            failure=options.failure,
            rounds=count,
            seconds=self.seconds,
            candidates=self.candidates,
            memory=16 * at_once * region.rows,
            tasks=rounds.tasks(MinHashRounds, region, keys, each, at_once, math.inf),
        )
        y = None if join.y is None else ranked(join.y.words)
        return Join(ranked(join.x.words), y, scorer=join.scorer), scheme


def cheapest_minhash(join: Join, similarity: float, options: Options) -> MinHash | None:
    """Choose the number of hashes for a similarity above 0. Return None if none fits in memory."""
    ones, every, passing = _sampled_pairs(join, similarity, options)
    rows, steps, choices = join.region.rows, np.linspace(0, 1, _SIMILARITY_STEPS + 1), []
    for hashes in range(1, _MOST_HASHES + 1):
        missing = math.log1p(-min(similarity**hashes, 1 - 1e-12))
        count = math.ceil(math.log(options.failure) / missing)
        held = 2 * math.prod(_shape_of_ranks(join, hashes, count))
        fits = held <= _MOST_RANK_BYTES and options.affords(2 * (held + _SIGNATURE_BYTES * rows))
        if count > _MOST_ROUNDS or not fits:
            break
        meetings, candidates = (count * float(pairs @ steps**hashes) for pairs in (every, passing))
        keying = count * (TASK + rows * (_KEY + ones * hashes * _RANK))
        seconds = keying + _MEETING * meetings + _CANDIDATE * candidates
        choices.append(MinHash(join, similarity, options, hashes, count, seconds, candidates))
    return min(choices, key=lambda choice: choice.seconds, default=None)


def _sampled_pairs(
    join: Join, similarity: float, options: Options
) -> tuple[float, NDArray[Any], NDArray[Any]]:
    """Estimate the mean ones of a row, and the join's pairs at each step of similarity.

    The second histogram has only the pairs that their signatures let through.
    """
    rng = np.random.default_rng(options.seed)
    size = _FEWEST_SAMPLED_ROWS + math.isqrt(join.region.rows)
    size = min(size, math.isqrt(_MOST_SAMPLED_WORDS // join.x.word_count))
    a, b = (
        rng.choice(len(rows), min(len(rows), size), replace=False) for rows in (join.x, join.other)
    )
    x, y = join.x.words[a], join.other.words[b]
    i, j = (side.astype(np.uint32) for side in np.nonzero((a[:, None] != b) | (join.y is not None)))
    shared, apart = native.shared_ones(x, y, i, j), native.differing_bits(x, y, i, j)
    step = (_SIMILARITY_STEPS * shared / np.maximum(1, shared + apart)).round().astype(np.intp)
    x_signatures, y_signatures = (_signatures(words, similarity, options) for words in (x, y))
    x_folded, y_folded = x_signatures[:, :-1].copy(), y_signatures[:, :-1].copy()
    allowed = x_signatures[:, -1].take(i) + y_signatures[:, -1].take(j)
    passes = native.differing_bits(x_folded, y_folded, i, j) * _UNITS_A_BIT <= allowed
    every, passing = (
        np.bincount(some, minlength=_SIMILARITY_STEPS + 1) * (join.pairs / len(i))
        for some in (step, step[passes])
    )
    return float(np.mean(shared + apart / 2)), every, passing


def _shape_of_ranks(join: Join, hashes: int, count: int) -> tuple[int, ...]:
    return -(-count // _ROUNDS_A_TABLE), 64 * join.x.word_count + 1, _ROUNDS_A_TABLE, hashes


def _signatures(words: Words, similarity: float, options: Options) -> Words:
    """Return the signature of each row, laid out as `FoldedRow` in cpp/kernels.h."""
    signatures = np.empty((len(words), _FOLDED_WORDS + 1), np.uint64)
    units_a_one = _UNITS_A_BIT * (1 - similarity) / (1 + similarity)

    def sign(part: slice) -> None:
        for word in range(_FOLDED_WORDS):
            signatures[part, word] = np.bitwise_xor.reduce(words[part, word::_FOLDED_WORDS], axis=1)
        ones = np.einsum("rw->r", np.bitwise_count(words[part]), dtype=np.int64)
        signatures[part, -1] = np.ceil(ones * units_a_one)

    for_each(sign, pieces(len(words), _WORDS_AT_ONCE // words.shape[1]), options, _WORDS_AT_ONCE)
    return signatures
