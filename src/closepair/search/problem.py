"""What every Hamming search starts from: the inputs, with many identical rows searched once."""

from __future__ import annotations

from typing import Any

from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.errors import LimitError
from closepair.options import Keywords, Options, whole_number
from closepair.schemes.planner import Planner
from closepair.schemes.profile import Profile
from closepair.schemes.scan import scan_seconds
from closepair.schemes.strategy import Strategy
from closepair.search.inputs import Inputs
from closepair.search.twins import Collapsed

FEW_PAIRS = 1 << 18  # Even if all of these are close, they are soon listed.
_COLLAPSE_SECONDS_A_ROW = 50e-9
_BEARABLE_PAIRS_A_ROW = 1000


class Problem:
    def __init__(self, x: Any, y: Any, radius: Any, keywords: Keywords) -> None:
        """A search with no radius of its own passes 0."""
        self.options = Options.of(keywords)
        self.run = Run(self.options)
        self.inputs = Inputs.of(x, y)
        self.radius = min(whole_number("radius", radius), self.inputs.join.x.length)
        self.join = self.inputs.join
        profile = Profile(self.join, self.options.seed) if self.join.pairs > FEW_PAIRS else None
        self.twins = self._collapse(profile) if profile and profile.shows_twins else None
        if self.twins:
            self.join, profile = self.twins.join, None
        self.strategy = strategy_for(self.join, self.options, profile)

    def _collapse(self, profile: Profile) -> Collapsed | None:
        join = profile.join
        rows = join.region.rows
        pairs_a_row = profile.pairs_within(self.radius) / rows
        if pairs_a_row < 1 and scan_seconds(join) < 3 * rows * _COLLAPSE_SECONDS_A_ROW:
            return None
        if self.options.affords(needed := Collapsed.bytes_needed(join)):
            return Collapsed(join)
        if profile.pairs_within(0) > _BEARABLE_PAIRS_A_ROW * rows:
            raise LimitError(
                f"so many rows are identical that they must be merged first, which takes "
                f"{needed / 1e6:,.0f} MB; raise the memory budget from "
                f"{self.options.budget / 1e6:,.0f} MB, or remove the copies"
            )
        return None


def strategy_for(join: Join, options: Options, profile: Profile | None = None) -> Strategy:
    if not isinstance(options.method, str) and join.pairs:
        strategy: Strategy = options.method.strategy(join, options)
        return strategy
    if options.method == "decode" and join.pairs:
        from closepair.schemes.decode import Decode

        return Decode().strategy(join, options)
    return Planner(join, options, profile)
