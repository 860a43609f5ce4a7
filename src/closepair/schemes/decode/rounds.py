"""The paper's loop as tasks: decode under a shift, group equal codewords, check each group.

A pair can meet under many shifts. It is reported for one of them, which its two rows alone
determine, so tasks share nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closepair.codes.base import Bits, LinearCode
from closepair.engine import decoders
from closepair.engine.join import Batch, Join, Region
from closepair.engine.partitions import ENTRY_BYTES, Keyed
from closepair.engine.scheme import Scheme, split_by_rows
from closepair.engine.worker import Rounds, Worker
from closepair.options import Options
from closepair.rows import Indices, Words
from closepair.schemes import costs
from closepair.schemes.decode.black_box import BlackBoxIndex
from closepair.schemes.decode.shifts import ShiftList
from closepair.theory.counts import ball_volume

_KEY = np.array([0xFFFF_FFFF << 32], np.uint64)
_ROW_BYTES = 30 + ENTRY_BYTES  # In the index, as a window, in the filter and in its partition.
_SHARE_OF_BUDGET = 0.4
# When rows are few, one task takes many shifts, so that its Python overhead stays small.
_DECODINGS_A_TASK = 1 << 18
_WINDOWS_A_TASK = 1 << 16  # This limits meetings too, since a task of several shifts stores them.
_DECODINGS_A_STOP_CHECK = 1 << 20  # Decodings between two checks for Ctrl-C.

_LOOK_UP = 2 * costs.NANO
_DECODE_STEP = 2 * costs.NANO  # An algebraic decoder takes about length * distance of them.


@dataclass(frozen=True)
class DecodeTask:
    region: Region
    shifts: ShiftList
    which: range
    seconds: float

    def run(self, worker: Worker) -> None:
        indexes = worker.kept((self.shifts.token, self.region), lambda: self._indexes(worker))
        shifts = self.shifts.words[self.which.start : self.which.stop]
        sides = list(self._sides(worker.join))
        keyed = []
        for (name, _, rows), index in zip(sides, indexes, strict=True):
            windows, numbers = _entries(worker, name, len(rows) * len(shifts))
            count = index.decode(shifts, windows, numbers)
            if rows.start:
                numbers[:count] += rows.start
            keyed.append(Keyed(windows[:count], numbers[:count]))
        rounds = Rounds(_KEY, range(1), limit=self.shifts.code.distance - 1, sparse=True)
        owner = _Owner(self, worker, indexes[0])
        worker.group(keyed[0], keyed[1] if len(keyed) == 2 else None, rounds, owner)

    def split(self) -> list[DecodeTask]:
        return split_by_rows(self)

    def _sides(self, join: Join) -> Iterator[tuple[str, Words, range]]:
        for name, table, rows in ("x", join.x, self.region.x), ("y", join.other, self.region.y):
            if rows is not None:
                yield name, table.words[rows.start : rows.stop], rows

    def _indexes(self, worker: Worker) -> list[decoders.CodewordIndex]:
        code, tabled = self.shifts.code, self.shifts.tabled

        def index(name: str, words: Words) -> decoders.CodewordIndex:
            if tabled:
                memory = _entries(worker, f"sorted {name}", len(words))
                return decoders.syndrome_index(tabled._syndrome_decoder, words, *memory)
            if isinstance(code, LinearCode):
                return decoders.plain_index(code._decoder, words)
            return BlackBoxIndex(code, words)

        return [index(name, words) for name, words, _ in self._sides(worker.join)]


def _entries(worker: Worker, name: str, count: int) -> tuple[Words, decoders.Numbers]:
    return (
        worker.buffer(f"{name} windows", count, np.uint64),
        worker.buffer(f"{name} rows", count, np.uint32),
    )


class _Owner:
    """Selects, from the pairs that a task finds, those that it must report."""

    def __init__(self, task: DecodeTask, worker: Worker, index: decoders.CodewordIndex) -> None:
        self._task, self._worker, self._index = task, worker, index
        self._seen = np.empty(0, np.uint64)

    def __call__(self, batch: Batch) -> Bits:
        which = self._task.which
        new = slice(None) if len(which) == 1 else self._unseen(batch)
        shift = self._owning_shifts(batch.take(new))
        owned = np.zeros(batch.size, bool)
        owned[new] = (which.start <= shift) & (shift < which.stop)
        return owned

    def _unseen(self, batch: Batch) -> Indices:
        """Return where the batch first has each pair that this task has not seen before.

        A pair is found once for each of the task's shifts under which it meets.
        """
        pairs, first = np.unique(batch.i.astype(np.uint64) << 32 | batch.j, return_index=True)
        places = self._seen.searchsorted(pairs)
        new = places == self._seen.searchsorted(pairs, "right")
        self._seen = np.insert(self._seen, places[new], pairs[new])
        return np.compress(new, first)

    def _owning_shifts(self, batch: Batch) -> decoders.Numbers:
        """Return the number of the shift for which each pair is reported.

        If all cosets are tried, that is the syndrome of a word halfway between the two rows.
        Otherwise it is the first shift under which they meet.
        """
        shifts, join, stop = self._task.shifts, self._worker.join, self._task.which.stop
        owners = np.full(batch.size, stop, np.uint32)
        by_middle = shifts.tabled if shifts.kind == "cosets" else None
        step = 1 + _DECODINGS_A_STOP_CHECK // (join.x.words.shape[1] * (1 if by_middle else stop))
        for start in range(0, batch.size, step):
            if self._worker.control.stopped:
                break
            some = slice(start, start + step)
            a, b = join.x.words[batch.i[some]], join.other.words[batch.j[some]]
            if by_middle:
                decoders.middle_shifts(by_middle._syndrome_decoder, a, b, owners[some])
            else:
                self._index.first_meetings(a, b, shifts.words[:stop], owners[some])
        return owners


class Decoding:
    """One list of shifts over a join, priced as if the rows were uniform."""

    def __init__(self, join: Join, shifts: ShiftList) -> None:
        self.join, self.shifts = join, shifts
        code = shifts.code
        length = code.length
        self._ball = ball_volume(length, (code.distance - 1) // 2)
        self._decoded_share = code.size * self._ball / (1 << length)
        self._meeting_chance = self._decoded_share * (self._ball / (1 << length))
        self.seconds = shifts.count * self._round_seconds(join.region)

    @property
    def table_bytes(self) -> int:
        """The memory that even a few rows need: the shifts, and the tables of syndromes."""
        if tabled := self.shifts.tabled:
            return 8 * self.shifts.count + (8 << tabled.redundancy)
        return 8 * self.shifts.count * -(-self.join.x.bits // 64)

    def scheme(self, radius: int, failure: float, options: Options) -> Scheme:
        regions = self._regions(options)
        rounds = self.shifts.count
        return Scheme(
            name="decode",
            radius=radius,
            failure=0.0 if self.shifts.exact else failure,
            rounds=rounds,
            seconds=rounds * sum(map(self._round_seconds, regions)),
            candidates=rounds * self._compared(self.join.region),
            memory=self.table_bytes + _ROW_BYTES * self.join.region.rows,
            tasks=self._tasks(regions),
        )

    def _regions(self, options: Options) -> list[Region]:
        """Split the join to fit the budget now, so that each region's index serves every shift."""
        regions = [self.join.region]
        while (rows := max(region.rows for region in regions)) > _WINDOWS_A_TASK:
            if options.affords(rows * _ROW_BYTES * options.lanes / _SHARE_OF_BUDGET):
                break
            parts = (part for region in regions for part in region.split())
            regions = [part for part in parts if self.join.pairs_in(part)]
        return regions

    def _tasks(self, regions: list[Region]) -> Iterator[DecodeTask]:
        numbers = range(self.shifts.count)
        for region in regions:
            step, seconds = self._shifts_a_task(region), self._round_seconds(region)
            for start in numbers[::step]:
                which = numbers[start : start + step]
                yield DecodeTask(region, self.shifts, which, len(which) * seconds)

    def _shifts_a_task(self, region: Region) -> int:
        windows, meetings = region.rows * self._decoded_share, region.pairs * self._meeting_chance
        load = max(region.rows / _DECODINGS_A_TASK, max(windows, meetings) / _WINDOWS_A_TASK)
        return max(1, int(1 / load))

    def _grouped(self, region: Region) -> float:
        """Estimate how many rows of a round decode and then pass the filter that drops loners."""
        decoded = region.rows * self._decoded_share
        return min(decoded, costs.LONERS_KEPT * decoded + 2 * region.pairs * self._meeting_chance)

    def _compared(self, region: Region) -> float:
        return (
            costs.LEAST_COMPARISONS_A_ROW * self._grouped(region)
            + region.pairs * self._meeting_chance
        )

    def _round_seconds(self, region: Region) -> float:
        code = self.shifts.code
        if self.shifts.tabled:
            decoding = _LOOK_UP * min(region.rows, self._ball)
        else:
            decoding = _DECODE_STEP * region.rows * code.length * code.distance
        decoding += costs.SIFT_ROW * region.rows * self._decoded_share
        grouping = self._grouped(region) * (costs.MOVE_ROW + costs.SORT_ROW)
        comparing = self._compared(region) * costs.speeds().compare
        return costs.TASK / self._shifts_a_task(region) + decoding + grouping + comparing
