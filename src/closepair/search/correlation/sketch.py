"""Pearson's r as a Light Bulb problem: a row's sketch is the signs of its random projections.

A Gaussian direction separates two unit vectors with chance arccos(r) / pi. So at r = 0.9 two
sketches of 256 bits differ in Binomial(256, 0.144): 37 on average, and more than 66 less than once
in a million. A pair is lost if it lies beyond the radius or if the search misses it, and the two
chances add up to the stated failure. A stronger pair is lost less often.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Join, Scheme, Task
from closepair.engine.worker import Worker
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes.planner import Planner
from closepair.search import binomial
from closepair.search.correlation.copies import Groups
from closepair.search.correlation.parallel import for_each, pieces
from closepair.search.correlation.question import (
    Floor,
    Question,
    SeriesJoin,
    checked_batches,
    question_of,
)
from closepair.search.problem import strategy_for

_ROUNDING = 1e-4  # Far above the chance that single precision flips the sign of a projection.
_COLUMNS_AT_ONCE = 1024
_BLOCK_CELLS = 1 << 18


def differing(strength: float) -> float:
    """The chance that one bit of two sketches differs."""
    return math.acos(strength) / math.pi + _ROUNDING


@dataclass(frozen=True)
class Sketch:
    """A way to find the pairs with a strength of `floor` or more."""

    floor: float
    bits: int
    radius: int
    seconds: float


@dataclass(frozen=True)
class Checked:
    """A task of a Hamming search whose pairs are checked on the thread that finds them."""

    task: Task
    floor: Floor

    @property
    def seconds(self) -> float:
        return self.task.seconds

    def run(self, worker: Worker) -> None:
        def check(batch: Batch) -> None:
            i, j, _ = batch.take(question_of(worker).pairing.allowed(batch.i, batch.j))
            for true_pairs in checked_batches(worker, i, j, self.floor):
                emit(true_pairs)

        emit, worker.emit = worker.emit, check
        try:
            self.task.run(worker)
        finally:
            worker.emit = emit

    def split(self) -> list[Checked]:
        return [Checked(part, self.floor) for part in self.task.split()]


def sketch_schemes(
    question: Question, sketch: Sketch, floor: Floor, options: Options
) -> Iterator[tuple[SeriesJoin, Scheme]]:
    """One search for each sign. Pairs below the sketch's floor count if they reach `floor`."""
    pairing = question.pairing
    directions = _directions(question.length, sketch.bits, options.seed)
    x = _sketched(pairing.x, directions, options)
    y = None if pairing.within else _sketched(pairing.y, directions, options)
    del directions

    differ = differing(sketch.floor)
    spread = binomial.spread(sketch.bits, differ)[: sketch.radius + 1]
    tail = binomial.beyond(sketch.bits, differ, sketch.radius)
    options = replace(options, failure=options.failure - tail)
    for sign in question.signs:
        other = y if sign > 0 else (y or x).complement()
        join = SeriesJoin(x, other, mirrored=sign < 0 and y is None, question=question)
        scheme = _hamming_scheme(join, sketch, spread, options)
        tasks = (Checked(task, floor) for task in scheme.tasks)
        failure = max(tail + scheme.failure, math.ulp(0))
        yield join, replace(scheme, name=f"sketch+{scheme.name}", failure=failure, tasks=tasks)


def _hamming_scheme(
    join: Join, sketch: Sketch, spread: binomial.Chances, options: Options
) -> Scheme:
    if options.method == "decode" or not isinstance(options.method, str):
        return strategy_for(join, options).scheme(sketch.radius)
    return Planner(join, options).scheme(sketch.radius, spread)


def _directions(length: int, bits: int, seed: int) -> NDArray[np.float32]:
    # The extra words keep these apart from data that the caller drew with the same seed.
    rng = np.random.default_rng([seed, length, bits, 2])
    directions = np.empty((length, bits), np.float32)
    for part in pieces(length, _COLUMNS_AT_ONCE):
        rng.standard_normal(out=directions[part], dtype=np.float32)
    return directions


def _sketched(groups: Groups, directions: NDArray[np.float32], options: Options) -> Rows:
    length, bits = directions.shape
    packed = np.empty((len(groups), bits // 8), np.uint8)

    def sketch(part: slice) -> None:
        unit = partial(groups.rows.unit32, groups.firsts[part])
        sums = sum(unit(columns) @ directions[columns] for columns in blocks)
        packed[part] = np.packbits(sums > 0, axis=1)

    blocks = pieces(length, _COLUMNS_AT_ONCE)
    # Enough rows for a fast product, but few enough that Ctrl-C is soon heard.
    rows = min(_BLOCK_CELLS // max(bits, min(length, _COLUMNS_AT_ONCE)), 2**33 // directions.size)
    for_each(sketch, pieces(len(groups), rows), options, 16 * _BLOCK_CELLS)
    return Rows.from_bytes(packed)
