"""The interface between a search and its method. `Planner` serves all methods but `Decode`."""

from __future__ import annotations

from typing import Protocol

from closepair.engine.scheme import Scheme


class Strategy(Protocol):
    """Chooses the schemes for one join. No radius that it is given is above the rows' length."""

    def scheme(self, radius: int) -> Scheme:
        """Return a scheme for exactly this radius."""

    def next_step(self, proved: int, cap: int) -> Scheme:
        """Return the next scheme of a closest-pairs search, with a radius in (proved, cap].

        All pairs within `proved` are known (it starts at -1), and the answer lies within `cap`.
        """

    def estimate_seconds(self, radius: int) -> float:
        """Estimate the seconds of `scheme(radius)`.

        A search uses this to decide whether to abandon its current step for a cheaper one.
        """
