"""Chooses the instruction set, and wraps the native loops that stand outside a round."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine import _native
from closepair.engine._native import (
    LARGEST_COORDINATE,
    PADDING,
    PAGE_BYTES,
    PANEL_ROWS,
    Prober,
    Segment,
    claim_neighbours,
    claim_reachable,
    count_pairs,
    deal_pairs,
    decode_hex,
    flatten,
    keep_new,
    keep_rarest,
    lay_views,
    offer,
    sort_heaps,
    sort_windows,
    unite,
    unpack_pairs,
)
from closepair.engine.control import Control
from closepair.engine.join import Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.errors import InputError
from closepair.options import Options
from closepair.rows import Indices, Words

__all__ = [
    "LARGEST_COORDINATE",
    "PADDING",
    "PAGE_BYTES",
    "PANEL_ROWS",
    "Prober",
    "Segment",
    "claim_neighbours",
    "claim_reachable",
    "count_pairs",
    "deal_pairs",
    "decode_hex",
    "differing_bits",
    "first_identical",
    "flatten",
    "genotype_correlations",
    "keep_new",
    "keep_rarest",
    "kernels",
    "lay_views",
    "letter_distances",
    "lines_in",
    "offer",
    "project",
    "shared_ones",
    "sort_heaps",
    "sort_windows",
    "survey",
    "unite",
    "unpack_pairs",
]

Sparse = tuple[Words, Numbers, Words]  # Where each row starts, its places, and the words there.

RUNNABLE = {kernels.name: kernels for kernels in _native.runnable_kernels()}
_ROWS_WITHOUT_DELAY = 1 << 21
_BYTES_AT_ONCE = 1 << 22


class Symbols(NamedTuple):
    """Rows of genotypes, at two bits for each person."""

    bytes: NDArray[np.uint8]
    length: int


# Genotypes, their counts, and the row that each number in a list of pairs stands for.
Counted = tuple[Symbols, Numbers, Numbers]


class Draws(NamedTuple):
    """Rounds of the sample scheme for genotypes. See `Draws` in cpp/kernels.h."""

    positions: Numbers
    salts: Words
    by_minority: Numbers
    by_majority: Numbers

    def of(self, rounds: range) -> Draws:
        return self._replace(positions=self.positions[rounds.start : rounds.stop])


def kernels() -> _native.Kernels:
    """Return the fastest kernels that this CPU runs, or those that CLOSEPAIR_SIMD names."""
    wanted = os.environ.get("CLOSEPAIR_SIMD", "").strip().lower()
    for name, runnable in RUNNABLE.items():
        if wanted in ("", name) or (wanted == "avx512" and name.startswith(wanted)):
            return runnable
    raise InputError(
        f"CLOSEPAIR_SIMD is {wanted!r}, but this CPU runs only {', '.join(RUNNABLE)}; "
        "unset it to get the fastest"
    )


def first_identical(words: Words) -> NDArray[np.uint32]:
    """Return, for each row, the lowest row that equals it. This takes 12 bytes a row."""
    first = np.empty(len(words), np.uint32)
    control = Control()
    if len(words) <= _ROWS_WITHOUT_DELAY:
        _native.first_identical(words, first, control)
        return first
    with ThreadPoolExecutor(1) as pool:  # Leaves this thread free to hear Ctrl-C.
        try:
            pool.submit(_native.first_identical, words, first, control).result()
        finally:
            control.stop()
    return first


def first_identical_by_hash(
    hashes: Words, rows: Callable[[Indices], NDArray[Any]], width: int
) -> Numbers:
    """Do as `first_identical` for rows of any layout. A mere clash of hashes joins no rows."""
    first = first_identical(hashes.reshape(-1, 1))
    copies = np.flatnonzero(first != np.arange(len(first), dtype=np.uint32))
    for some in (copies[part] for part in pieces(len(copies), _BYTES_AT_ONCE // width)):
        unlike = some[(rows(some) != rows(first[some])).any(axis=1)]
        first[unlike] = unlike
    return first


def first_equal_in_both(a: NDArray[np.uint32], b: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Return, for each index, the first index at which both arrays have the same values."""
    return first_identical(np.stack([a, b], axis=1).view(np.uint64))


def project(words: Words, terms: Words | None) -> Words:
    """Return the window of each row. Without terms, a row is its own window."""
    if terms is None:
        return words[:, 0]
    windows = np.empty(len(words), np.uint64)
    kernels().project(words, terms, windows, Control())
    return windows


def genotype_correlations(
    x: Symbols, y: Symbols, i: Indices, j: Indices
) -> tuple[NDArray[np.float64], Numbers]:
    """Return Pearson's r of each row i with row j, or NaN, and how many people both have."""
    r, people = np.empty(len(i)), np.empty(len(i), np.uint32)
    kernels().correlate(x, y, i, j, r, people)
    return r, people


def count_calls(calls: Symbols, options: Options | None = None) -> tuple[Numbers, Words]:
    """Return how many people have 0, 1 and 2 in each row, and a hash of the row."""
    rows, width = calls.bytes.shape
    counts, hashes = np.empty((rows, 3), np.uint32), np.empty(rows, np.uint64)

    def count(part: slice) -> None:
        kernels().count_calls(calls._replace(bytes=calls.bytes[part]), counts[part], hashes[part])

    for_each(count, pieces(rows, _BYTES_AT_ONCE // width), options or Options(), 1)
    return counts, hashes


def screen(x: Counted, y: Counted, i: Numbers, j: Numbers, strength: float) -> Numbers:
    """List the pairs whose |r| may reach the strength. See cpp/kernels/screen.h."""
    passed = np.empty(len(i), np.uint32)
    return passed[: kernels().screen(x, y, i, j, strength, passed)]


def screen_runs(
    x: Counted, y: Counted, first: int, starts: Numbers, stops: Numbers, strength: float
) -> Numbers:
    """Screen each row of x from `first` on against a run of y, and return i and j."""
    pairs = np.empty((2, int((stops - starts).sum())), np.uint32)
    return pairs[:, : kernels().screen_runs(x, y, first, starts, stops, strength, pairs)]


def key_scratch(symbols: Symbols, draws: int = 0) -> int:
    """Return the bytes that `make_keys` works in."""
    return 64 + 512 * (16 + (symbols.length + draws) // 4)


def make_keys(
    symbols: Symbols,
    rows: Numbers,
    numbers: Numbers,
    draws: Draws,
    entries: Words,
    most: int,
    number_bits: int,
    control: Control,
) -> int:
    """Write each key of these rows above the row's number. Returns how many there are in all.

    Those that do not fit are only counted, and the count ends soon after the `most`.
    """
    scratch = np.empty(key_scratch(symbols, draws.positions.shape[1]) // 8, np.uint64)
    return kernels().make_keys(
        symbols, rows, numbers, draws, scratch, entries, most, number_bits, control
    )


def first_meetings(x: Symbols, y: Symbols, i: Numbers, j: Numbers, draws: Draws) -> Numbers:
    """Return the first round in which each row i meets row j, or else the number of rounds."""
    rounds = np.empty(len(i), np.uint32)
    kernels().first_meetings(x, y, i, j, draws, rounds)
    return rounds


def letter_distances(
    x: Sparse, y: Sparse, consensus: Words, i: Numbers, j: Numbers, radius: int
) -> Numbers:
    """Return the distances, which are exact up to the radius. See cpp/kernels/letters.h."""
    distances = np.empty(len(i), np.uint32)
    kernels().count_letters(x, y, consensus, i, j, radius, distances)
    return distances


def unlike_codes(x: NDArray[Any], y: NDArray[Any], i: Numbers, j: Numbers, radius: int) -> Numbers:
    """Count the codes that differ, up to the radius, and the places where neither is missing."""
    counts = np.empty((2, len(i)), np.uint32)
    kernels().count_unlike(x, y, i, j, radius, counts)
    return counts


def dots(x: NDArray[Any], y: NDArray[Any], i: Indices, j: Indices) -> NDArray[np.float64]:
    """Return the dot products in double precision. The rows are finite floats of one type."""
    if x.dtype == np.float16:  # C++ has no such type.
        x, y = x.view(np.uint16), y.view(np.uint16)
    results = np.empty(len(i))
    kernels().dots(x, y, i.astype(np.uint32, copy=False), j.astype(np.uint32, copy=False), results)
    return results


def shared_ones(x: Words, y: Words, i: Numbers, j: Numbers) -> Numbers:
    """Count the ones that each row i shares with row j."""
    shared = np.empty(len(i), np.uint32)
    kernels().count_shared(x, y, i, j, shared)
    return shared


def differing_bits(x: Words, y: Words, i: Numbers, j: Numbers) -> Numbers:
    """Count the bits in which each row i differs from row j."""
    bits = np.empty(len(i), np.uint32)
    kernels().count_unshared(x, y, i, j, bits)
    return bits


def lines_in(text: bytes) -> tuple[NDArray[np.int64], bool, bool]:
    """Return the offsets of the lines, and whether the text has quotes and square brackets."""
    data = np.frombuffer(text, np.uint8)
    count, has_quotes, has_brackets = _native.take_census(data)
    _native.find_lines(data, offsets := np.empty(count + 1, np.int64))
    return offsets, has_quotes, has_brackets


def survey(x: Words, y: Words | None, masks: Words, limit: int) -> NDArray[np.float64]:
    """Count each mask's pairs that meet, those also close, and those also meeting first there."""
    meetings = np.empty((len(masks), 3), np.uint64)
    _native.survey(x, y, masks, limit, meetings)
    return meetings.astype(np.float64)
