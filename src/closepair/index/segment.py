"""A run of stored rows that never changes, and which of them have been removed since."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.index import tables
from closepair.index.arrays import Arrays
from closepair.index.records import NumberedRows, RowNumbers
from closepair.locks import cached_property
from closepair.rows import Rows
from closepair.runs import spelled_out

Places = NDArray[np.intp]  # Where rows stand in one segment.

_OF_RECORDS = ("words", "numbers", "name_starts", "name_text", "name_order")
_FEW_NAMES = 64  # Up to this many names are read singly, so that other pages stay unread.


@dataclass(frozen=True, eq=False)
class Segment:
    arrays: Arrays
    model: Rows  # Empty. It gives the width and the alphabet.
    first: int  # The number of its first row.
    removed: NDArray[np.uint8] | None = None  # A bit for each row, the lowest first.

    @cached_property
    def size(self) -> int:
        """The number of its rows, including the removed ones."""
        return len(self.arrays.unchecked["numbers"])

    @cached_property
    def count(self) -> int:
        """The number of its rows that have not been removed."""
        return self.size - (
            0 if self.removed is None else int(np.bitwise_count(self.removed).sum())
        )

    def records(self) -> NumberedRows:
        """Return the rows that have not been removed."""
        names = [name for name in _OF_RECORDS if name in self.arrays.unchecked]
        records = NumberedRows.from_arrays({name: self.arrays.read(name) for name in names})
        return records if self.removed is None else records.take(self._holds(np.arange(self.size)))

    def rows_from(self, number: int, most: int) -> NumberedRows:
        """Return up to `most` rows, from this row number on, without their names."""
        numbers = self.arrays.read("numbers")
        start = int(numbers.searchsorted(number))
        part = slice(start, min(self.size, start + most + self.size - self.count))
        records = NumberedRows(self.arrays.read("words", part), numbers[part])
        if self.removed is None:
            return records
        held = self._holds(np.arange(part.start, part.stop))
        return records.take(held & (held.cumsum() <= most))

    def places_of(self, wanted: RowNumbers) -> Places:
        """Return the place of each row number in this segment, or -1 if it is not stored here."""
        numbers = self.arrays.read("numbers")
        places = np.minimum(numbers.searchsorted(wanted), self.size - 1)
        return np.where((numbers[places] == wanted) & self._holds(places), places, -1)

    def without(self, places: Places) -> Segment:
        removed = np.zeros(-(-self.size // 8), np.uint8) if self.removed is None else self.removed
        removed = removed.copy()
        np.bitwise_or.at(removed, places // 8, (1 << places % 8).astype(np.uint8))
        return replace(self, removed=removed)

    def names_at(self, places: Places) -> list[bytes]:
        if "name_text" not in self.arrays.unchecked:
            return [b""] * len(places)
        read = self.arrays.read
        if len(places) <= _FEW_NAMES:
            spans = [read("name_starts", slice(place, place + 2)) for place in places.tolist()]
            return [read("name_text", slice(*span.tolist())).tobytes() for span in spans]
        starts, text = read("name_starts"), read("name_text").data
        ends = zip(starts[places].tolist(), starts[places + 1].tolist(), strict=True)
        return [bytes(text[start:stop]) for start, stop in ends]

    def find_names(self, names: Sequence[bytes], keys: NDArray[np.uint32]) -> dict[bytes, int]:
        """Return the row number of each of these names that is stored here."""
        if "name_order" not in self.arrays.unchecked:
            return {}
        order, lowest = self.arrays.read("name_order"), keys.astype(np.uint64) << 32
        starts = order.searchsorted(lowest)
        counts = order.searchsorted(lowest | 0xFFFFFFFF, "right") - starts
        if not counts.any():
            return {}
        _, at = spelled_out(starts, counts)
        places = (order[at] & 0xFFFFFFFF).astype(np.intp)
        places = places[self._holds(places)]
        numbers = self.arrays.read("numbers")[places].tolist()
        met = dict(zip(self.names_at(places), numbers, strict=True))
        return {name: met[name] for name in names if name in met}

    @cached_property
    def for_probe(self) -> native.Segment:
        arrays, probing = self.arrays.unchecked, None
        if "starts" in arrays:
            step = self.model.alphabet.packed_bits
            probing = (
                self.arrays.read("positions"),
                *(arrays[name] for name in ("starts", "windows", "places")),
                step,
                *tables.flips(arrays["starts"].shape[1] - 1, step),
                tables.prices(self.model),
            )
        has_gaps = self.arrays.read("numbers", slice(-1, None))[0] >= self.first + self.size
        numbers, pages = arrays["numbers"] if has_gaps else None, self.arrays.pages
        return native.Segment(arrays["words"], numbers, self.first, self.removed, probing, pages)

    def _holds(self, places: Places) -> NDArray[np.bool_]:
        if self.removed is None:
            return np.ones(len(places), bool)
        held: NDArray[np.bool_] = self.removed[places // 8] >> places % 8 & 1 == 0
        return held
