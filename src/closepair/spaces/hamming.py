"""The number of bits or letters that differ. The kernels count it themselves, as they search."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closepair.engine import native
from closepair.engine.join import Batch, Join, Scorer
from closepair.locks import cached_property
from closepair.options import Options
from closepair.rows import Rows
from closepair.schemes.planner import Planner
from closepair.schemes.profile import Profile
from closepair.schemes.strategy import Strategy
from closepair.spaces.base import Measure, Metric, Sweep
from closepair.spaces.packed import PackedSpace


class HammingSpace(PackedSpace):
    can_estimate_seconds = True

    @property
    def metric(self) -> Metric:
        return Metric("hamming", self.rows.length, only_copies_at_zero=True)

    def against(self, other: HammingSpace | None, options: Options) -> Hamming:
        return Hamming(self.join(other), options)


class Hamming(Measure):
    def __init__(self, join: Join, options: Options) -> None:
        self._join, self._options = join, options
        self._strategy = strategy_for(join, options)

    @property
    def scorer(self) -> Scorer:
        return _Scorer(self._join.x, self._join.other)

    def sweep(self, radius: float) -> Sweep:
        return Sweep(radius, [(self._join, self._strategy.scheme(int(radius)))])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        scheme = self._strategy.next_step(int(proved), int(cap))
        return Sweep(scheme.radius, [(self._join, scheme)])

    def estimate_seconds(self, radius: float, seconds_a_pair: float = 0) -> float:
        pairs = self._profile.pairs_within(int(radius)) if seconds_a_pair else 0
        return self._strategy.estimate_seconds(int(radius)) + pairs * seconds_a_pair

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._join, self._options.seed)


def strategy_for(join: Join, options: Options) -> Strategy:
    if not isinstance(options.method, str) and join.pairs:
        strategy: Strategy = options.method.strategy(join, options)
        return strategy
    if options.method == "decode" and join.pairs:
        from closepair.schemes.decode import Decode

        return Decode().strategy(join, options)
    return Planner(join, options)


@dataclass(frozen=True, eq=False)
class _Scorer:
    x: Rows
    y: Rows

    def __call__(self, batch: Batch, radius: float) -> Iterator[Batch]:
        i, j, _ = batch
        distances = native.differing_bits(self.x.words, self.y.words, i, j)
        distances >>= self.x.alphabet.shift
        yield Batch(i, j, distances).take(np.flatnonzero(distances <= int(radius)))
