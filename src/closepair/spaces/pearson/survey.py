"""Chooses the length of a sketch, or the exact method, from a sample of the real correlations.

A short sketch is quick to make and to search, but lets through more false candidates to check.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from closepair.engine.join import Batch, Join
from closepair.errors import LimitError
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes import binomial, costs
from closepair.schemes.scan import scan_seconds
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.product import multiplied
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.sketch import Sketch, differing
from closepair.spaces.pearson.standard import UnitRows

_LENGTHS = (64, 128, 192, 256, 384, 512, 768, 1024, 2048)
_SAMPLED_ROWS = 512
_SAMPLED_CELLS = 1 << 22
_BINS = 128  # In the histogram of the angles between rows.
_KEY_BITS = np.arange(1, 41)
_HALF_ONES = np.uint64(0x5555555555555555)  # The price of a scan goes by the number of ones.
_FILTER_PASSES = 0.7  # The share of a pair's meetings that get past a round's filter.


class Survey:
    def __init__(
        self, units: Join[UnitRows], exact_seconds: Callable[[float], float], options: Options
    ) -> None:
        """`exact_seconds` estimates the exact method at a floor, without its checks."""
        assert isinstance(units.scorer, Scorer)
        self._units, self._scorer, self._options = units, units.scorer, options
        self._exact_seconds, self._region = exact_seconds, units.region
        self._length, self._most_found = units.x.length, math.inf
        self._check = units.x.standard.check_seconds
        self._signs = [sign] if (sign := units.scorer.strength.sign) else [1, -1]

        rng = np.random.default_rng(options.seed)
        count = max(16, min(_SAMPLED_ROWS, _SAMPLED_CELLS // self._length))
        i, j = (
            rng.choice(len(side), min(count, len(side)), replace=False).astype(np.uint32)
            for side in (units.x, units.other)
        )
        r = multiplied(units.x.take(i), units.other.take(j)).ravel()
        cells = Batch(i.repeat(len(j)), np.tile(j, len(i)), r)
        self._sample = cells.take(cells.i < cells.j) if units.upper else cells
        r = self._sample.score.astype(np.float64).clip(-1, 1)
        self._strengths = units.scorer.strength.of(r)
        counts = np.bincount((np.arccos(r) * (_BINS / math.pi)).astype(int), minlength=_BINS + 1)
        counts = np.append(counts[:-2], counts[-2:].sum()) * units.pairs / max(1, len(r))
        self._counts = sum(counts[::sign] for sign in self._signs)

    def strongest(self, k: int) -> Batch:
        """Return the sample's top k, scored. Later estimates assume a search for the top k."""
        assert self._units.numbering
        best = self._units.numbering(self._sample.take(np.argsort(-self._strengths)[:k]))
        self._most_found = k  # The floor rises as pairs come in, so few more are checked.
        return Batch.concatenate(list(self._scorer(best, 1 - self._scorer.strength.least)))

    def seconds(self, floor: float) -> float:
        """Estimate the time of the cheapest way to find the pairs that reach the floor."""
        sketch = self.sketch(floor)
        return sketch.seconds if sketch else self._exact(floor)

    def sketch(self, floor: float) -> Sketch | None:
        """Return the cheapest sketch, or None if the exact method should run instead."""
        method, rows = self._options.method, self._region.rows
        if floor < 0 or method == "scan" or not self._options.failure:
            return None  # Below 0, most pairs are wanted.
        lengths = _LENGTHS if method in ("auto", "cover", "sample") else _LENGTHS[:1]
        sketches = [
            self._priced(floor, bits)
            for bits in lengths
            if self._options.affords(2 * bits * (4 * self._length + rows / 4))
        ]
        best = min(sketches, key=lambda sketch: sketch.seconds, default=None)
        if method == "auto":
            return best if best and best.seconds < self._exact(floor) else None
        if best is None:
            raise LimitError(
                "no sketch fits in the memory budget; raise it, or use the scan method"
            )
        return best

    def _exact(self, floor: float) -> float:
        found = self._region.pairs * (self._strengths >= floor).sum() / max(1, len(self._strengths))
        return self._exact_seconds(floor) + min(float(found), self._most_found) * self._check

    def _priced(self, floor: float, bits: int) -> Sketch:
        failure, length = self._options.failure, self._length
        radius = binomial.radius_holding(bits, differing(floor), max(failure / 2, math.ulp(0)))
        angles, distances = (np.arange(_BINS)[:, None] + 0.5) / _BINS, np.arange(radius + 1)
        logs = distances * np.log(angles) + (bits - distances) * np.log1p(-angles)
        passing = np.exp(logs + binomial.log_choose(bits)[distances]).sum(axis=1)
        checks = float((self._counts * passing).sum()) * self._check

        search = len(self._signs) * scan_seconds(self._blank(bits))
        if self._options.method != "cover":
            sampling = self._sampling(floor, bits)
            search = sampling if self._options.method == "sample" else min(search, sampling)
        seconds = prices.sketch(self._region.rows, length, bits) + search + checks
        return Sketch(floor, bits, radius, seconds)

    def _sampling(self, floor: float, bits: int) -> float:
        """Roughly estimate the time of the sample scheme on sketches of this length.

        Most misses are of pairs whose sketches lie unusually far apart. So this plans for the
        distance that is exceeded with chance sqrt(failure), and misses such a pair about as rarely.
        """
        unlucky = math.sqrt(self._options.failure)
        agree = 1 - binomial.radius_holding(bits, differing(floor), unlucky) / bits
        rounds = math.log(2 / unlucky) / (_FILTER_PASSES * max(agree, 0.01) ** _KEY_BITS)
        rows = self._region.rows * len(self._signs)
        if -1 in self._signs and self._units.y is None:  # The complements are a second side.
            rows += self._region.rows
        angles = (np.arange(_BINS) + 0.5) / _BINS
        met = (self._counts * (1 - angles) ** _KEY_BITS[:, None]).sum(axis=1)
        each = costs.move_seconds(rows) + costs.round_seconds(rows, met)
        each += costs.project_seconds(rows, bits // 64, bits // 64) / 2
        return float((rounds * each).min())

    def _blank(self, bits: int) -> Join:
        """Return a join with the shape of the sketches, which takes no memory."""
        x, y = (
            Rows(np.broadcast_to(_HALF_ONES, (len(side), bits // 64)), bits)
            for side in (self._units.x, self._units.other)
        )
        return Join(x, None if self._units.y is None else y)
