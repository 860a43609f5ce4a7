"""Collects pairs of groups as real pairs: all that reach a threshold, or the strongest k."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from closepair.errors import LimitError
from closepair.options import Options
from closepair.search.correlation.copies import Pairing, Scored
from closepair.search.correlation.question import Floor

BYTES_A_PAIR = 80  # At the peak, while the pairs are sorted.


class Above:
    """Every pair that it is given, ordered by (i, j)."""

    def __init__(self, pairing: Pairing, floor: float, options: Options) -> None:
        self.floor = Floor(floor)
        self._pairing, self._options = pairing, options
        self._parts: list[Scored] = []
        self._count = 0

    def add(self, pairs: Scored) -> None:
        for portion in self._pairing.portions(pairs):
            for real in self._pairing.expand(portion):
                self._parts.append(real)
                self._count += len(real.r)
                if not self._options.affords(self._count * BYTES_A_PAIR):
                    raise LimitError(self._too_many())

    def pairs(self) -> Scored:
        pairs = Scored.concatenate(self._parts)
        self._parts.clear()
        return pairs.take(np.argsort(_row_order(pairs)))

    def _too_many(self) -> str:
        groups = max(self._pairing.x, self._pairing.y, key=lambda side: side.sizes.max())
        largest = groups.sizes.argmax()
        copies = f" Row {groups.firsts[largest]:,} has {groups.sizes[largest] - 1:,} copies."
        return (
            f"at least {self._count:,} pairs reach a correlation of {self.floor.value:.4g}, too "
            f"many for the memory budget of {self._options.budget / 1e6:,.0f} MB."
            f"{copies if groups.sizes[largest] > 100 else ''} "
            "Raise the threshold, or ask for the top k"
        )


class Strongest:
    """The first k pairs in the order (-|r|, i, j). A pair may be added more than once."""

    def __init__(self, pairing: Pairing, k: int) -> None:
        self.floor = Floor(0.0)
        self._pairing, self._k = pairing, k
        self._parts: list[Scored] = []
        self._pending = 0

    def add(self, pairs: Scored) -> None:
        for portion in self._pairing.portions(pairs.take(np.argsort(-np.abs(pairs.r)))):
            strong = portion.take(np.abs(portion.r) >= self.floor.value)
            for real in self._pairing.expand(strong, self._k):
                self._parts.append(real)
                self._pending += len(real.r)
                if 2 * self._pending >= self._k:
                    self.pairs()

    def pairs(self) -> Scored:
        pairs = Scored.concatenate(self._parts)
        pairs = pairs.take(np.unique(_row_order(pairs), return_index=True)[1])
        best = pairs.take(np.argsort(-np.abs(pairs.r), kind="stable")[: self._k])
        self._parts, self._pending = [best], 0
        if len(best.r) == self._k:
            self.floor.value = abs(float(best.r[-1]))
        return best


def _row_order(pairs: Scored) -> NDArray[np.uint64]:
    keys: NDArray[np.uint64] = pairs.i.astype(np.uint64) << 32 | pairs.j.astype(np.uint64)
    return keys
