"""Sets some rows apart, such as those with gaps, so that the others keep their faster methods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbering, Numbers, Region

Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Part:
    """The pairs of some rows x with some rows y, or among x if y is None."""

    x: Numbers
    y: Numbers | None
    within: bool  # Whether there is only one input.

    @classmethod
    def of_all(cls, x_rows: int, y_rows: int | None) -> Part:
        y = None if y_rows is None else np.arange(y_rows, dtype=np.uint32)
        return cls(np.arange(x_rows, dtype=np.uint32), y, y is None)

    @property
    def other(self) -> Numbers:
        return self.x if self.y is None else self.y

    @property
    def region(self) -> Region:
        return Region(range(len(self.x)), None if self.y is None else range(len(self.y)))

    @property
    def numbering(self) -> Numbering:
        return Numbering(self.x, self.other, self.within)


def set_apart(x_is_odd: Flags, y_is_odd: Flags | None) -> tuple[Part, list[Part]]:
    """Return the part with the pairs of two usual rows, and the parts with the other pairs.

    The flags mark the odd rows. Each pair is in exactly one part.
    """
    x_usual, x_odd = _numbers(~x_is_odd), _numbers(x_is_odd)
    if y_is_odd is None:
        usual = Part(x_usual, None, True)
        others = [Part(x_odd, x_usual, True), Part(x_odd, None, True)]
    else:
        y_all = np.arange(len(y_is_odd), dtype=np.uint32)
        usual = Part(x_usual, _numbers(~y_is_odd), False)
        others = [Part(x_usual, _numbers(y_is_odd), False), Part(x_odd, y_all, False)]
    return usual, [part for part in others if part.region.pairs]


def _numbers(flags: Flags) -> Numbers:
    return np.flatnonzero(flags).astype(np.uint32)
