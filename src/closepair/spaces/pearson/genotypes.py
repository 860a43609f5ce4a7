"""Rows of only 0, 1 and 2, kept at two bits a call, whose r comes from counting."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from closepair.calls import Calls, are_counts, pack
from closepair.contents import Series, absent_in
from closepair.engine import native
from closepair.engine.join import Numbers
from closepair.engine.native import Symbols
from closepair.engine.parallel import pieces
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import MAX_BITS, Indices
from closepair.spaces.pearson.standard import Floats, Standard

_MOST_PEOPLE = MAX_BITS // 6 // 64 * 64  # The scan takes six bits a person.
_CELLS_AT_ONCE = 1 << 18
_CELLS_BETWEEN_POLLS = 1 << 29


class Genotypes:
    """Stands in for `Standard` in the searches, and builds one only if rows are sketched."""

    fills_gaps = False  # Its correlations use only the people who are called in both rows.

    def __init__(self, series: Series, calls: Calls, options: Options) -> None:
        self.length = calls.people
        self.pairs_between_polls = _CELLS_BETWEEN_POLLS // self.length
        self.calls = Symbols(calls.packed, calls.people)
        self._source: tuple[Series, Options] | None = series, options
        self.counts, self._hashes = native.count_calls(self.calls, options)
        zeros, ones, twos = self.counts.T
        called = zeros + ones + twos
        self.gaps = self.length - called.astype(np.int64)
        # How many people lack the row's commonest value.
        self.carriers = called - np.maximum(np.maximum(zeros, ones), twos)
        self.usable = series.searched(self.carriers > 0)

    @classmethod
    def of(cls, series: Series, options: Options) -> Genotypes | None:
        """Return the series as genotypes, or None unless every value is 0, 1, 2 or missing.

        Also return None if there are too many people, or no room to pack the calls.
        """
        values, (count, people) = series.values, series.values.shape
        if people > _MOST_PEOPLE:
            return None
        if isinstance(values, Calls):
            return cls(series, values, options)
        if not options.affords(count * people // 2):
            return None
        packed = np.empty((count, -(-people // 4)), np.uint8)
        for rows in pieces(count, _CELLS_AT_ONCE // people):
            absent = absent_in(cells := values[rows], series.missing)
            if not are_counts(cells, absent):
                return None
            packed[rows] = pack(cells, absent)
        return cls(series, Calls(packed, people), options)

    @cached_property
    def standard(self) -> Standard:
        assert self._source
        return Standard(*self._source)

    def __getstate__(self) -> dict[str, object]:
        """Keep only what scoring needs, since a cluster's workers do nothing else."""
        wanted = "length", "pairs_between_polls", "calls", "counts"
        return {name: getattr(self, name) for name in wanted}

    def first_copies(self, exactly: bool) -> Numbers:
        """Like `Standard.first_copies`, but copies must always be exactly equal."""
        packed, usable = self.calls.bytes, self.usable
        return native.first_identical_by_hash(
            self._hashes.take(usable), lambda rows: packed[usable[rows]], packed.shape[1]
        )

    def correlations(self, i: Numbers, other: Genotypes, j: Numbers) -> Floats:
        return native.genotype_correlations(self.calls, other.calls, i, j)[0]

    def both_present(self, i: Indices, other: Genotypes, j: Indices) -> NDArray[np.uint32]:
        return native.genotype_correlations(self.calls, other.calls, i, j)[1]
