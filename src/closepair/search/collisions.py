"""The samples of a lane that a demultiplexer cannot tell apart.

A read may differ from each of a sample's indexes in m letters. So two indexes can be confused if
they differ in at most 2m, and two samples collide if all their indexes can be. That is no bound on
the sum: with m = 1, distances of 2 and 2 collide, while 0 and 3 do not.

Only the cycles at which both samples have a letter are compared. The samples are therefore sorted
into kinds by where their letters are, and each two kinds are one search for close pairs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.rows import Rows, letter_numbers
from closepair.search.within import pairs_within
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.io.samples import Sample, Sheet

DEFAULT_MISMATCHES = 1


class Collision(NamedTuple):
    i: int
    j: int
    distance_1: int | None  # None if one of the two lacks this index.
    distance_2: int | None
    lane: int | None  # None if the sheet has no lanes.


class _Kind(NamedTuple):
    """What samples must share to be searched together. Each field has an entry for each index."""

    known: tuple[frozenset[int], ...]  # The cycles that hold a letter other than N.
    mismatches: tuple[int, ...]


def lanes_of(sheet: Sheet) -> dict[int | None, list[int]]:
    """The samples in each lane. One that names no lane is in all of them."""
    lanes: list[int | None] = []
    lanes += sorted(frozenset().union(*(sample.lanes for sample in sheet.samples)))
    return {
        lane: [
            n for n, sample in enumerate(sheet.samples) if not sample.lanes or lane in sample.lanes
        ]
        for lane in lanes or [None]
    }


def allowed(sample: Sample, mismatches: int | None) -> tuple[int, ...]:
    """For each index: what the user asks for, or else what the sheet does."""
    settings = ([mismatches, own, DEFAULT_MISMATCHES] for own in sample.mismatches)
    return tuple(next(m for m in choices if m is not None) for choices in settings)


def collisions_in(sheet: Sheet, mismatches: int | None, strict: bool) -> list[Collision]:
    """Ordered by (i, j, lane). If `strict`, one index that can be confused is enough."""
    found = []
    for lane, numbers in lanes_of(sheet).items():
        is_strict = strict or (lane in sheet.strict_lanes if lane else bool(sheet.strict_lanes))
        kinds = defaultdict(list)
        for number in numbers:
            sample = sheet.samples[number]
            known = (
                frozenset(p for p, c in enumerate(index) if c in "ACGT") for index in sample.indexes
            )
            kinds[_Kind(tuple(known), allowed(sample, mismatches))].append(number)
        for a, b in combinations_with_replacement(kinds, 2):
            for i, j, first, second in _between(sheet.samples, a, b, kinds, is_strict):
                found.append(Collision(min(i, j), max(i, j), first, second, lane))
    return sorted(found, key=lambda found: (found.i, found.j, found.lane or 0))


def _between(
    samples: Sequence[Sample], a: _Kind, b: _Kind, kinds: dict[_Kind, list[int]], strict: bool
) -> Iterator[tuple[int, int, int | None, int | None]]:
    shared = [sorted(ours & theirs) for ours, theirs in zip(a.known, b.known, strict=True)]
    reach = np.add(a.mismatches, b.mismatches)
    x, y = ([_letters(samples, kinds[kind], n, shared[n]) for n in (0, 1)] for kind in (a, b))
    compared = [n for n in (0, 1) if shared[n]]
    # A collision of both indexes is within the sum of their reaches, which narrows the search.
    searches = [[n] for n in compared] if strict and compared else [[0, 1]]
    close = [
        _close_pairs(
            np.hstack([x[n] for n in indexes]),
            None if a == b else np.hstack([y[n] for n in indexes]),
            int(sum(reach[n] for n in indexes if shared[n])),
        )
        for indexes in searches
    ]
    i, j = np.unique(np.hstack(close), axis=1)
    distances = np.array([(x[n][i] != y[n][j]).sum(axis=1) for n in (0, 1)]).T
    collides = np.ones(len(i), bool) if strict else (distances <= reach).all(axis=1)
    for row, other, (first, second) in zip(
        i[collides], j[collides], distances[collides].tolist(), strict=True
    ):
        yield (
            kinds[a][row],
            kinds[b][other],
            first if shared[0] else None,
            second if shared[1] else None,
        )


def _letters(
    samples: Sequence[Sample], numbers: list[int], index: int, positions: list[int]
) -> NDArray[np.uint8]:
    size = positions[-1] + 1 if positions else 0
    text = "".join(samples[number].indexes[index][:size] for number in numbers)
    return letter_numbers(text.encode()).reshape(len(numbers), size)[:, positions]


def _close_pairs(
    x: NDArray[np.uint8], y: NDArray[np.uint8] | None, radius: int
) -> NDArray[np.int64]:
    def as_vectors(letters: NDArray[np.uint8]) -> Vectors:
        # A constant letter changes no distance, and lets samples without any be searched.
        return Vectors(Rows.from_letters(np.pad(letters, ((0, 0), (0, 1)))))

    pairs = pairs_within(
        as_vectors(x), None if y is None else as_vectors(y), radius=radius, missing="letter"
    )
    return np.array([pairs.i, pairs.j])
