"""A scan that counts the ones that two rows share, for measures that can bound that count.

See cpp/kernels/overlaps.h. Each tile asks for its bounds at the radius that is wanted by then, so
one scan also serves a search for the closest pairs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Join, Numbering, Numbers, Region, Scorer
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.engine.worker import Worker
from closepair.rows import Rows, Words
from closepair.schemes import costs
from closepair.schemes.scan import CACHED_WORDS, SLICE_ROWS, sliced_rows

# For some queries, some blocks of SLICE_ROWS rows and a radius, (low, high): a pair can be within
# the radius only if its count is at most low or at least high. Infinite where none can be.
Bounds = Callable[[slice, slice, float], tuple[NDArray[Any], NDArray[Any]]]

PLANE_GROUP = 16  # The scan counts a query's ones so many at a time.
_MOST_SLICED_ROWS = 1 << 13
_MOST_QUERIES = 1 << 15
_FIRST_HEIGHT = 8  # Until the first pairs have come in, every pair may be a candidate.
_TILE_SECONDS = 0.2
_UNCACHED_SLOWDOWN = 4
_SPARE_PLANES = 40  # Padding and comparing cost as much as summing these would.


@dataclass(frozen=True, eq=False, kw_only=True)
class Queries(Rows):
    """The side of the scan whose rows are read one by one, and not bit-sliced."""

    starts: Numbers  # The first sliced row that each is paired with.
    bounds: Bounds


@dataclass(frozen=True, eq=False)
class AdmittedClaims:
    """The `Bounds` of queries whose ones are claims, of which a close row admits all but a few."""

    claims: NDArray[np.int64]
    misses: Callable[[float], float] = float  # The most misses at a radius. It must pickle.

    def __call__(
        self, queries: slice, _: slice, radius: float
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        return np.array(-np.inf), self.claims[queries, None] - self.misses(radius)


@dataclass(frozen=True)
class OverlapTile:
    queries: range
    sliced: range  # Starts at a whole block.
    seconds: float

    def run(self, worker: Worker) -> None:
        x: Queries = worker.join.x
        rows, sliced = slice(self.queries.start, self.queries.stop), self.sliced
        worker.candidates += int(
            (sliced.stop - x.starts[rows].clip(sliced.start, sliced.stop)).sum()
        )
        blocks = slice(sliced.start // SLICE_ROWS, -(-sliced.stop // SLICE_ROWS))
        low, high = x.bounds(rows, blocks, worker.control.radius)
        if low.max() >= 0 or high.min() <= x.bits:
            bounds = np.empty((len(self.queries), blocks.stop - blocks.start, 2), np.int32)
            bounds[..., 0], bounds[..., 1] = low.clip(-1, x.bits), high.clip(0, x.bits + 1)
            worker.overlaps(self.queries, x.starts[rows], sliced, bounds)

    def split(self) -> list[OverlapTile]:
        halves = self.queries[: len(self.queries) // 2], self.queries[len(self.queries) // 2 :]
        return [replace(self, queries=half, seconds=self.seconds / 2) for half in halves if half]


def overlap_join(
    queries: Words,
    sliced: Words,
    starts: Numbers | None,
    bounds: Bounds,
    scorer: Scorer,
    numbering: Numbering | None = None,
) -> Join:
    """Without `starts`, both sides stand for the same rows, and a query meets those after it."""
    bits, mirrored = 64 * queries.shape[1], starts is None
    if starts is None:
        starts = np.arange(1, len(queries) + 1, dtype=np.uint32)
    x = Queries(queries, bits, starts=starts, bounds=bounds)
    return Join(x, Rows(sliced, bits), mirrored, numbering, scorer)


def overlap_seconds(pairs: float, ones: float, words: int) -> float:
    """Estimate the scan's time for queries with so many ones, if no block is skipped."""
    slowdown = 1 if words <= CACHED_WORDS else _UNCACHED_SLOWDOWN
    return costs.TASK + pairs * (ones + _SPARE_PLANES) / 32 * costs.speeds().scan_word * slowdown


def overlap_scheme(join: Join, seconds: float, *, few_ones: bool = False) -> Scheme:
    """Queries with `few_ones` meet wider tiles, since listing those is much of their cost."""
    width = min(_MOST_SLICED_ROWS, sliced_rows(join.x.word_count)) * (2 if few_ones else 1)
    return Scheme(
        name="scan",
        seconds=seconds,
        candidates=join.pairs,
        memory=8 * (join.x.word_count + 1) * width,
        tasks=_tiles(join, width, seconds / max(1, join.pairs)),
    )


def _tiles(join: Join, width: int, pair_seconds: float) -> Iterator[OverlapTile]:
    x, y = range(len(join.x)), range(len(join.other))
    tallest = max(_FIRST_HEIGHT, min(_MOST_QUERIES, int(_TILE_SECONDS / (width * pair_seconds))))
    height = _FIRST_HEIGHT
    for strip in (y[part] for part in pieces(len(y), width)):
        left = x[: strip.stop] if join.upper else x
        while left:
            queries, left = left[:height], left[height:]
            yield OverlapTile(queries, strip, pair_seconds * join.pairs_in(Region(queries, strip)))
            height = min(4 * height, tallest)
