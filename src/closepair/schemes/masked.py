"""Prices stages of masks on the sample, and turns them into tasks. Cover and sample end here."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from closepair.engine import native
from closepair.engine.join import Region
from closepair.engine.partitions import ENTRY_BYTES, bits_to_share_a_pass
from closepair.engine.scheme import Scheme, split_by_rows
from closepair.engine.worker import Rounds, Stages, Worker
from closepair.rows import Words
from closepair.schemes import costs
from closepair.schemes.profile import Profile
from closepair.schemes.windows import Stage

_LEAST_TASK_SECONDS = 4e-3  # Splitting a shorter one gains nothing.
_MOST_TASK_SECONDS = 0.25
ROUNDS_ALWAYS_SHARED = 4  # So many rounds take about as long as their pass, and may share it.


@dataclass(frozen=True)
class Pass:
    """The task of one partition pass, and of the rounds that share it."""

    region: Region
    terms: Words | None
    rounds: Rounds
    seconds: float

    def run(self, worker: Worker) -> None:
        worker.group(*worker.project(self.region, self.terms), self.rounds)

    def split(self) -> list[Pass]:
        return split_by_rows(self)


class PricedStage:
    """A stage with the cost of each of its rounds, as measured on the sample."""

    def __init__(self, stage: Stage, profile: Profile) -> None:
        self.stage = stage
        self._profile = profile
        self._rows = rows = profile.join.region.rows
        terms, sample = stage.window.terms, profile.sample
        self._x = native.project(sample.x.words, terms)
        self._y = None if sample.y is None else native.project(sample.y.words, terms)
        meetings = profile.scale * native.survey(self._x, self._y, stage.masks, stage.limit)
        self.met, close, first = meetings.T
        words = stage.window.layout.words
        fetching = costs.FETCH_PAIR + 2 * words * costs.READ_WORD
        each_first = costs.REPORT_PAIR + (0 if terms is None else fetching)
        most_earlier = len(close) if terms is None else costs.MOST_EARLIER_MASKS
        earlier = np.arange(len(close)).clip(max=most_earlier)
        each_close = costs.CLOSE_WINDOWS + earlier * costs.EARLIER_MASK
        checking = close * each_close + first * each_first
        if terms is not None:  # Many of these are no pair, and yet their rows have to be found.
            checking += np.minimum(rows * costs.SORT_ROW, first * costs.FIND_ROWS)
        self.round_seconds = costs.round_seconds(rows, self.met) + checking
        self.passes = self._share_passes()
        self.move_seconds = costs.move_seconds(rows)

        sifted = costs.sifted_round_seconds(profile.join.region, self.met) + checking
        self.sparse = bool(sifted.sum() < self.seconds)
        if self.sparse:
            self.passes = [range(k, k + 1) for k in range(len(sifted))]
            self.move_seconds = costs.sift_seconds(profile.join.region)
            self.round_seconds = sifted - self.move_seconds
        if terms is not None:
            self.move_seconds += costs.project_seconds(rows, len(terms), words) / len(self.passes)

    @property
    def seconds(self) -> float:
        return float(self.round_seconds.sum()) + len(self.passes) * self.move_seconds

    def _share_passes(self) -> list[range]:
        """Neighbouring masks share a pass if the bits common to them make small partitions."""
        masks = self.stage.masks.tolist()
        enough_bits = bits_to_share_a_pass(self._rows)
        most_rounds = max(ROUNDS_ALWAYS_SHARED, int(_MOST_TASK_SECONDS / self.round_seconds.mean()))
        starts, commons = [0], masks[:1]
        for number, mask in enumerate(masks[1:], 1):
            fits = (commons[-1] & mask).bit_count() >= enough_bits
            if fits and number - starts[-1] < most_rounds:
                commons[-1] &= mask
            else:
                starts.append(number)
                commons.append(mask)
        runs = list(map(range, starts, [*starts[1:], len(masks)]))
        if len(runs) == len(masks) or enough_bits <= 0:
            return runs
        met = native.survey(self._x, self._y, np.array(commons, np.uint64), 0)[:, 0]
        crowded = met / max(1, self._profile.sample.pairs) > 2 * 2**-enough_bits
        return [
            piece
            for run, too_crowded in zip(runs, crowded, strict=True)
            for piece in ([range(k, k + 1) for k in run] if too_crowded else [run])
        ]


class Masked:
    """Stages that together find the pairs within `radius`, but for a chance of `failure` each."""

    def __init__(
        self, name: str, radius: int, failure: float, stages: list[Stage], profile: Profile
    ) -> None:
        self.name, self.radius, self.failure, self.stages = name, radius, failure, stages
        self._profile = profile
        self._priced = [PricedStage(stage, profile) for stage in stages]
        self.rounds = sum(len(stage.masks) for stage in stages)
        self.seconds = sum(priced.seconds for priced in self._priced)
        self.met = sum(float(priced.met.sum()) for priced in self._priced)

    def reaching(self, reach: int) -> Masked:
        """Return these rounds with laxer filters, so that farther pairs which meet are seen too."""
        stages = [
            replace(stage, allowed=max(stage.allowed, min(reach, stage.window.bits // 5 // used)))
            for stage in self.stages
            for used in [stage.window.layout.key_bits]
        ]
        return Masked(self.name, self.radius, self.failure, stages, self._profile)

    def scheme(self, lanes: int) -> Scheme:
        rows = self._profile.join.region.rows
        memory = rows * (ENTRY_BYTES + 8 * (self.stages[0].window.terms is not None))
        candidates = self.met + costs.LEAST_COMPARISONS_A_ROW * rows * sum(
            len(priced.met) * (costs.LONERS_KEPT if priced.sparse else 1) for priced in self._priced
        )
        return Scheme(
            name=self.name,
            radius=self.radius,
            failure=self.failure,
            rounds=self.rounds,
            seconds=self.seconds,
            candidates=candidates,
            memory=memory,
            tasks=self._tasks(lanes),
        )

    def _tasks(self, lanes: int) -> Iterator[Pass]:
        table = self._table()
        region = self._profile.join.region
        count = sum(len(priced.passes) for priced in self._priced)
        # With few tasks, the ones that would make up a last, part-filled turn are shared out.
        passes_in_full_turns = count - count % lanes if count < 4 * lanes else count
        longest, pass_number = self.seconds / lanes, 0
        for number, priced in enumerate(self._priced):
            stage = priced.stage
            for which in priced.passes:
                seconds = priced.move_seconds + priced.round_seconds[which.start : which.stop].sum()
                rounds = Rounds(
                    stage.masks, which, stage.limit, table, number, sparse=priced.sparse
                )
                task = Pass(region, stage.window.terms, rounds, float(seconds))
                if pass_number >= passes_in_full_turns:
                    longest = min(longest, task.seconds * (count % lanes) / lanes)
                pass_number += 1
                yield from _shared_out(task, max(longest, _LEAST_TASK_SECONDS), priced.move_seconds)

    def _table(self) -> Stages | None:
        if len(self.stages) == 1:
            return None
        shift = self._profile.join.x.alphabet.shift
        return Stages(
            np.array([stage.window.support() for stage in self.stages]),
            np.array([stage.allowed << shift for stage in self.stages], np.uint32),
            np.concatenate([stage.row_masks() for stage in self.stages]),
            np.cumsum([0, *(len(stage.masks) for stage in self.stages)], dtype=np.uint32),
        )


def _shared_out(task: Pass, longest: float, move_seconds: float) -> Iterator[Pass]:
    """Yield the task, in pieces if it would keep the other lanes waiting."""
    if task.seconds <= 1.1 * longest:
        yield task
    elif len(which := task.rounds.which) > 1:
        for half in which[: len(which) // 2], which[len(which) // 2 :]:
            seconds = task.seconds * len(half) / len(which)
            piece = replace(task, rounds=replace(task.rounds, which=half), seconds=seconds)
            yield from _shared_out(piece, longest, move_seconds)
    elif task.seconds > 20 * move_seconds:  # Perhaps one huge group, which no key range divides.
        for piece in task.split():
            yield from _shared_out(piece, longest / 1.5, move_seconds)
    elif task.rounds.sparse:  # Every key range would sift all the rows again.
        yield task
    else:
        bits = math.ceil(math.log2(task.seconds / longest))
        for share in range(1 << bits):
            rounds = replace(task.rounds, key_range=(share, bits))
            yield replace(task, rounds=rounds, seconds=task.seconds / 2**bits)
