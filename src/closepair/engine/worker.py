"""What one thread needs to run tasks: the kernels, reusable memory, and a place for pairs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from closepair.engine import _native, native
from closepair.engine.control import Control
from closepair.engine.join import BATCH_PAIRS, Batch, Done, Join, Numbers, Region
from closepair.engine.partitions import Keyed, Partitioning
from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.rows import Words

T = TypeVar("T")
# Which of some pairs a task reports. The others belong to another task.
Owned = Callable[[Batch], NDArray[np.bool_]]

_KEYS_A_CELL = 4
_SIFTING_BYTES = 26  # For each row, in case the filter drops none.


class NoRoom(Exception):
    """The task does not fit in this thread's share of the memory budget."""


class Task(Protocol):
    """A piece of a search. Tasks pickle and share no state, and no two report the same pair."""

    @property
    def seconds(self) -> float:
        """The predicted time on one core."""

    def run(self, worker: Worker) -> None:
        """Report the pairs. May raise NoRoom, but only before it has reported any."""

    def split(self) -> Sequence[Task]:
        """Return tasks on fewer rows that together report the same pairs."""


class Stages(NamedTuple):
    """Which pairs each stage finds, in terms of whole rows: see `Stages` in cpp/kernels.h."""

    supports: Words
    limits: Numbers
    masks: Words
    starts: Numbers


@dataclass(frozen=True, eq=False)
class Rounds:
    """Rounds that share one partition pass, which is keyed by the bits common to their masks.

    A pair meets in a round if its windows agree under the mask and differ in at most `limit`
    bits. It is reported only for the first of `masks` under which it meets.
    """

    masks: Words  # All the masks of the stage.
    which: range
    limit: int
    stages: Stages | None = None  # Given if other stages could find the same pairs.
    stage: int = 0
    key_range: tuple[int, int] = (0, 0)  # (k, bits): only the k-th of 2^bits shares of the keys.
    sparse: bool = False  # One round, in which most rows are alone at their key.


class Worker:
    """Runs one thread's tasks on a join, and hands their true pairs to `emit`."""

    def __init__(
        self, join: Join[Any], control: Control, allowance: int, emit: Callable[[Batch], None]
    ) -> None:
        self.join = join
        self.control = control
        self.allowance = allowance  # Bytes.
        self.candidates = 0
        self._emit = emit
        self._pairs = np.empty((3, max(1, min(BATCH_PAIRS, join.pairs))), np.uint32)
        self._kernels = native.kernels()
        self._buffers: dict[str, NDArray[np.uint8]] = {}
        self._kept: tuple[Hashable, Any] | None = None

    @cached_property
    def _joiner(self) -> _native.Joiner:
        x, y, upper = self.join.x, self.join.other, self.join.upper
        return _native.Joiner(
            self._kernels, x.words, y.words, x.alphabet.shift, upper, self.control, self._pairs
        )

    def report(self, found: Batch, owned: Owned | None = None) -> None:
        """The one way out for pairs of the join's rows: numbered, then scored, then emitted."""
        join = self.join
        found = join.numbering(found) if join.numbering else found
        for scored in join.scorer(found, self.control.radius) if join.scorer else [found]:
            if self.control.stopped:
                return
            batch = scored.take(owned(scored)) if owned else scored
            self._emit(join.then(batch) if join.then else batch)

    def run(self, task: Task) -> Done:
        """Run the task, in pieces if it does not fit."""
        self.candidates = 0
        pending = [task]
        while pending and not self.control.stopped:
            piece = pending.pop()
            try:
                piece.run(self)
            except NoRoom:
                self._buffers.clear()
                self._kept = None
                pending += piece.split()
        return Done(task.seconds, self.candidates)

    def buffer(self, name: str, count: int, dtype: type[np.generic]) -> NDArray[Any]:
        """Return uninitialised memory that is reused under its name, within the allowance."""
        size = count * np.dtype(dtype).itemsize
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers.pop(name, None)
            if size > self._room():
                raise NoRoom
            self._buffers[name] = np.empty(size, np.uint8)  # NumPy asks for huge pages.
        return self._buffers[name][:size].view(dtype)

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what `make` does, and cache it for as long as later tasks give an equal key."""
        if self._kept is None or self._kept[0] != key:
            self._kept = None
            self._kept = key, make()
        value: T = self._kept[1]
        return value

    def project(self, region: Region, terms: Words | None) -> tuple[Keyed, Keyed | None]:
        """Return the windows of both sides of a region. Without terms, a row is its own window."""

        def side(name: str, words: Words, rows: range) -> Keyed:
            words = words[rows.start : rows.stop]
            if terms is None:
                return Keyed(words[:, 0], rows)
            windows = self.buffer(name, len(rows), np.uint64)
            self._kernels.project(words, terms, windows, self.control)
            return Keyed(windows, rows)

        def sides() -> tuple[Keyed, Keyed | None]:
            x = side("x windows", self.join.x.words, region.x)
            if region.y is None:
                return x, None
            return x, side("y windows", self.join.other.words, region.y)

        return self.kept((region, terms is None or terms.tobytes()), sides)

    def scan(self, region: Region) -> None:
        """Compare every pair of a region. The larger side is bit-sliced."""
        x, y = region.x, region.x if region.y is None else region.y
        slices_x = len(x) > len(y) and not self.join.upper
        queries, sliced = (y, x) if slices_x else (x, y)
        self._joiner.scan(
            queries.start, queries.stop, sliced.start, sliced.stop, slices_x, self._hand_over(None)
        )
        self.candidates += self.join.pairs_in(region)

    def overlaps(
        self, queries: range, starts: Numbers, sliced: range, bounds: NDArray[np.int32]
    ) -> None:
        """Count the ones that rows of x share with a range of y. See `Overlaps` in kernels.h."""
        self._joiner.overlaps(
            queries.start, starts, sliced.start, sliced.stop, bounds, self._hand_over(None)
        )

    def group(
        self,
        x: Keyed,
        y: Keyed | None,
        rounds: Rounds,
        owned: Owned | None = None,
    ) -> None:
        """Group the rows by key and check within groups. `owned` can hold back true pairs."""
        sides = [x] if y is None else [x, y]
        shared = int(np.bitwise_and.reduce(rounds.masks[rounds.which.start : rounds.which.stop]))
        if rounds.sparse:
            sides = self._without_loners(sides, shared)
            if not all(len(side.windows) for side in sides):
                return
        room = self._room() + len(self._buffers.get("moved", ()))
        shape = Partitioning(sides, room, rounds.key_range[1])
        ranges = self._key_ranges(shape, sides, shared, *rounds.key_range)
        most = max(shape.bytes_for(len(partitions), sizes) for partitions, sizes in ranges)
        memory = self.buffer("moved", most, np.uint8)
        for partitions, sizes in ranges:
            moved = shape.lay_out(memory, len(partitions), sizes)
            for side, to in zip(sides, moved, strict=True):
                if not self._joiner.partition(
                    side.windows, shared, shape.bits, partitions.start, to
                ):
                    raise InputError("the rows changed during the search")
            self.candidates += self._joiner.compare(
                moved[0],
                None if y is None else moved[1],
                rounds.masks,
                rounds.which.start,
                rounds.which.stop,
                rounds.limit,
                rounds.stages,
                rounds.stage,
                self._hand_over(owned),
            )

    def _without_loners(self, sides: list[Keyed], mask: int) -> list[Keyed]:
        sizes = [len(side.windows) for side in sides]
        if sum(sizes) * _SIFTING_BYTES > self.allowance // 2:
            return sides
        sides, within = sides.copy(), len(sides) == 1
        # The larger side goes first, so that both filters are small.
        for number in sorted(range(len(sides)), key=sizes.__getitem__, reverse=True):
            (windows, rows), others = sides[number], sides[number - 1].windows
            cells = self.buffer("cells", 1 + len(others) // _KEYS_A_CELL, np.uint64)
            found = self.buffer("found", len(windows), np.uint32)
            found = found[: self._joiner.with_mates(windows, others, within, mask, cells, found)]
            kept = found + np.uint32(rows.start) if isinstance(rows, range) else rows.take(found)
            sides[number] = Keyed(windows.take(found), kept)
        return sides

    def _key_ranges(
        self, shape: Partitioning, sides: list[Keyed], mask: int, share: int, share_bits: int
    ) -> list[tuple[range, list[int]]]:
        size = 1 << shape.bits - share_bits
        mine = range(share * size, (share + 1) * size)
        if shape.surely_fits:
            return [(mine, shape.sizes)]
        counts = np.zeros((len(sides), 1 << shape.bits), np.uint32)
        for side, its_counts in zip(sides, counts, strict=True):
            self._joiner.count(side.windows, mask, shape.bits, its_counts)
        if ranges := shape.ranges(counts, mine):
            return ranges
        raise NoRoom

    def _room(self) -> int:
        return self.allowance - sum(map(len, self._buffers.values()))

    def _hand_over(self, owned: Owned | None) -> Callable[[int], None]:
        def hand_over(count: int) -> None:
            batch = Batch(*self._pairs[:, :count].copy())
            self.report(batch if owned is None else batch.take(owned(batch)))

        return hand_over
