"""What the searches ask of a measure."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join, Tally
from closepair.engine.run import Run
from closepair.engine.scheme import Scheme


class Sweep:
    """Schemes that between them find every pair within `radius`, each pair once."""

    def __init__(self, radius: float, parts: Iterable[tuple[Join[Any], Scheme]]) -> None:
        self.radius = radius
        self._parts = [(join, scheme) for join, scheme in parts if join.pairs]
        self.schemes = [scheme for _, scheme in self._parts]
        self.failure = max((scheme.failure for scheme in self.schemes), default=0.0)

    def batches(self, run: Run) -> Generator[Batch, None, None]:
        for join, scheme in self._in_turn(run):
            yield from run.batches(join, scheme, self.radius)

    def fold(
        self,
        run: Run,
        tally: Tally,
        reach: float | None = None,
        until: Callable[[float], bool] = lambda _: False,
    ) -> bool:
        """As `Run.fold` does for one scheme."""
        reach = self.radius if reach is None else reach
        return all(
            run.fold(join, scheme, tally, reach=reach, until=until)
            for join, scheme in self._in_turn(run)
        )

    def _in_turn(self, run: Run) -> Iterator[tuple[Join[Any], Scheme]]:
        for number, part in enumerate(self._parts):
            run.progress.later = sum(scheme.seconds for scheme in self.schemes[number + 1 :])
            yield part


class Measure(ABC):
    """The pairs of one input, or of two, and how they are scored.

    A score is what the user is shown. Its distance is what the searches order by: 0 or more, and
    lower for a better pair. Every radius is such a distance.
    """

    farthest: float  # No wanted pair is farther apart.
    own_score: np.generic = np.uint32(0)  # Of a row with a copy of itself.
    only_copies_at_zero = False  # Whether distinct rows always lie some distance apart.

    @property
    def distances(self) -> Callable[[NDArray[Any]], NDArray[Any]]:
        """From scores to distances. It travels to a cluster's workers, so it holds no rows."""
        return np.asarray

    @abstractmethod
    def sweep(self, radius: float) -> Sweep:
        """For exactly this radius."""

    @abstractmethod
    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """A step towards the closest pairs, with a radius in (proved, cap].

        All pairs within `proved` are known, and the answer lies within `cap`. The sweep is run
        with the cap as its reach, which falls as pairs come in.
        """

    def quote(self, radius: float) -> float:
        """Roughly the seconds of `sweep(radius)`. A step is dropped for a cheaper one on this."""
        return math.inf

    def glimpse(self, count: int) -> Batch:
        """Up to so many good pairs that cost little to find. They give the cap a start."""
        return Batch.concatenate([])
