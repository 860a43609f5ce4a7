"""A random sample of the real rows, and what it shows about them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import ANY_ROW, Batch, Join, Region
from closepair.engine.worker import Worker
from closepair.locks import cached_property
from closepair.rows import Rows
from closepair.schemes.windows import WindowLayout

_CELLS_FOR_WEIGHTS = 1 << 18
_ENOUGH_PAIRS = 100
_COPIES_IN_SAMPLE = 8
_MOST_SAMPLED_WORDS = 1 << 19


class Profile:
    """A position is named by where it lies: word * cells a word + cell, from the low end."""

    def __init__(self, join: Join, seed: int) -> None:
        self.join = join
        self.layout = WindowLayout(join.x)
        rng = np.random.default_rng(seed)
        # About ten sampled pairs then stand for one pair a row, where costs begin to matter.
        wanted = math.ceil(256 + 4 * math.sqrt(max(len(join.x), len(join.other))))
        wanted = min(wanted, max(32, _MOST_SAMPLED_WORDS // join.x.word_count))

        def draw(rows: Rows) -> Rows:
            return rows.take(rng.choice(len(rows), min(len(rows), wanted), replace=False))

        self.sample = Join(draw(join.x), None if join.y is None else draw(join.y))
        self.scale = join.region.pairs / max(1, self.sample.pairs)  # Pairs per sampled pair.

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """For each position, -log2 of the chance that the two rows of a pair agree there."""
        x = _frequencies(self.sample.x)
        agree = (x * (x if self.sample.y is None else _frequencies(self.sample.y))).sum(axis=0)
        most = self.join.x.alphabet.symbol_bits
        weights: NDArray[np.float64] = -np.log2(np.clip(agree, 2.0**-most, 1))
        return weights

    @cached_property
    def varying(self) -> NDArray[np.intp]:
        """The positions worth keying on. Leaving one out only hides differences."""
        return np.flatnonzero(self.weights > 0)

    @property
    def shows_copies(self) -> bool:
        """Whether an input holds enough identical rows to make about a pair for every row."""
        for rows in (self.sample.x, self.sample.y):
            if rows:
                sizes = np.bincount(native.first_identical(rows.words))
                if (sizes * (sizes - 1) // 2).sum() >= _COPIES_IN_SAMPLE:
                    return True
        return False

    def pairs_within(self, radius: int) -> float:
        """Estimate how many pairs of the whole join are this close."""
        control = Control()
        control.want(radius, ANY_ROW)
        found: list[Batch] = []
        worker = Worker(self.sample, control, 0, found.append)
        whole, rows = self.sample.region, 128
        while True:  # Close pairs cost time, so stop as soon as enough are seen.
            found.clear()
            region = Region(whole.x[:rows], whole.y and whole.y[:rows])
            worker.scan(region)
            count = sum(batch.size for batch in found)
            if count >= _ENOUGH_PAIRS or region == whole:
                return count * self.join.pairs / max(1, region.pairs)
            rows *= 4


def _frequencies(rows: Rows) -> NDArray[np.float64]:
    """Return how often each symbol stands at each position, in the shape (symbols, positions)."""
    alphabet = rows.alphabet
    words = rows.words[: max(32, _CELLS_FOR_WEIGHTS // (64 * rows.word_count))]
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, bitorder="little")
    symbols = bits[:, :: alphabet.cell_bits]
    for bit in range(1, alphabet.symbol_bits):
        symbols = symbols | bits[:, bit :: alphabet.cell_bits] << np.uint8(bit)
    counts = [
        (symbols == symbol).view(np.uint8).sum(axis=0, dtype=np.uint16)
        for symbol in range(len(alphabet.codewords))
    ]
    return np.divide(counts, max(1, len(words)), dtype=np.float64)
