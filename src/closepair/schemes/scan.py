"""The scan: every pair, in tiles. It needs no proof, and sets the price that others must beat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closepair.engine.join import Join, Region
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme, split_by_rows
from closepair.engine.worker import Worker
from closepair.rows import Rows
from closepair.schemes import costs

SLICE_ROWS = 512
_SLICED_WORDS = 1 << 18  # 2 MB of planes a tile.
_MOST_SLICED_ROWS = 1 << 16
_PAIRS_WORTH_A_LOOK = 1 << 20
_TILE_SECONDS = 0.1
_LEAST_TILE_SECONDS = 5e-4
CACHED_WORDS = 128  # The widest rows whose slice stays in the L2 cache.
_UNCACHED_SLOWDOWN = 5
PREPARE_WORD = 30 * costs.NANO  # Listing the planes of a query.
SLICE_WORD = 5 * costs.NANO


@dataclass(frozen=True)
class Tile:
    region: Region
    seconds: float

    def run(self, worker: Worker) -> None:
        worker.scan(self.region)

    def split(self) -> list[Tile]:
        return split_by_rows(self)


def scan_seconds(join: Join) -> float:
    """Estimate the time to compare every pair. Reporting the close ones comes on top."""
    speeds, words = costs.speeds(), join.x.word_count
    queries, sliced = sorted((len(join.x), len(join.other)))
    slices = -(-sliced // speeds.slice_rows)
    tiles = -(-sliced // sliced_rows(words))
    word_seconds = speeds.scan_word * (1 if words <= CACHED_WORDS else _UNCACHED_SLOWDOWN)
    if join.pairs > _PAIRS_WORTH_A_LOOK:
        word_seconds *= _share_of_planes(join.other if len(join.x) > len(join.other) else join.x)
    each_query = slices * speeds.slice_rows * word_seconds + tiles * PREPARE_WORD
    each_query /= 2 if join.upper else 1
    return costs.TASK + words * (queries * each_query + sliced * SLICE_WORD)


def _share_of_planes(queries: Rows) -> float:
    """A query sums the planes at its ones or its zeros, so sparse rows are scanned faster."""
    words = queries.word_count
    ones = np.bitwise_count(queries.words[:: 1 + len(queries) // 64]).sum(axis=1, dtype=np.int64)
    planes = np.minimum(ones, queries.bits - ones) + 8.0  # Padded to sixteens.
    return min(1.0, float(planes.mean() + 3 * words) / (32 * words))


def scan(join: Join, radius: int, lanes: int) -> Scheme:
    seconds = scan_seconds(join)
    words = join.x.word_count
    memory = 8 * (words + 1) * min(sliced_rows(words), max(len(join.x), len(join.other)))
    return Scheme(
        name="scan",
        radius=radius,
        seconds=seconds,
        candidates=join.pairs,
        memory=memory,
        tasks=_tiles(join, seconds, lanes),
    )


def sliced_rows(words: int) -> int:
    """Return how many rows of this width a tile slices."""
    slices = max(1, _SLICED_WORDS // (words + 1) // SLICE_ROWS)
    return min(slices * SLICE_ROWS, _MOST_SLICED_ROWS)


def _tiles(join: Join, seconds: float, lanes: int) -> Iterator[Tile]:
    if not join.pairs:
        return
    pair_seconds = seconds / join.pairs
    tile_pairs = max(_LEAST_TILE_SECONDS, min(_TILE_SECONDS, seconds / (4 * lanes))) / pair_seconds
    slices_x = len(join.x) > len(join.other)
    queries, sliced = map(range, sorted((len(join.x), len(join.other))))
    width = sliced_rows(join.x.word_count)
    for strip in (sliced[part] for part in pieces(len(sliced), width)):
        height = max(SLICE_ROWS, int(tile_pairs / len(strip)))
        for part in pieces(strip.stop if join.upper else len(queries), height):
            rows = queries[part]
            if join.upper:
                region = Region(rows, strip[max(0, rows.start - strip.start) :])
            else:
                region = Region(strip, rows) if slices_x else Region(rows, strip)
            yield Tile(region, pair_seconds * join.pairs_in(region))
