"""The whole index at one moment. A change makes another snapshot, so readers need no lock."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from closepair.contents import Bits
from closepair.engine import native
from closepair.errors import InputError
from closepair.index.arrays import Arrays, ByName
from closepair.index.fitting import Kind
from closepair.index.query import query_packer
from closepair.index.records import NumberedRows, RowNumbers, keys_of
from closepair.index.segment import Places, Segment
from closepair.index.tables import tables_for
from closepair.locks import cached_property
from closepair.reading.vectors.packaging import unwrapped
from closepair.results import counted
from closepair.rows import ACGT, ACGTN, Rows
from closepair.vectors import Records, Vectors

MOST_NEWEST_ROWS = 1024
_MOST_NEWEST_WORDS = 1 << 15
_SAMPLED_ROWS = 128
_GROWTH = 4  # A segment merges with the next until it has this many times that one's rows.
_LARGEST_MERGE = 1 << 26  # Rows. This bounds the memory and the time of one call.
_MOST_REMOVED = 1 / 8  # A segment with a larger share of removed rows is rewritten.


@dataclass(frozen=True, eq=False)
class Change:
    """The rows that one call adds and removes."""

    next_row: int
    added: NumberedRows | None = None
    removed: RowNumbers = field(default_factory=lambda: np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class Snapshot:
    kind: Kind | None = None  # None until the width is known.
    next_row: int = 0
    has_names: bool = False  # Whether any row ever had one.
    segments: tuple[Segment, ...] = ()  # From the oldest on.
    newest: Segment | None = None  # The rows since the last merge. They have no file or tables.

    @property
    def parts(self) -> tuple[Segment, ...]:
        return self.segments if self.newest is None else (*self.segments, self.newest)

    @cached_property
    def count(self) -> int:
        return sum(part.count for part in self.parts)

    @cached_property
    def model(self) -> Rows:
        return (self.kind or Kind(64)).model

    @cached_property
    def prober(self) -> native.Prober:
        return native.Prober(
            native.kernels(),
            [part.for_probe for part in self.parts],
            self.model.word_count,
            self.model.alphabet.shift,
            query_packer(self.kind) if self.kind else lambda _: b"",
            self.kind.plain_bytes if self.kind else 0,
        )

    def after(self, change: Change) -> Snapshot:
        snapshot = replace(self, next_row=change.next_row)
        if added := change.added:
            earlier = [self.newest.records()] if self.newest else []
            snapshot = replace(
                snapshot,
                newest=self._segment(
                    NumberedRows.concatenate([*earlier, added]), Arrays, tables=False
                ),
                has_names=self.has_names or added.names is not None,
            )
        if not len(change.removed):
            return snapshot
        parts = list(snapshot.parts)
        for at, _, places in snapshot._locate(change.removed):
            parts[at] = parts[at].without(places)
        newest = parts.pop() if snapshot.newest else None
        return replace(snapshot, segments=tuple(parts), newest=newest)

    @property
    def needs_merging(self) -> bool:
        newest = self.newest.size if self.newest else 0
        is_full = newest >= MOST_NEWEST_ROWS or newest * self.model.word_count > _MOST_NEWEST_WORDS
        return is_full or any(map(_is_wasteful, self.segments))

    def merged(self, keep: Callable[[ByName], Arrays], *, purging: bool = False) -> Snapshot:
        """Return a snapshot of the same rows in few segments.

        `keep` stores the arrays of each new segment. With `purging`, every segment that holds a
        removed row is rewritten.
        """
        runs: list[list[Segment]] = []
        for part in filter(lambda part: part.count, self.parts):
            run = [part]
            while runs and _belong_together(runs[-1], run):
                run = runs.pop() + run
            runs.append(run)

        def as_one(run: list[Segment]) -> Segment:
            is_stale = run[0].removed is not None if purging else _is_wasteful(run[0])
            if len(run) == 1 and run[0] is not self.newest and not is_stale:
                return run[0]
            for part in run:  # Damage must not be copied under a new checksum.
                part.arrays.distrust()
            return self._segment(NumberedRows.concatenate([part.records() for part in run]), keep)

        return replace(self, segments=tuple(map(as_one, runs)), newest=None)

    def holds(self, numbers: RowNumbers) -> NDArray[np.bool_]:
        held = np.zeros(len(numbers), bool)
        for _, which, _ in self._locate(numbers):
            held[which] = True
        return held

    def names_of(self, numbers: RowNumbers) -> NDArray[np.object_]:
        """Return each row's name, or None if it has none or is not stored."""
        names = np.full(len(numbers), None, object)
        for at, which, places in self._locate(numbers):
            names[which] = [name.decode() or None for name in self.parts[at].names_at(places)]
        return names

    def find_names(self, names: Sequence[bytes]) -> dict[bytes, int]:
        keys = keys_of(names if self.has_names else [])
        return {
            name: row for part in self.parts for name, row in part.find_names(names, keys).items()
        }

    def rows_from(self, number: int, most: int | None = None) -> NumberedRows:
        """Return up to `most` rows, from this row number on, without their names."""
        found = [NumberedRows(self.model.words, np.empty(0, np.int64))]
        left = self.count if most is None else most
        later = sum(part.first <= number for part in self.parts)
        for part in self.parts[max(0, later - 1) :]:
            if left:
                found.append(part.rows_from(number, left))
                left -= len(found[-1])
        return NumberedRows.concatenate(found[1:] or found)

    def sample(self) -> Rows:
        """Return some of the oldest rows, removed or not, to compare a new input with."""
        words = [part.arrays.read("words", slice(_SAMPLED_ROWS)) for part in self.parts[:1]]
        return replace(self.model, words=words[0]) if words else self.model

    def as_vectors(self) -> Vectors:
        """Return the index as an input, with a record for every row number ever given out."""
        if not self.count:
            records = self.rows_from(0)
        else:
            records = NumberedRows.concatenate([part.records() for part in self.parts])
        rows = replace(self.model, words=records.words)
        if rows.alphabet == ACGTN and (letters := rows.symbols()).max(initial=0) < 4:
            rows = Rows.from_letters(letters, ACGT)
        vectors = Vectors(self.kind.content(rows) if self.kind else Bits(rows))
        with suppress(InputError):  # Only some rows have the prefix, so it counts as their bits.
            vectors = unwrapped(vectors, str)
        gone, names = self.next_row - len(records), None
        description = f"an index of {counted(len(rows), 'vector')}"
        if self.kind:
            description += f" of {vectors.width:,} {rows.alphabet.unit}"
        if gone:
            description += f"; {counted(gone, 'row')} removed or empty"
        if records.names is not None:
            from closepair.reading import strings  # Arrow is slow to import.

            starts = np.zeros(self.next_row + 1, np.int64)
            starts[records.numbers + 1] = records.names.lengths
            names = strings.cut(records.names.text.data, starts.cumsum())
        numbers = records.numbers if gone else None
        return Vectors(vectors._content, description, (), Records(numbers, gone, names))

    def _segment(
        self, records: NumberedRows, keep: Callable[[ByName], Arrays], tables: bool = True
    ) -> Segment:
        arrays = records.to_arrays()
        if tables:
            arrays |= tables_for(replace(self.model, words=records.words))
        return Segment(keep(arrays), self.model, int(records.numbers[0]))

    def _locate(self, numbers: RowNumbers) -> Iterator[tuple[int, Places, Places]]:
        """Find these row numbers, one part at a time.

        Yield the part's place in `parts`, the places in `numbers` of the rows that it holds, and
        their places in the part.
        """
        owners = np.searchsorted([part.first for part in self.parts], numbers, "right") - 1
        for at in np.unique(owners[owners >= 0]).tolist():
            which = np.flatnonzero(owners == at)
            places = self.parts[at].places_of(numbers[which])
            yield at, which[places >= 0], places[places >= 0]


def _is_wasteful(segment: Segment) -> bool:
    return segment.count < (1 - _MOST_REMOVED) * segment.size


def _belong_together(earlier: list[Segment], later: list[Segment]) -> bool:
    before, after = (sum(part.count for part in run) for run in (earlier, later))
    return before < _GROWTH * after and before + after <= _LARGEST_MERGE
