"""What every question starts from: rows of one space, and which of their pairs count."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from closepair.engine.join import Batch, Numbering, Reducer, Scorer
from closepair.engine.run import Run
from closepair.options import Options
from closepair.questions.constraints import Choice, Gaps, Labels, Windows
from closepair.schemes.listed import Runs
from closepair.spaces.base import Measure, Metric, Space, Sweep

_CLUSTER_DELAY = 50  # A search takes this many times longer to set up on a cluster.


@dataclass(frozen=True, eq=False)
class Problem:
    """The pairs of a row of x with a row of y, or of two rows of x if there is no y."""

    x: Space
    y: Space | None = None
    labels: Labels | None = None  # Only rows with equal labels are paired.
    gaps: Gaps | None = None

    @property
    def other(self) -> Space:
        """The rows that j indexes."""
        return self.x if self.y is None else self.y

    @property
    def within(self) -> bool:
        return self.y is None

    @property
    def metric(self) -> Metric:
        return self.x.metric

    @property
    def pairs(self) -> int:
        """The number of pairs, ignoring labels and gaps."""
        return len(self.x) * (len(self.x) - 1) // 2 if self.y is None else len(self.x) * len(self.y)

    def between(self, i: Choice, j: Choice | None = None) -> Problem:
        """Return the problem between rows i of x and rows j of `other`, or among rows i."""
        labels = self.labels
        if labels is not None:
            labels = Labels(labels.x[i], labels.x[i] if j is None else labels.y[j])
        y = None if j is None else self.other.take(j)
        return Problem(self.x.take(i), y, labels, self.gaps and self.gaps.between(i, j))

    def batches(self, radius: float, run: Run) -> Generator[Batch, None, None]:
        """Yield the pairs within the radius, in no order. Close the generator to stop early."""
        for measure in self.measures(run):
            yield from measure.sweep(radius).batches(run)

    def fold(self, radius: float, reducer: Reducer, run: Run) -> None:
        """Add the pairs within the radius to a reducer."""
        for measure in self.measures(run):
            measure.sweep(radius).fold(run, reducer)

    def measures(self, run: Run) -> Iterator[Measure]:
        """Yield measures that together meet each pair that counts exactly once.

        They all report pairs in this problem's row numbers.
        """
        if self.labels is None or not self.pairs:
            yield self.measure(run.options)
            return
        listed, cells = self.split(run)
        yield listed
        for cell, numbering in cells:
            yield _Translated(cell.measure(run.options), cell.metric, numbering, None)

    def measure(self, options: Options) -> Measure:
        """Return the single measure of a problem that has no labels."""
        measure = self.x.against(self.y, options)
        return _Translated(measure, self.metric, None, self.gaps) if self.gaps else measure

    def split(
        self, run: Run, searches: int = 1
    ) -> tuple[Measure, Iterator[tuple[Problem, Numbering]]]:
        """Return one measure for all the small cells, and an unlabelled problem for each large one.

        The more `searches` the question makes in a cell, the larger a cell must be to repay them.
        """
        assert self.labels is not None
        few_pairs = (
            searches * self.x.few_pairs * (1 if run.options.client is None else _CLUSTER_DELAY)
        )
        windows = Windows(self.labels, self.gaps, self.within, few_pairs)
        plain = replace(self, labels=None)

        def cells() -> Iterator[tuple[Problem, Numbering]]:
            left = windows.large_pairs * self.x.scan_seconds(self.other) / self.pairs
            for i, j in windows.large_cells():
                cell = plain.between(i, j)
                left -= cell.x.scan_seconds(cell.other) / (2 if cell.within else 1)
                run.progress.later_cells = max(0.0, left)
                yield cell, Numbering(i, i if j is None else j, self.within)
            run.progress.later_cells = 0.0

        numbering, measure = windows.numbering, None
        if len(windows.listed):
            # In this order, the rows of a pair lie near each other in memory.
            y = None if self.y is None else self.y.take(numbering.y)
            measure = self.x.take(numbering.x).against(y, run.options)
        listed = _Listed(windows.listed, measure, self.x.pair_seconds)
        return _Translated(listed, self.metric, numbering, self.gaps), cells()


class _Listed(Measure):
    """Scores each of a list of pairs, so any radius takes one sweep."""

    def __init__(self, runs: Runs, measure: Measure | None, pair_seconds: float) -> None:
        self._runs, self._measure, self._pair_seconds = runs, measure, pair_seconds

    @property
    def scorer(self) -> Scorer:
        assert self._measure is not None
        return self._measure.scorer

    def sweep(self, radius: float) -> Sweep:
        if self._measure is None:
            return Sweep(radius, [])
        return Sweep(radius, [self._measure.listing(self._runs, self._pair_seconds)])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        return self.sweep(cap)


@dataclass(frozen=True, eq=False)
class _Translation:
    """Renumbers pairs as rows of a larger problem, and keeps those that its gaps allow."""

    numbering: Numbering | None
    gaps: Gaps | None

    def __call__(self, batch: Batch) -> Batch:
        batch = self.numbering(batch) if self.numbering else batch
        return batch.take(np.flatnonzero(self.gaps.allow(batch.i, batch.j))) if self.gaps else batch


class _Translated(Measure):
    """A measure whose pairs pass through a `_Translation`."""

    def __init__(
        self, measure: Measure, metric: Metric, numbering: Numbering | None, gaps: Gaps | None
    ) -> None:
        self._measure, self._metric = measure, metric
        self._translation = _Translation(numbering, gaps)

    @property
    def scorer(self) -> Scorer:
        return self._measure.scorer

    def sweep(self, radius: float) -> Sweep:
        return self._measure.sweep(radius).then(self._translation)

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        sweep = self._measure.next_sweep(proved, cap)
        if self._translation.gaps and sweep.radius >= self._metric.farthest:
            # The step may rely on seed pairs for the farthest ones, which the gaps may rule out.
            return self.sweep(sweep.radius)
        return sweep.then(self._translation)

    def estimate_seconds(self, radius: float, seconds_a_pair: float = 0) -> float:
        return self._measure.estimate_seconds(radius, seconds_a_pair)

    def seed_pairs(self, count: int) -> Batch:
        return self._translation(self._measure.seed_pairs(count))
