"""The number of positions that differ. The kernels count it themselves, so it needs no scorer."""

from __future__ import annotations

from closepair.engine.join import Join
from closepair.measures.base import Measure, Sweep
from closepair.options import Options
from closepair.schemes.planner import Planner
from closepair.schemes.profile import Profile
from closepair.schemes.strategy import Strategy


class Hamming(Measure):
    only_copies_at_zero = True

    def __init__(self, join: Join, options: Options, profile: Profile | None = None) -> None:
        self.join = join
        self.farthest = join.x.length
        self.strategy = strategy_for(join, options, profile)

    def sweep(self, radius: float) -> Sweep:
        return Sweep(radius, [(self.join, self.strategy.scheme(int(radius)))])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        scheme = self.strategy.next_step(int(proved), int(cap))
        return Sweep(scheme.radius, [(self.join, scheme)])

    def quote(self, radius: float) -> float:
        return self.strategy.quote(int(radius))


def strategy_for(join: Join, options: Options, profile: Profile | None = None) -> Strategy:
    if not isinstance(options.method, str) and join.pairs:
        strategy: Strategy = options.method.strategy(join, options)
        return strategy
    if options.method == "decode" and join.pairs:
        from closepair.schemes.decode import Decode

        return Decode().strategy(join, options)
    return Planner(join, options, profile)
