"""Wraps the native loops over sets of hashes. cpp/sets/ describes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.contents import Sets
from closepair.engine import _native
from closepair.engine._native import count_members, list_prefixes, meet_prefixes
from closepair.engine.join import Numbers
from closepair.locks import cached_property
from closepair.rows import Indices, Words
from closepair.runs import Counts

__all__ = ["count_members", "list_prefixes", "meet_prefixes"]

Bytes = NDArray[np.uint8]

_MEMBERS_A_FAULT = 1 << 14  # A page fault in a mapped file also loads the neighbouring pages.
_MEMBERS_A_ROW = 8  # The fixed cost of a row, counted in members.


class Rarity(NamedTuple):
    """The members' rough counts, which order each set. See `Rarity` in cpp/sets/rarest.h."""

    counts: Bytes
    least: int
    threshold: float


@dataclass(frozen=True, eq=False)
class SetRows:
    """The sets at the chosen `rows` of an input."""

    sets: Sets
    rows: Numbers

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def sizes(self) -> Counts:
        return self.sets.starts[1:].take(self.rows) - self.sets.starts.take(self.rows)

    @property
    def arrays(self) -> tuple[Words, Counts, Numbers]:
        return self.sets.members, self.sets.starts, self.rows

    def take(self, which: Indices | slice) -> SetRows:
        return SetRows(self.sets, np.ascontiguousarray(self.rows[which]))

    @property
    def weights(self) -> Counts:
        """The memory that each row loads when the rows are read in order, counted in members."""
        weights = self.sizes + _MEMBERS_A_ROW
        if self.sets.is_spilled:
            jumps = np.abs(np.diff(self.sets.starts.take(self.rows), prepend=0))
            weights = np.maximum(weights, jumps.clip(max=weights + _MEMBERS_A_FAULT))
        return weights


def shingle_hashes(
    text: Bytes, offsets: Counts, letters: Numbers, by_words: bool, length: int
) -> tuple[Words, Counts]:
    """Return the shingle hashes of all the texts, and the end offset of each text's run."""
    hashes, ends = np.empty(len(text), np.uint64), np.empty(len(offsets) - 1, np.int64)
    _native.hash_shingles(text, offsets, letters, by_words, length, hashes, ends)
    return hashes, ends


def token_hashes(text: Bytes, offsets: Counts) -> Words:
    hashes = np.empty(len(offsets) - 1, np.uint64)
    _native.hash_tokens(text, offsets, hashes)
    return hashes


def as_sets(hashes: Words, ends: Counts) -> tuple[Words, Counts]:
    """Sort each run of hashes and drop its repeats. Return the members and the size of each set.

    Both arguments are overwritten.
    """
    _native.make_sets(hashes, ends)
    return hashes[: ends[-1] if len(ends) else 0].copy(), np.diff(ends, prepend=0)


def common_members(x: SetRows, y: SetRows, threshold: float) -> Counts:
    """Count the members that x[k] shares with y[k]. A pair below the threshold counts 0."""
    common = np.empty(len(x), np.int64)
    _native.count_common(x.arrays, y.arrays, threshold, common)
    return common
