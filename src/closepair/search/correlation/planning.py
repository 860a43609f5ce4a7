"""Chooses the length of a sketch, or the matrix product, from a sample of the real correlations.

A short sketch is quick to make and to search, but lets through strangers, which must be checked.
"""

from __future__ import annotations

import math

import numpy as np

from closepair.engine.join import Join
from closepair.errors import LimitError
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes import costs
from closepair.schemes.scan import scan_seconds
from closepair.search import binomial
from closepair.search.correlation import prices
from closepair.search.correlation.copies import Scored
from closepair.search.correlation.product import multiplied
from closepair.search.correlation.question import Question
from closepair.search.correlation.sketch import Sketch, differing

_LENGTHS = (64, 128, 192, 256, 384, 512, 768, 1024, 2048)
_SAMPLED_ROWS = 512
_SAMPLED_CELLS = 1 << 22
_BINS = 128  # Of the angle between two rows.
_KEY_BITS = np.arange(1, 41)
_FILTER_PASSES = 0.7  # The share of a pair's meetings that get past a round's filter.


class Survey:
    def __init__(self, question: Question, options: Options) -> None:
        self._question, self._options = question, options
        pairing, rng = question.pairing, np.random.default_rng(options.seed)
        self._region = region = self._blank(64).region
        self.product_seconds = prices.product(region, question.length)

        count = max(16, min(_SAMPLED_ROWS, _SAMPLED_CELLS // question.length))
        i, j = (
            rng.choice(len(side), min(count, len(side)), replace=False)
            for side in (pairing.x, pairing.y)
        )
        wanted = pairing.allowed(i[:, None], j) & ((i[:, None] < j) | (not pairing.within))
        r = multiplied(pairing.x, i, pairing.y, j)[wanted].astype(np.float64).clip(-1, 1)
        self._pairs = [side[at] for side, at in zip((i, j), wanted.nonzero(), strict=True)]
        self._strengths = question.strengths(r)
        counts = np.bincount((np.arccos(r) * (_BINS / math.pi)).astype(int), minlength=_BINS + 1)
        counts = np.append(counts[:-2], counts[-2:].sum()) * region.pairs / max(1, len(r))
        self._counts = sum(counts[::sign] for sign in question.signs)

    def strongest(self, k: int) -> Scored:
        """The sample's top k, which give the search for the real top k a floor to start from."""
        best = np.argsort(-self._strengths)[:k]
        return self._question.checked(self._pairs[0][best], self._pairs[1][best], 0)

    def seconds(self, floor: float) -> float:
        """Of the cheapest way to find the pairs that reach the floor."""
        sketch = self.sketch(floor)
        return sketch.seconds if sketch else self._product(floor)

    def sketch(self, floor: float) -> Sketch | None:
        """The cheapest sketch, unless the product is allowed and cheaper."""
        method, rows = self._options.method, self._region.rows
        lengths = _LENGTHS if method in ("auto", "cover", "sample") else _LENGTHS[:1]
        sketches = [
            self._priced(floor, bits)
            for bits in lengths
            if self._options.affords(2 * bits * (4 * self._question.length + rows / 4))
        ]
        best = min(sketches, key=lambda sketch: sketch.seconds, default=None)
        if method == "auto":
            return best if best and best.seconds < self._product(floor) else None
        if best is None:
            raise LimitError(
                "no sketch fits in the memory budget; raise it, or use the scan method"
            )
        return best

    def _product(self, floor: float) -> float:
        found = self._region.pairs * (self._strengths >= floor).sum() / max(1, len(self._strengths))
        found = min(found, self._question.k or found)
        return self.product_seconds + float(found) * prices.check(self._question.length)

    def _priced(self, floor: float, bits: int) -> Sketch:
        failure, length = self._options.failure, self._question.length
        radius = binomial.radius_holding(bits, differing(floor), max(failure / 2, math.ulp(0)))
        angles, distances = (np.arange(_BINS)[:, None] + 0.5) / _BINS, np.arange(radius + 1)
        logs = distances * np.log(angles) + (bits - distances) * np.log1p(-angles)
        passing = np.exp(logs + binomial.log_choose(bits)[distances]).sum(axis=1)
        checks = float((self._counts * passing).sum()) * prices.check(length)

        search = len(self._question.signs) * scan_seconds(self._blank(bits))
        if self._options.method != "cover":
            sampling = self._sampling(floor, bits)
            search = sampling if self._options.method == "sample" else min(search, sampling)
        seconds = prices.sketch(self._region.rows, length, bits) + search + checks
        return Sketch(floor, bits, radius, seconds)

    def _sampling(self, floor: float, bits: int) -> float:
        """Roughly. Most misses are of pairs that are half as unlucky as the failure allows."""
        unlucky = math.sqrt(self._options.failure)
        agree = 1 - binomial.radius_holding(bits, differing(floor), unlucky) / bits
        rounds = math.log(2 / unlucky) / (_FILTER_PASSES * max(agree, 0.01) ** _KEY_BITS)
        rows, signs = self._region.rows, self._question.signs
        rows *= len(signs) + (-1 in signs and self._question.pairing.within)
        angles = (np.arange(_BINS) + 0.5) / _BINS
        met = (self._counts * (1 - angles) ** _KEY_BITS[:, None]).sum(axis=1)
        each = costs.move_seconds(rows) + costs.round_seconds(rows, met)
        each += costs.project_seconds(rows, bits // 64, bits // 64) / 2
        return float((rounds * each).min())

    def _blank(self, bits: int) -> Join:
        """A join with the shape of the sketches, which takes no memory."""
        pairing = self._question.pairing
        x, y = (
            Rows(np.broadcast_to(np.uint64(0), (len(side), bits // 64)), bits)
            for side in (pairing.x, pairing.y)
        )
        return Join(x, None if pairing.within else y)
