"""The exact scan of any pairs of genotypes, cut into pieces that fit in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from closepair.engine.join import Numbers
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.schemes.listed import every_pair
from closepair.schemes.scan import SLICE_ROWS
from closepair.spaces.base import Later, SweepPart
from closepair.spaces.parts import Part
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.counting import Counting
from closepair.spaces.pearson.genotypes import Genotypes
from closepair.spaces.pearson.scorer import Scorer

_BYTES_A_PERSON = 2.5  # In each row, while the scan's copies of it are made.
_MOST_BYTES = 2e9
_SAMPLED_ROWS = 16 * SLICE_ROWS


class Scans:
    def __init__(self, scorer: Scorer, options: Options) -> None:
        self.scorer, self._options, self._people = scorer, options, scorer.x.length
        self._row_bytes = _BYTES_A_PERSON * (self._people + 64)
        self._sampled = lru_cache(2)(self._sample_of)

    def seconds(self, part: Part, radius: float) -> float:
        """Estimate the time to scan the part, from a sample of its rows."""
        if not part.region.pairs:
            return 0
        if self._is_listed(part):
            return part.region.pairs * prices.screen(self._people)
        sample, counting = self._sampled(part)
        scanning = counting.seconds(radius) * part.region.pairs / sample.region.pairs
        if sample is part:  # All its rows are laid out already.
            return scanning
        return scanning + part.region.rows * prices.lay_out(self._people)

    def parts(self, part: Part, radius: float) -> Iterator[SweepPart]:
        if not part.region.pairs:
            return
        if self._is_listed(part):
            yield every_pair(
                part.numbering, part.y is None, self.scorer, prices.screen(self._people)
            )
        elif max(len(part.x), len(part.other)) <= self._most_rows(part, _SAMPLED_ROWS):
            yield self._sampled(part)[1].scheme(radius)
        else:
            yield Later(self.estimate(part, radius), lambda: self._in_pieces(part, radius))

    def estimate(self, part: Part, radius: float) -> Scheme:
        """Return a scheme without tasks, which stands for the scan in a plan."""
        memory = min(_MOST_BYTES, part.region.rows * self._row_bytes) / self._options.lanes
        seconds, pairs = self.seconds(part, radius), part.region.pairs
        return Scheme(name="scan", seconds=seconds, candidates=pairs, memory=int(memory), tasks=())

    def _most_rows(self, part: Part, wanted: float) -> int:
        """Return how many rows of either side one piece may hold, up to `wanted`."""
        if not self._options.affords(4 * min(wanted, part.region.rows) * self._row_bytes):
            wanted = min(wanted, self._options.budget / 4 / self._row_bytes)
        return max(2, int(min(wanted, _MOST_BYTES / self._row_bytes)))

    def _sample_of(self, part: Part) -> tuple[Part, Counting]:
        most = self._most_rows(part, _SAMPLED_ROWS)
        if max(len(part.x), len(part.other)) > most:
            x, y = (side[:: math.ceil(len(side) / most)] for side in (part.x, part.other))
            part = Part(x, None if part.y is None else y, part.within)
        return part, Counting(part, self.scorer)

    def _in_pieces(self, part: Part, radius: float) -> Iterator[SweepPart]:
        """Scan in pieces of similar allele frequency, so that the bounds skip most of the work."""
        scorer, most = self.scorer, self._most_rows(part, np.inf)
        xs = _by_frequency(scorer.x, scorer.x_rows, part.x, most)
        ys = xs if part.y is None else _by_frequency(scorer.y, scorer.y_rows, part.y, most)
        for number, x in enumerate(xs):
            for y in ys[number:] if part.y is None else ys:
                piece = Part(x, None if y is x else y, part.within)
                if piece.region.pairs:
                    yield Counting(piece, scorer).scheme(radius)

    def _is_listed(self, part: Part) -> bool:
        """Return whether to list the pairs: a few queries do not repay laying out many rows."""
        region, people = part.region, self._people
        is_cheaper = region.pairs * prices.screen(people) < region.rows * prices.lay_out(people)
        return is_cheaper and region.rows > _SAMPLED_ROWS


def _by_frequency(rows: Genotypes, rows_of: Numbers, numbers: Numbers, most: int) -> list[Numbers]:
    zeros, ones, twos = rows.counts.take(rows_of[numbers], axis=0).T
    numbers = numbers[np.argsort(ones + 2 * np.minimum(zeros, twos), kind="stable")]
    count = math.ceil(len(numbers) / most)
    return [numbers[part] for part in pieces(len(numbers), math.ceil(len(numbers) / count))]
