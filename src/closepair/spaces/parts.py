"""Sets the rows with missing values apart, so that the others keep their faster methods."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbering, Numbers, Region

Flags = NDArray[np.bool_]


class Part(NamedTuple):
    """The pairs of some rows x with some rows y, or among x if y is None."""

    x: Numbers
    y: Numbers | None
    within: bool  # Whether there is only one input.

    @property
    def other(self) -> Numbers:
        return self.x if self.y is None else self.y

    @property
    def region(self) -> Region:
        return Region(range(len(self.x)), None if self.y is None else range(len(self.y)))

    @property
    def numbering(self) -> Numbering:
        return Numbering(self.x, self.other, self.within)


def split_by_gaps(x_has_gaps: Flags, y_has_gaps: Flags | None) -> tuple[Part, list[Part]]:
    """The pairs of two whole rows, and the others. Each pair is in one part."""
    x_whole, x_gappy = _numbers(~x_has_gaps), _numbers(x_has_gaps)
    if y_has_gaps is None:
        whole = Part(x_whole, None, True)
        others = [Part(x_gappy, x_whole, True), Part(x_gappy, None, True)]
    else:
        y_all = np.arange(len(y_has_gaps), dtype=np.uint32)
        whole = Part(x_whole, _numbers(~y_has_gaps), False)
        others = [Part(x_whole, _numbers(y_has_gaps), False), Part(x_gappy, y_all, False)]
    return whole, [part for part in others if part.region.pairs]


def _numbers(flags: Flags) -> Numbers:
    return np.flatnonzero(flags).astype(np.uint32)
