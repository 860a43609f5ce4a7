"""Lets a search tell its running tasks to stop, or to report only nearer pairs."""

from __future__ import annotations

import math
from typing import Any

from closepair.engine import _native
from closepair.engine.join import ANY_ROW, Join


class Control(_native.Control):
    """The threads of a search share one Control. Each bundle on a cluster has its own."""

    def __init__(self, filter_radius: int | None = None, renumbered: bool = False) -> None:
        """Give `filter_radius` if the kernels' distance is only a filter, and not the score.

        The kernels then keep that radius, whatever `want` is told. If the rows are `renumbered`,
        the kernels' i is not the answer's, so they ignore `last_i`.
        """
        super().__init__()
        self.radius = math.inf  # In the measure's distance.
        self._filter_radius, self._renumbered = filter_radius, renumbered

    def want(self, radius: float, last_i: int) -> None:
        """Report pairs nearer than `radius`, and those at it whose i is at most `last_i`."""
        self.radius = radius
        if self._filter_radius is not None:
            super().want(self._filter_radius, ANY_ROW)
        else:
            super().want(int(radius), ANY_ROW if self._renumbered else last_i)


def control_settings(join: Join[Any], radius: int) -> tuple[int | None, bool]:
    """Return the arguments of the Control for a scheme with this radius."""
    return radius if join.scorer else None, bool(join.numbering or join.then)
