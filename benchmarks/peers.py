"""faiss's exact binary indexes, as a self-join."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any

import faiss
import numpy as np
from harness import THREADS, Words
from numpy.typing import NDArray

_QUERY_SECONDS = 3.0
_SETTINGS_TRIED = 4


@dataclass(frozen=True)
class Timing:
    name: str
    seconds: float  # Building the index, and querying it with every row.
    scaled: bool  # Whether only the first `queried` rows were really queried.
    queried: int
    pairs: NDArray[np.int64]  # (i, j, distance) with i < j and i among the rows queried.

    def agrees_with(self, found: Any) -> bool:
        ours = np.stack([found.i, found.j, found.distance], axis=1)
        return np.array_equal(self.pairs, ours[found.i < self.queried])


def flat(x: Words, radius: int) -> Timing:
    return _time("Flat", faiss.IndexBinaryFlat(64 * x.shape[1]), x, radius)


def every_contender(x: Words, radius: int) -> list[Timing]:
    timings = [flat(x, radius)]
    for tables, key_bits, flipped in _multi_hash_settings(len(x), 64 * x.shape[1], radius):
        index = faiss.IndexBinaryMultiHash(64 * x.shape[1], tables, key_bits)
        index.nflip = flipped
        timings.append(_time(f"MultiHash {tables} x {key_bits}, nflip {flipped}", index, x, radius))
    return timings


def _multi_hash_settings(rows: int, bits: int, radius: int) -> list[tuple[int, int, int]]:
    """The most promising (tables, key bits, flips) among those that miss nothing."""

    def accesses(setting: tuple[int, int, int]) -> float:
        tables, key_bits, flipped = setting
        probes = sum(math.comb(key_bits, count) for count in range(flipped + 1))
        return tables * (4 + probes * (1 + rows / 2**key_bits))

    settings = []
    for flipped in range(min(radius, 4) + 1):
        tables = math.ceil((radius + 1) / (flipped + 1))
        longest = min(bits // tables, 32)
        lengths = {min(longest, length) for length in (rows.bit_length(), 24, 32)}
        settings += [(tables, length, flipped) for length in lengths]
    ranked = sorted(settings, key=accesses)[:_SETTINGS_TRIED]
    return [setting for setting in ranked if accesses(setting) < 5 * accesses(ranked[0])]


def _time(name: str, index: Any, x: Words, radius: int) -> Timing:
    faiss.omp_set_num_threads(THREADS)
    codes = x.view(np.uint8)
    started = time.perf_counter()
    index.add(codes)
    building = time.perf_counter() - started

    queried, querying, found = 0, 0.0, []
    while queried < len(x) and querying < _QUERY_SECONDS:
        queries = codes[queried : queried + max(256, queried)]
        started = time.perf_counter()
        starts, distances, j = index.range_search(queries, radius + 1)  # Its radius is exclusive.
        querying += time.perf_counter() - started
        i = queried + np.repeat(np.arange(len(queries)), np.diff(starts).astype(np.int64))
        found.append(np.stack([i, j, distances.astype(np.int64)], axis=1)[i < j])
        queried += len(queries)
    seconds = building + querying * len(x) / queried
    return Timing(
        name, seconds, queried < len(x), queried, np.unique(np.concatenate(found), axis=0)
    )
