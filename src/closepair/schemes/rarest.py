"""Finds every pair of sets with a Jaccard similarity of t or more, by their rarest members.

Put all the members in one order. Two sets of a and b members reach t only if they share at least
t (a + b) / (1 + t) members, and at least t a and t b. So their first shared member lies among the
first (1 - t) a + 1 members of the first set, its **prefix**, and likewise in the prefix of the
second. At t = 0.75:

    x   k f | c e g m p        they must share 6 of their 7, so their prefixes share one: f
    y   f q | c e g m p

The prefixes of one side are indexed, and those of the other are looked up. Any order is valid. The
rarest members go first, because few sets meet in those, and a member that was counted only once
need not be indexed at all. The counts are rough, and steer only the cost.

If x has only r members from the first shared one on, the other set can be similar only if its size
is at most r (1 + t) / t - a. The index is sorted by size, so the lookup stops there. That keeps
boilerplate cheap: it comes last in the order, and sets meet in it only if it is enough to make them
similar.

A pair is reported only by the task that holds its query, so tasks share no state.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from closepair import machine, spill
from closepair.engine import sets as native
from closepair.engine.join import BATCH_PAIRS, Batch, Join, Numbering, Numbers, Scorer
from closepair.engine.parallel import for_each, pieces
from closepair.engine.scheme import Scheme
from closepair.engine.sets import Rarity, SetRows
from closepair.engine.worker import Worker
from closepair.options import Options
from closepair.rows import Words
from closepair.runs import Counts, weighing
from closepair.schemes.costs import NANO
from closepair.schemes.listed import ListedPairs

_MEMBERS_AT_ONCE = 1 << 19
_MEMBER_SECONDS = 8 * NANO
_CELLS_A_MEMBER = 1.5
# The limit for one index. An entry keeps 32 bits of its member, so more would often collide.
_MOST_MEMBERS = 1 << 30
_ENTRY_BYTES, _ROW_BYTES = 18, 96  # While the index is made.
_SHARE_OF_BUDGET = 5
_MOST_COUNTING_THREADS = 8  # Each of them reads all the sets.
_RANK = np.uint64(2**32 - 1)


class SortedSets(NamedTuple):
    """Sets in order of rising size, with the row numbers that the answer uses for them."""

    sets: SetRows
    numbers: Numbers

    @classmethod
    def of(cls, sets: SetRows) -> SortedSets:
        numbers = np.argsort(sets.sizes, kind="stable").astype(np.uint32)
        return cls(sets.take(numbers), numbers)

    @property
    def members(self) -> int:
        return int(self.sets.sizes.sum())

    def take(self, which: slice) -> SortedSets:
        return SortedSets(self.sets.take(which), self.numbers[which])

    def halves(self) -> tuple[SortedSets, SortedSets]:
        middle = max(1, int(self.sets.sizes.cumsum().searchsorted(self.members / 2)))
        return self.take(slice(middle)), self.take(slice(middle, None))

    def sized_for(self, other: SortedSets, threshold: float) -> SortedSets:
        """Keep the sets whose size may let them reach the threshold with one of the other's."""
        sizes = other.sets.sizes
        if not len(sizes):
            return self.take(slice(0))
        bounds = self.sets.sizes.searchsorted([threshold * sizes[0], sizes[-1] / threshold + 1])
        return self.take(slice(*bounds))


@dataclass(frozen=True, eq=False)
class Block:
    """The pairs of x with y, or among x. `split` cuts it until each index fits in memory."""

    x: SortedSets
    y: SortedSets | None
    threshold: float  # Above 0, and a little below the least similarity that is wanted.
    within: bool  # Whether both sides come from one input.

    @property
    def estimate(self) -> Scheme:
        """A scheme without tasks. Its candidates are unknown until the index is built."""
        members = self.x.members + (self.y.members if self.y else 0)
        memory = 16 * (BATCH_PAIRS + len(self._indexed.sets))
        seconds = members * _MEMBER_SECONDS
        return Scheme(name="prefix", seconds=seconds, candidates=0, memory=memory, tasks=())

    @property
    def _indexed(self) -> SortedSets:
        return self.x if self.y is None or self.x.members < self.y.members else self.y

    def split(self, options: Options) -> Iterator[Block]:
        """Yield blocks that fit in memory. Many halves drop out, as only like sizes can pair."""
        x, y, t = self.x, self.y, self.threshold
        if y is not None:
            x, y = x.sized_for(y, t), y.sized_for(x, t)
        has_pairs = len(x.sets) > 1 if y is None else len(x.sets) > 0 and len(y.sets) > 0
        if not has_pairs:
            return
        block = replace(self, x=x, y=y)
        indexed = block._indexed
        size = indexed.members * (_CELLS_A_MEMBER + (1 - t) * _ENTRY_BYTES)
        size += len(indexed.sets) * _ROW_BYTES
        fits = options.affords(_SHARE_OF_BUDGET * size) and indexed.members <= _MOST_MEMBERS
        if fits or len(indexed.sets) == 1:
            yield block
            return
        low, high = indexed.halves()
        sides: list[tuple[SortedSets, SortedSets | None]] = [(low, None), (low, high), (high, None)]
        if y is not None:
            sides = [(half, y) if indexed is x else (x, half) for half in (low, high)]
        for first, second in sides:
            yield from replace(self, x=first, y=second).split(options)

    def scheme(self, scorer: Scorer, options: Options) -> tuple[Join[Any], Scheme]:
        indexed, is_alone = self._indexed, self.y is None
        is_turned = not is_alone and indexed is self.x
        index = _Index.of(indexed.sets, self.threshold, is_alone, options)
        asking = self.y if self.y is not None and is_turned else self.x
        ranks = index.ranks() if is_alone else np.arange(len(asking.sets))
        # Read the queries in the order in which they are stored.
        ranks = ranks[np.argsort(asking.sets.rows[ranks], kind="stable")]
        sets = asking.sets.take(ranks)
        lowest = ranks + 1 if is_alone else index.sizes.searchsorted(self.threshold * sets.sizes)
        numbering = Numbering(asking.numbers[ranks], indexed.numbers, self.within, is_turned)
        join = Join[Any](_Queries(sets, lowest.astype(np.uint32)), index, False, numbering, scorer)

        weights = sets.weights
        tasks = [
            _Lookup(range(part.start, part.stop), float(weights[part].sum()) * _MEMBER_SECONDS)
            for part in weighing(weights, _MEMBERS_AT_ONCE // 2)
        ]
        return join, replace(self.estimate, seconds=sum(t.seconds for t in tasks), tasks=tasks)


@dataclass(frozen=True, eq=False)
class _Queries:
    sets: SetRows
    lowest_ranks: Numbers

    def __len__(self) -> int:
        return len(self.sets)


@dataclass(frozen=True, eq=False)
class _Index:
    """See `PrefixIndex` in cpp/sets/rarest.h."""

    rarity: Rarity
    entries: Words
    directory: Counts
    sizes: Counts
    signatures: Words

    def __len__(self) -> int:
        return len(self.sizes)

    @classmethod
    def of(cls, ranked: SetRows, threshold: float, is_alone: bool, options: Options) -> _Index:
        """Index sets that are sorted by size. `is_alone` means that they are the queries too."""
        ranks = np.argsort(ranked.rows, kind="stable").astype(np.uint32)
        sets = ranked.take(ranks)
        rarity = Rarity(_counts(sets, options), 2 if is_alone else 1, threshold)
        entries, signatures = _entries(sets, ranks, rarity, options)
        entries.sort()
        if is_alone:
            entries = _without_loners(entries)
        cells = 1 << (len(entries) // 8).bit_length()
        firsts = np.arange(cells, dtype=np.uint64) * np.uint64((2**64 // cells) % 2**64)
        directory = np.append(entries.searchsorted(firsts), len(entries)).astype(np.int64)
        return cls(rarity, entries, directory, ranked.sizes, signatures)

    def ranks(self) -> Counts:
        """Return the ranks of the sets that have an entry."""
        has_entry = np.zeros(len(self), bool)
        for part in pieces(len(self.entries), _MEMBERS_AT_ONCE):
            has_entry[self.entries[part] & _RANK] = True
        return np.flatnonzero(has_entry)


def _counts(sets: SetRows, options: Options) -> native.Bytes:
    """Return a table of rough counts of the members, indexed by their top bits."""
    counts = np.zeros(1 + int(_CELLS_A_MEMBER * sets.sizes.sum()), np.uint8)
    threads = min(options.threads or machine.usable_cpus(), _MOST_COUNTING_THREADS)
    shares = pieces(len(counts), max(_MEMBERS_AT_ONCE, -(-len(counts) // threads)))
    for part in weighing(sets.weights, 4 * _MEMBERS_AT_ONCE):
        arrays = sets.take(part).arrays

        def count(share: slice, arrays: Any = arrays) -> None:
            native.count_members(arrays, counts, share.start, share.stop)

        for_each(count, shares, options, 1)
        spill.release()
    return counts


def _entries(
    sets: SetRows, ranks: Numbers, rarity: Rarity, options: Options
) -> tuple[Words, Words]:
    """Return an index entry for each member of each prefix, and each set's signature."""
    listed, signatures = [], np.empty((len(sets), 4), np.uint64)

    def list_some(part: slice) -> None:
        some = sets.take(part)
        entries = np.empty(
            int(some.sizes.sum() * (1 - rarity.threshold)) + 2 * len(some), np.uint64
        )
        size = native.list_prefixes(some.arrays, ranks[part], rarity, entries, signatures)
        listed.append(entries[:size].copy())
        spill.release()

    for_each(list_some, weighing(sets.weights, _MEMBERS_AT_ONCE), options, 16 * _MEMBERS_AT_ONCE)
    return np.concatenate(listed), signatures


def _without_loners(entries: Words) -> Words:
    """Drop the sorted entries whose member is in no other entry."""
    keys = entries.view(np.uint32)[int(np.little_endian) :: 2]
    has_mate = np.zeros(len(entries), bool)
    has_mate[1:] = keys[1:] == keys[:-1]
    has_mate[:-1] |= has_mate[1:]
    return entries[has_mate]


class _Lookup(ListedPairs):
    """A task that looks up some queries in the index. Its `numbers` are queries, not pairs."""

    def run(self, worker: Worker) -> None:
        queries, index = worker.join.x, worker.join.other
        is_met, pairs = worker.kept(
            "scratch",
            lambda: (
                np.zeros(len(index), np.uint8),
                np.empty((2, BATCH_PAIRS + len(index)), np.uint32),
            ),
        )
        first = self.numbers.start
        while first < self.numbers.stop and not worker.control.stopped:
            rest = slice(first, self.numbers.stop)
            done, count = native.meet_prefixes(
                queries.sets.take(rest).arrays,
                queries.lowest_ranks[rest],
                index.rarity,
                index.entries,
                index.directory,
                index.sizes,
                index.signatures,
                is_met,
                pairs,
            )
            spill.release()
            for part in pieces(count, BATCH_PAIRS):
                i, j = pairs[0, part] + first, pairs[1, part].copy()
                worker.report(Batch(i, j, i))
            worker.candidates += count
            first += done
