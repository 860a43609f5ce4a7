"""The tables that let a query skip most rows of a segment, at any radius.

Chosen positions are laid in a ring and cut into m blocks. A query at radius r deals r + 1 shares
round the ring. A row within r differs in fewer positions than there are shares, so by the cycle
lemma there is a block from which every run of blocks differs in fewer positions than it has shares:

    shares         2  2  2  1      radius 6
    differences    3  1  0  2      from the second block: 1 < 2, 1 < 4, 3 < 5, 6 < 7

The first of those bounds says which keys of that block's table to look under. A later one filters
what is there by its window, the 32 bits that follow the key. Only the few that pass are fetched.
Any choice of positions keeps this exact; a good one makes the keys even.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import Numbers
from closepair.engine.parallel import for_each, pieces
from closepair.options import Options
from closepair.reading.cells import spread
from closepair.rows import Rows

LEAST_ROWS = 2048  # With fewer rows, a scan is quicker than the tables.
_ROWS_A_KEY = 16
_LEAST_BLOCK_BITS = 16  # Each block costs 8 bytes a row.
_MOST_KEY_BITS = 24
_MOST_BLOCKS = 32
_SAMPLED_BITS = 1 << 21
_ROWS_A_TASK = 1 << 16

# The cost of each step, in nanoseconds. A probe goes on only while it is cheaper than a scan.
_BUCKET, _WINDOW, _FETCHED_ROW = 20.0, 0.5, 50.0
_SCANNED_WORD = 0.45


def tables_for(rows: Rows) -> dict[str, NDArray[Any]]:
    """Return the arrays that cpp/index/ring.h describes, or none if there are few rows."""
    count = len(rows)
    if count < LEAST_ROWS:
        return {}
    step = rows.alphabet.packed_bits
    key_bits = min(_MOST_KEY_BITS, max(step, int(count / _ROWS_A_KEY).bit_length()))
    positions = _ring(rows, max(_LEAST_BLOCK_BITS, key_bits))
    blocks, block_bits = positions.shape
    key_bits = min(key_bits, block_bits) // step * step
    starts = np.empty((blocks, 2**key_bits + 1), np.uint32)
    places = np.empty((blocks, count), np.uint32)
    padded = np.zeros(blocks * count + native.PADDING, np.uint32)
    windows = padded[: places.size].reshape(places.shape)

    def lay(part: slice) -> None:
        native.lay_views(rows.words, positions, key_bits, part.start, part.stop, places, windows)

    def sort(part: slice) -> None:
        for block in range(part.start, part.stop):
            native.sort_windows(windows[block], starts[block], places[block])

    for_each(lay, pieces(count, _ROWS_A_TASK), Options(), 0)
    for_each(sort, pieces(blocks, 1 if count > _ROWS_A_TASK else blocks), Options(), 8 * count)
    return {"positions": positions, "starts": starts, "windows": padded, "places": places}


def _ring(rows: Rows, wanted_block_bits: int) -> Numbers:
    """Return the bits of each block. The positions that vary most come first, and make the keys."""
    step = rows.alphabet.packed_bits
    blocks = min(_MOST_BLOCKS, max(1, round(rows.length * step / wanted_block_bits)))
    each = min(rows.length // blocks, _MOST_KEY_BITS // step)
    sample = rows.take(np.array(spread(len(rows), min(1024, 16 + _SAMPLED_BITS // rows.bits))))
    symbols = sample.symbols()[:, ::-1]  # From the lowest bit up.
    shares = np.array([(symbols == symbol).mean(axis=0) for symbol in range(2**step)])
    # Rounding keeps like positions in their order. Neighbours, which tend to agree, are then dealt
    # to different blocks.
    agreement = np.square(shares).sum(axis=0).round(1)
    chosen = np.argsort(agreement, kind="stable")[: blocks * each].reshape(each, blocks).T
    word, bit = np.divmod(chosen[:, :, None] * rows.alphabet.cell_bits + np.arange(step), 64)
    bits = 64 * (rows.word_count - 1 - word) + bit
    return np.ascontiguousarray(bits.reshape(blocks, -1), np.uint32)


@lru_cache(32)
def flips(keys: int, step: int) -> tuple[Numbers, Numbers]:
    """Return the masks to XOR with a key, sorted by how many positions they change.

    The second array gives, for each s, how many of the masks change fewer than s positions.

    The list ends where a probe would visit a quarter of all the keys.
    """
    changes = np.arange(keys, dtype=np.uint32)
    weights = np.bitwise_count(changes if step == 1 else (changes | changes >> 1) & 0x55555555)
    below = np.cumsum([0, *np.bincount(weights)], dtype=np.uint32)
    below = below[below <= max(1, keys // 4)]
    return np.concatenate([changes[weights == s] for s in range(len(below) - 1)]), below


def prices(rows: Rows) -> tuple[float, float, float]:
    """Return the costs of a bucket, a window and a fetched row, where a scanned row costs 1."""
    scanned = scan_seconds(rows) * 1e9
    return _BUCKET / scanned, _WINDOW / scanned, 1 + _FETCHED_ROW / scanned


def scan_seconds(rows: Rows) -> float:
    """Return the time that a scan takes for one query and one row."""
    return _SCANNED_WORD * rows.word_count * 1e-9
