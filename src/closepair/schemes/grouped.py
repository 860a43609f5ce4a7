"""Probes for weak correlation: short keys, and the bit-sliced scan inside the groups.

A pair that agrees in 65% of its bits shares a 6-bit key once in 13 rounds, and a round holds a 64th
of all pairs. Groups that large suit the scan, which here reads only a few words of each row. Pairs
that are close in those are measured in full.

A probe states no chance of missing a pair. It is for a search that has a sweep to fall back on.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.control import Control
from closepair.engine.join import ANY_ROW, BATCH_PAIRS, Batch, Join, Numbers, Region
from closepair.engine.scheme import Scheme
from closepair.engine.worker import Worker
from closepair.rows import Rows
from closepair.schemes import binomial, costs
from closepair.schemes.profile import Profile
from closepair.schemes.scan import PREPARE_WORD, SLICE_ROWS, SLICE_WORD

_KEY_BITS = range(2, 15)
_SCANNED_WORDS = (1, 2, 3, 4, 6, 8)
_GROUP_ROW = 150 * costs.NANO  # To compute a row's key, sort it, and fetch its words.
_GROUP_CALL = 600e-6
_MEASURE_PAIR = 300 * costs.NANO
_TASK_SECONDS = 0.5
_SURPRISE = 10  # A round is given up once this many times the expected pairs have passed.
BYTES_A_ROW = 32 + 16 * max(_SCANNED_WORDS)


@dataclass(frozen=True)
class Shape:
    key_bits: int
    words: int  # How many words of each row are scanned.
    allowed: int  # The most bits in which those words may differ.
    passing: float  # Pairs that a round measures in full.
    seconds: float  # Of a round.
    finds: float  # The chance that a round finds the pair.

    @property
    def seconds_to_find(self) -> float:
        return self.seconds / self.finds


def best_shape(profile: Profile, distance: int) -> Shape | None:
    """Return the shape that soonest finds a pair this far apart.

    Return None if the rows are too short, or if their bits are far from evenly 0 and 1.
    """
    join, speeds = profile.join, costs.speeds()
    bits, rows = join.x.length, len(join.x) if join.upper else join.region.rows
    weight = float(profile.weights.sum()) / bits
    if weight < 0.9:
        return None
    differ, shapes = distance / bits, []
    # The chance of at most k differences in the scanned bits, for each k: first for a random pair,
    # then for the pair that is sought.
    chances = {
        words: [binomial.spread(64 * words, p).cumsum() for p in (1 - 2**-weight, differ)]
        for words in _SCANNED_WORDS
        if 64 * (words + 1) <= bits  # The key comes from another word.
    }
    for key_bits, (words, (passing, sought)) in product(_KEY_BITS, chances.items()):
        groups = 2 ** (key_bits * weight)
        met, queries = join.pairs / groups, min(len(join.x), len(join.other))
        wasted = queries * speeds.slice_rows / 2  # In part-filled slices.
        grouping = rows * (_GROUP_ROW + words * SLICE_WORD) + queries * words * PREPARE_WORD
        scanning = (met + wasted) * words * speeds.scan_word + groups * _GROUP_CALL
        seconds = 4 * costs.TASK + grouping + scanning + met * passing * _MEASURE_PAIR
        finds = (1 - differ) ** key_bits * sought + 1e-300
        allowed = int((seconds / finds).argmin())
        shapes.append(
            Shape(
                key_bits, words, allowed, met * passing[allowed], seconds[allowed], finds[allowed]
            )
        )
    return min(shapes, key=lambda shape: shape.seconds_to_find, default=None)


def probe(join: Join, shape: Shape, radius: int, seconds: float, seed: int) -> Scheme:
    """Return a scheme with enough rounds to take about this many seconds."""
    rounds = math.ceil(seconds / shape.seconds)
    whole_words = range(1 if join.x.bits % 64 else 0, join.x.word_count)

    def tasks() -> Iterator[_Round]:
        rng = np.random.default_rng(seed)
        for _ in range(rounds):
            first = int(rng.choice(whole_words[: len(whole_words) - shape.words + 1]))
            scanned = range(first, first + shape.words)
            keyed = int(rng.choice([word for word in whole_words if word not in scanned]))
            mask = sum(1 << bit for bit in rng.choice(64, shape.key_bits, replace=False).tolist())
            whole = _Round(shape, keyed, mask, scanned, shape.seconds)
            yield from whole.split() if shape.seconds > _TASK_SECONDS else [whole]

    return Scheme(
        name="sample",
        radius=radius,
        failure=1.0,
        rounds=rounds,
        seconds=rounds * shape.seconds,
        candidates=rounds * join.pairs / 2**shape.key_bits,
        memory=BYTES_A_ROW * join.region.rows,
        tasks=tasks(),
    )


@dataclass(frozen=True)
class _Round:
    shape: Shape
    keyed_word: int
    mask: int
    scanned_words: range  # They are adjacent, so they are fetched in one piece.
    seconds: float
    first_key: int = 0  # The task takes every `key_step`-th key from this one on.
    key_step: int = 1

    def run(self, worker: Worker) -> None:
        join, control = worker.join, Control()
        i, x_starts, x_rows = x = self._grouped(join.x)
        j, y_starts, y_rows = x if join.y is None else self._grouped(join.y)
        room = _SURPRISE * self.shape.passing + BATCH_PAIRS

        def take(batch: Batch) -> None:
            nonlocal room
            self._report(worker, i.take(batch.i), j.take(batch.j))
            if (room := room - batch.size) < 0:
                # These words are far from random. Another round may draw better ones.
                control.stop()

        control.want(self.shape.allowed, ANY_ROW)
        scanner = Worker(Join(x_rows, None if join.y is None else y_rows), control, 0, take)
        # With complements, a pair meets under a key and again under that key's complement.
        key_bits = self.shape.key_bits - 1 if join.mirrored else self.shape.key_bits
        for key in range(self.first_key, 2**key_bits, self.key_step):
            a, b = range(*x_starts[key : key + 2]), range(*y_starts[key : key + 2])
            if join.y is None:  # The part-filled slice then comes first, where few queries meet it.
                b = range(max(0, b.start - -len(b) % SLICE_ROWS), b.stop)
            if a and b and not worker.control.stopped:
                scanner.scan(Region(a, b))
        worker.candidates += scanner.candidates

    def split(self) -> list[_Round]:
        half = replace(self, key_step=2 * self.key_step, seconds=self.seconds / 2)
        return [half, replace(half, first_key=self.first_key + self.key_step)]

    def _grouped(self, rows: Rows) -> tuple[Numbers, NDArray[np.intp], Rows]:
        """Return this task's rows sorted by key, where each key starts, and their scanned words."""
        terms = np.array([[self.keyed_word, self.mask, 0]], np.uint64)
        keys = native.project(rows.words, terms).astype(np.uint16)
        order = keys.argsort(kind="stable")
        if self.key_step > 1:
            order = order[keys.take(order) % self.key_step == self.first_key]
        starts = keys.take(order).searchsorted(np.arange(2**self.shape.key_bits + 1))
        scanned = rows.words[:, self.scanned_words.start : self.scanned_words.stop]
        pieces = scanned.view(f"V{8 * self.shape.words}")[:, 0][order]
        words = pieces.view(np.uint64).reshape(len(order), self.shape.words)
        return order.astype(np.uint32), starts, Rows(words, 64 * self.shape.words)

    def _report(self, worker: Worker, i: Numbers, j: Numbers) -> None:
        join = worker.join
        if join.upper:
            i, j = np.minimum(i, j), np.maximum(i, j)
        distances = native.differing_bits(join.x.words, join.other.words, i, j)
        is_wanted = (distances <= worker.control.radius) & ((i != j) | (not join.upper))
        if is_wanted.any():
            worker.report(Batch(i, j, distances).take(is_wanted))
