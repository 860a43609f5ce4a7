"""The samples of a lane that a demultiplexer cannot tell apart.

A read may differ from each of a sample's indexes in m letters. So two indexes can be confused if
they differ in at most 2m, and two samples collide if all their indexes can be. That is no bound on
the sum: with m = 1, distances of 2 and 2 collide, while 0 and 3 do not.

Only the cycles at which both samples have a letter are compared. The samples are therefore sorted
into kinds by where their letters are, and each two kinds are one search for close pairs, with
the lanes as its labels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch
from closepair.engine.run import Run
from closepair.options import Options
from closepair.questions.constraints import Labels
from closepair.questions.pairs import streamed
from closepair.questions.problem import Problem
from closepair.results import Collision, Collisions
from closepair.rows import Rows, letter_numbers
from closepair.spaces.hamming import HammingSpace

if TYPE_CHECKING:
    from closepair.genetics.sheets import Sample, Sheet

DEFAULT_MISMATCHES = 1


class _Seat(NamedTuple):
    """A sample in one of its lanes."""

    sample: int
    lane: int | None


class _Kind(NamedTuple):
    """What samples must share to be searched together. Each tuple has an entry for each index."""

    known: tuple[frozenset[int], ...]  # The cycles that hold a letter other than N.
    mismatches: tuple[int, ...]
    is_strict: bool  # Whether one index that can be confused is enough in their lanes.


def lanes_of(sheet: Sheet) -> dict[int | None, list[int]]:
    """Return the samples in each lane. A sample that names no lane is in all of them."""
    lanes: list[int | None] = []
    lanes += sorted(frozenset().union(*(sample.lanes for sample in sheet.samples)))
    return {
        lane: [
            n for n, sample in enumerate(sheet.samples) if not sample.lanes or lane in sample.lanes
        ]
        for lane in lanes or [None]
    }


def allowed(sample: Sample, mismatches: int | None) -> tuple[int, ...]:
    """Return the mismatches allowed in each index: the user's, else the sheet's, else 1."""
    settings = ([mismatches, own, DEFAULT_MISMATCHES] for own in sample.mismatches)
    return tuple(next(m for m in choices if m is not None) for choices in settings)


def collisions_in(sheet: Sheet, mismatches: int | None, strict: bool) -> Collisions:
    """Return the collisions in (i, j, lane) order. If `strict`, one close index is enough."""
    seats: dict[_Kind, list[_Seat]] = defaultdict(list)
    for lane, numbers in lanes_of(sheet).items():
        is_strict = strict or (lane in sheet.strict_lanes if lane else bool(sheet.strict_lanes))
        for number in numbers:
            sample = sheet.samples[number]
            known = (
                frozenset(p for p, c in enumerate(index) if c in "ACGT") for index in sample.indexes
            )
            seats[_Kind(tuple(known), allowed(sample, mismatches), is_strict)].append(
                _Seat(number, lane)
            )
    found = []
    for a, b in combinations_with_replacement(seats, 2):
        if a.is_strict != b.is_strict:  # Such kinds share no lane.
            continue
        for ours, theirs, first, second in _between(sheet.samples, a, b, seats):
            i, j = sorted((ours.sample, theirs.sample))
            pair = sheet.record(i), sheet.record(j)
            found.append(Collision(*pair, first, second, ours.lane, sheet.name(i), sheet.name(j)))
    return Collisions(sorted(found, key=lambda found: (found.i, found.j, found.lane or 0)))


def remarks_on(sheet: Sheet) -> Iterator[str]:
    """Yield notes on anything unusual in how the indexes were compared."""
    for lane, numbers in lanes_of(sheet).items():
        where = "the sheet" if lane is None else f"lane {lane}"
        samples = [sheet.samples[number] for number in numbers]
        shapes = [sample.lengths for sample in samples]
        skips = {sample.skipped for sample in samples}
        if len(lengths := sorted(set(shapes))) > 1:
            odd = numbers[shapes.index(min(lengths, key=shapes.count))]
            shared = "leading letters" if len(skips) == 1 else "cycles"
            yield (
                f"{where} mixes indexes of "
                f"{' and '.join(f'{first}+{second}' for first, second in lengths)} letters, which "
                f"bcl2fastq refuses; they were compared over the {shared} that they share. "
                f"Check that no field is missing, as in {sheet.label(odd)}"
            )
        elif len(skips) > 1:
            yield (
                f"{where} has indexes at different cycles; they were compared over the cycles "
                "that they share"
            )
    if any("N" in index for sample in sheet.samples for index in sample.indexes):
        yield "N in an index was taken to match any letter"


def _between(
    samples: Sequence[Sample], a: _Kind, b: _Kind, seats: dict[_Kind, list[_Seat]]
) -> Iterator[tuple[_Seat, _Seat, int | None, int | None]]:
    """Yield the colliding seats of two kinds, with the distance of each index.

    A distance is None if the two share no cycle of that index.
    """
    shared = [sorted(ours & theirs) for ours, theirs in zip(a.known, b.known, strict=True)]
    reach = np.add(a.mismatches, b.mismatches)
    x, y = ([_letters(samples, seats[kind], n, shared[n]) for n in (0, 1)] for kind in (a, b))
    lanes = Labels(*(np.array([s.lane or 0 for s in seats[kind]], np.uint32) for kind in (a, b)))
    compared = [n for n in (0, 1) if shared[n]]
    # A collision of both indexes is within the sum of their reaches, which narrows the search.
    searches = [[n] for n in compared] if a.is_strict and compared else [[0, 1]]
    close = [
        _close_pairs(
            np.hstack([x[n] for n in indexes]),
            None if a == b else np.hstack([y[n] for n in indexes]),
            lanes,
            int(sum(reach[n] for n in indexes if shared[n])),
        )
        for indexes in searches
    ]
    i, j = np.unique(np.hstack(close), axis=1)
    distances = np.array([(x[n][i] != y[n][j]).sum(axis=1) for n in (0, 1)]).T
    collides = np.ones(len(i), bool) if a.is_strict else (distances <= reach).all(axis=1)
    for row, other, (first, second) in zip(
        i[collides], j[collides], distances[collides].tolist(), strict=True
    ):
        yield (
            seats[a][row],
            seats[b][other],
            first if shared[0] else None,
            second if shared[1] else None,
        )


def _letters(
    samples: Sequence[Sample], seats: list[_Seat], index: int, positions: list[int]
) -> NDArray[np.uint8]:
    size = positions[-1] + 1 if positions else 0
    text = "".join(samples[seat.sample].indexes[index][:size] for seat in seats)
    return letter_numbers(text.encode()).reshape(len(seats), size)[:, positions]


def _close_pairs(
    x: NDArray[np.uint8], y: NDArray[np.uint8] | None, lanes: Labels, radius: int
) -> NDArray[np.uint32]:
    def space(letters: NDArray[np.uint8]) -> HammingSpace:
        # A constant letter changes no distance, and lets samples without any be searched.
        return HammingSpace(Rows.from_letters(np.pad(letters, ((0, 0), (0, 1)))))

    problem = Problem(space(x), None if y is None else space(y), lanes)
    found = streamed(problem, min(radius, problem.metric.farthest), Run(Options()))
    return np.array(Batch.concatenate(list(found))[:2])
