"""Stages: a 64-bit window on the rows, and the masks that key it.

A row of one word is its own window. From a wider row, chosen positions are packed into the
window's cells in turn, and wrap round by XOR if there are more positions than cells:

    positions 3 4 9 70 71 on four cells:    cell 0 = x[3] ^ x[71], cell 1 = x[4], ...

Each position feeds one cell, so two windows differ in no more cells than their rows do in those
positions. That is what makes both the keys and the window's own distance safe filters.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.rows import Rows, Words

Positions = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Stage:
    """The rounds on one window.

    A stage finds the pairs that agree on the positions of some mask, and differ in at most
    `allowed` of the window's positions.
    """

    window: Window
    keyed: Positions  # The positions that masks may use, rising.
    masks: Words  # On the window.
    allowed: int

    @property
    def limit(self) -> int:
        """`allowed`, in bits of the window."""
        return min(64, self.allowed * self.window.layout.cell_bits_used)

    def row_masks(self) -> Words:
        """Return the stage's masks as masks on whole rows."""
        layout = self.window.layout
        cells = layout.cells_of(self.keyed) * layout.window_cell_bits
        return layout.row_masks(self.keyed, self.masks[:, None] >> cells.astype(np.uint64) & 1)


class WindowLayout:
    """How the positions of some rows map onto words and windows."""

    def __init__(self, rows: Rows) -> None:
        self.words = rows.word_count
        self.alphabet = rows.alphabet
        self.cells_a_word = 64 // rows.alphabet.cell_bits
        self.direct = self.words == 1
        self.key_bits = rows.alphabet.symbol_bits if self.direct else rows.alphabet.packed_bits
        self.window_cell_bits = rows.alphabet.cell_bits if self.direct else self.key_bits
        self.cell_bits_used = 1 << rows.alphabet.shift if self.direct else self.key_bits
        self.cells = 64 // self.window_cell_bits

    def cells_of(self, first_part: Positions) -> Positions:
        """Return the cell that each position of a window's first part feeds."""
        return first_part if self.direct else np.arange(len(first_part)) % self.cells

    def window_masks(self, cells: Positions, keeps: NDArray[np.bool_]) -> Words:
        """Return a window mask for each row of `keeps`, which selects from the distinct `cells`."""
        each = np.uint64(2**self.key_bits - 1) << (cells * self.window_cell_bits).astype(np.uint64)
        masks: Words = (keeps * each).sum(axis=1, dtype=np.uint64)
        return masks

    def row_masks(
        self, positions: Positions, keeps: NDArray[np.generic] | None = None, bits: int = 0
    ) -> Words:
        """Return a row-wide mask for each row of `keeps`, which selects from rising `positions`.

        Without `keeps` there is one mask, of all the positions. A mask covers each position's whole
        cell, or only its low `bits` bits if that is given.
        """
        word, cell = np.divmod(positions, self.cells_a_word)
        cell_mask = np.uint64(2 ** (bits or self.alphabet.cell_bits) - 1)
        each = (cell_mask << (cell * self.alphabet.cell_bits).astype(np.uint64))[None]
        kept = each if keeps is None else each * keeps.astype(np.uint64)
        masks = np.zeros((len(kept), self.words), np.uint64)
        np.add.at(masks.T, word, kept.T)
        return masks


class Window:
    """Positions laid on the cells, one part after another. Within a part they must rise."""

    def __init__(self, layout: WindowLayout, parts: Sequence[Positions]) -> None:
        self.layout = layout
        self.positions = np.concatenate(parts)
        self.terms = None if layout.direct else self._terms(parts)

    @property
    def bits(self) -> int:
        """How many of the window's bits vary."""
        return min(len(self.positions), self.layout.cells) * self.layout.key_bits

    def support(self) -> Words:
        """Return the row-wide mask of all the positions."""
        support: Words = self.layout.row_masks(self.positions)[0]
        return support

    def _terms(self, parts: Sequence[Positions]) -> Words:
        terms, filled = [], 0
        for part in parts:
            masks = self.layout.row_masks(part, bits=self.layout.key_bits)[0]
            for word in np.flatnonzero(masks).tolist():
                mask = int(masks[word])
                terms.append((word, mask, filled % 64))
                filled += mask.bit_count()
        return np.array(terms or [(0, 0, 0)], np.uint64)
