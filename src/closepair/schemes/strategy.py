"""What the searches ask of a method. `Planner` answers for all but `Decode`."""

from __future__ import annotations

from typing import Protocol

from closepair.engine.scheme import Scheme


class Strategy(Protocol):
    """Chooses the schemes for one join. No radius that it is given is above the rows' length."""

    def scheme(self, radius: int) -> Scheme:
        """A scheme for exactly this radius."""

    def next_step(self, proved: int, cap: int) -> Scheme:
        """The next scheme of a search for the closest pairs, with a radius in (proved, cap].

        All pairs within `proved` are known (it starts at -1), and the answer lies within `cap`.
        """

    def estimate_seconds(self, radius: int) -> float:
        """Roughly the seconds of `scheme(radius)`. A step is dropped for a cheaper one on this."""
