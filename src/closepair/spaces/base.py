"""The interface that the questions use, whatever kind of rows a space holds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join, Numbers, Reducer, Scorer
from closepair.engine.run import Run
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.rows import Indices
from closepair.schemes.listed import Runs, listed_scheme

if TYPE_CHECKING:
    from typing_extensions import Self


_NO_DISTANCE = np.uint32(0)


@dataclass(frozen=True)
class Metric:
    """How a score is read.

    A score is what the user is shown. Its distance is what the questions order by: 0 or more, and
    lower for a better pair. Every radius is such a distance.
    """

    name: str
    farthest: float  # No wanted pair is farther apart.
    own_score: np.generic = _NO_DISTANCE  # The score of a row with a copy of itself.
    distances: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray  # Of scores. It must pickle.
    only_copies_at_zero: bool = False  # Whether distinct rows always lie some distance apart.

    @property
    def is_similarity(self) -> bool:
        """Whether a higher score is better."""
        return bool(self.own_score)


class Space(ABC):
    """Rows of one kind, with the way that a pair of them is scored."""

    can_estimate_seconds = False  # Whether its measures can tell what a sweep would cost.
    setting_up_seconds = 1e-3  # The rough time to set up one search.

    @property
    @abstractmethod
    def metric(self) -> Metric: ...

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, rows: Indices | slice) -> Self:
        """Return a space of only these rows, numbered from 0."""

    @abstractmethod
    def first_copies(self) -> Numbers:
        """Return, for each row, the lowest row that scores as it does against every other."""

    @abstractmethod
    def against(self, other: Any, options: Options) -> Measure:
        """Return the measure of these rows against another space, or else each other."""

    def scan_seconds(self, other: Any) -> float:
        """Estimate the time to compare each of these rows with each of the other's."""
        return len(self) * len(other) * self.pair_seconds

    @property
    def few_pairs(self) -> int:
        """The number of pairs that can be scored one by one in the time to set up a search."""
        return int(self.setting_up_seconds / self.pair_seconds)

    @property
    @abstractmethod
    def pair_seconds(self) -> float:
        """Roughly the time to score one listed pair."""

    def is_worth_merging(self, other: Any, radius: float, options: Options) -> bool:
        """Whether a search within the radius should first find the copies, and search them once."""
        return True


class Later(NamedTuple):
    """Parts of a sweep that take much memory, and so are made only when their turn comes."""

    estimate: Scheme  # A scheme without tasks, which has the total price of the parts.
    make: Callable[[], Iterable[SweepPart]]


SweepPart = tuple[Join[Any], Scheme] | Later
Step = Callable[[Batch], Batch]


class Sweep:
    """Schemes that between them find every pair within `radius`, each pair once."""

    def __init__(self, radius: float, parts: Iterable[SweepPart]) -> None:
        self.radius = radius
        self._parts = [part for part in parts if isinstance(part, Later) or part[0].pairs]
        self.schemes = [p.estimate if isinstance(p, Later) else p[1] for p in self._parts]
        self.failure = max((scheme.failure for scheme in self.schemes), default=0.0)

    def then(self, step: Step) -> Sweep:
        """Return this sweep with a further step for its scored pairs. The step must pickle."""
        return Sweep(self.radius, [followed_by(part, step) for part in self._parts])

    def batches(self, run: Run) -> Generator[Batch, None, None]:
        for join, scheme in self._in_turn(run):
            yield from run.batches(join, scheme, self.radius)

    def fold(
        self,
        run: Run,
        reducer: Reducer,
        reach: float | None = None,
        until: Callable[[float], bool] = lambda _: False,
    ) -> bool:
        """Add the pairs to a reducer, as `Run.fold` does for one scheme."""
        reach = self.radius if reach is None else reach
        return all(
            run.fold(join, scheme, reducer, reach=reach, until=until)
            for join, scheme in self._in_turn(run)
        )

    def _in_turn(self, run: Run) -> Iterator[tuple[Join[Any], Scheme]]:
        for number, part in enumerate(self._parts):
            left = self.schemes[number].seconds
            later = sum(scheme.seconds for scheme in self.schemes[number + 1 :])
            for join, scheme in _made(part):
                left = max(0.0, left - scheme.seconds)
                run.progress.rest_of_sweep = later + left
                yield join, scheme


def _made(part: SweepPart) -> Iterator[tuple[Join[Any], Scheme]]:
    if not isinstance(part, Later):
        yield part
        return
    for inner in part.make():
        yield from _made(inner)


def followed_by(part: SweepPart, step: Step) -> SweepPart:
    if isinstance(part, Later):
        return Later(part.estimate, lambda: (followed_by(inner, step) for inner in part.make()))
    join, scheme = part
    return replace(join, then=_Chain(join.then, step)), scheme


@dataclass(frozen=True)
class _Chain:
    first: Step | None
    second: Step

    def __call__(self, batch: Batch) -> Batch:
        return self.second(self.first(batch) if self.first else batch)


class Measure(ABC):
    """The ways to meet the close pairs of one input, or of two."""

    @property
    @abstractmethod
    def scorer(self) -> Scorer:
        """Scores any pairs of these rows. It must pickle, since it travels to a cluster."""

    @abstractmethod
    def sweep(self, radius: float) -> Sweep:
        """Return the sweep that finds every pair within this radius."""

    @abstractmethod
    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """Return the next step towards the closest pairs, with a radius in (proved, cap].

        All pairs within `proved` are known, and the answer lies within `cap`. The sweep is run
        with the cap as its reach, which falls as pairs come in.
        """

    def listing(self, runs: Runs, pair_seconds: float) -> SweepPart:
        """Return a part that scores just the pairs of these runs, at any radius."""
        return listed_scheme(runs, self.scorer, pair_seconds)

    def estimate_seconds(self, radius: float, seconds_a_pair: float = 0) -> float:
        """Estimate the time of `sweep(radius)`, with what the caller spends on each pair."""
        return math.inf

    def seed_pairs(self, count: int) -> Batch:
        """Return up to `count` good pairs that are cheap to find, to give a top k its first cap."""
        return Batch.concatenate([])
