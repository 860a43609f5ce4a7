"""Picks the cheapest scheme for the actual rows.

A model of independent positions ranks the shapes of each scheme. The best is tried on a sample of
the rows, which corrects the model, and so on until no untried shape promises much. Choices rest
on predicted costs and never on the clock, so one seed gives one plan.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from typing import Any

import numpy as np

from closepair.engine.join import Join
from closepair.engine.scheme import Scheme
from closepair.errors import InputError, LimitError
from closepair.locks import cached_property
from closepair.options import Options
from closepair.schemes import chained, costs, cover, sample
from closepair.schemes.costs import Estimate
from closepair.schemes.masked import Masked
from closepair.schemes.profile import Profile
from closepair.schemes.scan import scan, scan_seconds

_PLANNING_SECONDS = 6e-3  # A scan this short is over before a plan could be made.
_TRIAL_SECONDS_A_STAGE = 5e-4
_PLANNING_SHARE = 0.07  # Trials may take this share of the best price so far.
_PROMISE = 0.9  # An untried shape must promise this share of the best price, or less.
_MOST_TRIALS = 6
_TRIAL_DRAW, _FINAL_DRAW = 1, 2  # Independent random streams.
_FIRST_STEP_ROUNDS = 5
_PROBE_GROUP_ROWS = 8  # Groups this large cost little more than sorting them does.
_WIDENING_SHARE = 0.25  # Steps that may lower the cap get this share of a search at the cap.


class Planner:
    """The `Strategy` for the cover, sample and scan methods, and for the choice among them."""

    def __init__(self, join: Join, options: Options, profile: Profile | None = None) -> None:
        if options.method == "sample" and not options.failure:
            raise InputError(
                "the sample method can miss pairs; allow that with a failure such as 1e-6, "
                "or use the cover method, which is exact"
            )
        self._join = join
        self._options = options
        self._method = options.method if join.pairs else "scan"
        self._scan_seconds = scan_seconds(join)
        if self._method == "auto" and self._scan_seconds < _PLANNING_SECONDS:
            self._method = "scan"
        self._key_efficiency = 1.0  # Measured bits of key for each bit that the model expects.
        self._shuffled: bool | None = None  # Whether blocks do better with scattered positions.
        self._spent = 0.0  # The predicted seconds of the steps towards the closest pairs.
        self._probed = 0  # How many positions the short-keyed steps have used.
        if profile:
            self.profile = profile

    @cached_property
    def profile(self) -> Profile:
        return Profile(self._join, self._options.seed)

    def scheme(self, radius: int, spread: sample.Chances | None = None) -> Scheme:
        """Return the cheapest scheme for this radius. `sample.fitted` explains `spread`."""
        masked = self._best_masked(radius, spread)
        return masked.scheme(self._options.lanes) if masked else self._scan(radius)

    def estimate_seconds(self, radius: int) -> float:
        prices = [estimate.seconds for estimate in self._estimates(radius)]
        return min([*prices, self._scan_seconds if self._method in ("auto", "scan") else math.inf])

    def next_step(self, proved: int, cap: int) -> Scheme:
        """Double the effort each step, and jump to the cap once that costs only a few times more.

        A step also sees many pairs beyond its radius, so the cap tends to drop to the answer long
        before the radius gets there.
        """
        if self._method == "scan":
            return self._scan(cap)
        allowance = _WIDENING_SHARE * self.estimate_seconds(cap) - self._spent
        if proved + 1 == cap or self.estimate_seconds(proved + 1) > allowance:
            return self.scheme(cap)
        effort = min(allowance, max(self._spent, _FIRST_STEP_ROUNDS * self.estimate_seconds(0)))
        radius = (
            proved + 1 + bisect_right(range(proved + 2, cap), effort, key=self.estimate_seconds)
        )
        strict = self._short_keyed(radius) or self._best_masked(radius, None)
        if strict is None:
            return self._scan(cap)
        lax = strict.reaching(cap)
        step = lax if lax.seconds < 1.3 * strict.seconds else strict
        self._spent += step.seconds + _PLANNING_SECONDS
        return step.scheme(self._options.lanes)

    def _short_keyed(self, radius: int) -> Masked | None:
        """Return a cover on only some positions, if it is about as cheap as the usual one.

        Far more pairs meet in it, so it is likelier to lower the cap.
        """
        if self._method == "sample":
            return None
        profile, region = self.profile, self._join.region
        key_bits = math.log2(max(2, 2 * region.pairs / region.rows / _PROBE_GROUP_ROWS))
        positions = np.roll(profile.varying, -self._probed)  # Each step looks at other positions.
        reached = self._key_efficiency * np.cumsum(profile.weights[positions])
        count = int(reached.searchsorted((radius + 1) * key_bits))
        if not radius < count < len(positions):
            return None
        self._probed += count
        stages = cover.stages(profile, radius, radius + 1, positions[:count])
        trial = Masked("cover", radius, 0.0, stages, profile)
        return trial if trial.seconds < 2 * self.estimate_seconds(radius) else None

    def _scan(self, radius: int) -> Scheme:
        lanes = 1 if self._scan_seconds < _PLANNING_SECONDS / 4 else self._options.lanes
        return scan(self._join, radius, lanes)

    def _estimates(self, radius: int) -> list[Estimate[Any]]:
        estimates: list[Estimate[Any]] = []
        if self._method in ("auto", "cover"):
            estimates += cover.estimates(self.profile, radius, self._key_efficiency)
            estimates += chained.estimates(self.profile, radius, self._key_efficiency)
        if self._method in ("auto", "sample") and self._options.failure:
            estimates += sample.estimates(
                self.profile, radius, self._options.failure, self._key_efficiency
            )
        if self._method == "sample" and not estimates:
            if radius < len(self.profile.varying):
                raise LimitError(
                    f"sampling would take over a million rounds at radius {radius}; "
                    "use the scan method"
                )
            # All the rows make one group.
            estimates += cover.estimates(self.profile, radius, self._key_efficiency)
        return estimates

    def _best_masked(self, radius: int, spread: sample.Chances | None) -> Masked | None:
        """Return the cheapest cover or sample, or None if the scan is allowed and cheaper."""
        may_scan = self._method == "auto"
        if self._method == "scan":
            return None
        if may_scan and spread is None and self.estimate_seconds(radius) >= self._scan_seconds:
            return None
        trials = self._trials(radius, spread, self._scan_seconds if may_scan else math.inf)
        if not trials:
            return None
        shape, best = min(trials, key=lambda trial: trial[1].seconds)
        if may_scan and self._scan_beats(best):
            return None
        if isinstance(shape, sample.Shape):
            # Masks that miss many pairs look cheap, so the ones that won a trial are biased.
            return self._sampling(shape, radius, spread, _FINAL_DRAW)
        return best

    def _trials(
        self, radius: int, spread: sample.Chances | None, to_beat: float
    ) -> list[tuple[object, Masked]]:
        """Try the most promising shapes in turn, for as long as that is likely to pay."""
        trials: list[tuple[object, Masked]] = []
        ruled_out: set[object] = set()
        planning = 0.0
        while len(trials) < _MOST_TRIALS:
            untried = [
                estimate for estimate in self._estimates(radius) if estimate.shape not in ruled_out
            ]
            estimate = min(untried, key=lambda estimate: estimate.seconds, default=None)
            if estimate is None or estimate.seconds > _PROMISE * to_beat:
                break
            if planning * self._options.lanes > _PLANNING_SHARE * to_beat:
                break
            trial = self._try(estimate, radius, spread)
            trials.append((estimate.shape, trial))
            to_beat = min(to_beat, trial.seconds)
            planning += _TRIAL_SECONDS_A_STAGE * (3 + len(trial.stages))
            self._learn(estimate, trial)
            ruled_out.update(_no_better(estimate, trial))
        return trials

    def _scan_beats(self, masked: Masked) -> bool:
        if masked.seconds <= self._scan_seconds:
            return False
        # The scan must report the true pairs too, which a trial has counted in its price.
        reporting = costs.SCAN_PAIR * self.profile.pairs_within(masked.radius)
        return masked.seconds >= self._scan_seconds + reporting

    def _sampling(
        self, shape: sample.Shape, radius: int, spread: sample.Chances | None, draw: int
    ) -> Masked:
        shape, failure = sample.fitted(shape, radius, self._options.failure, spread)
        rng = np.random.default_rng([self._options.seed, radius, draw])
        stages = sample.stages(self.profile, shape, rng)
        return Masked("sample", radius, failure, stages, self.profile)

    def _try(self, estimate: Estimate[Any], radius: int, spread: sample.Chances | None) -> Masked:
        profile = self.profile
        rng = np.random.default_rng([self._options.seed, radius, _TRIAL_DRAW])
        if isinstance(estimate.shape, sample.Shape):
            return self._sampling(estimate.shape, radius, spread, _TRIAL_DRAW)

        def covering(shuffled: bool) -> Masked:
            positions = rng.permutation(profile.varying) if shuffled else profile.varying
            kind = chained if isinstance(estimate.shape, chained.Shape) else cover
            stages = kind.stages(profile, radius, estimate.shape, positions)
            return Masked("cover", radius, 0.0, stages, profile)

        trial = covering(bool(self._shuffled))
        if (
            self._shuffled is None
            and self._surprises(estimate, trial)
            and trial.seconds > 1.3 * estimate.seconds
        ):
            # Neighbouring positions are cheapest to read, but often copy each other.
            scattered = covering(True)
            self._shuffled = scattered.seconds < trial.seconds
            return scattered if self._shuffled else trial
        return trial

    def _surprises(self, estimate: Estimate[Any], trial: Masked) -> bool:
        """Whether more pairs met than the model and the sample's noise account for."""
        return trial.met > 1.2 * estimate.met + 20 * self.profile.scale

    def _learn(self, estimate: Estimate[Any], trial: Masked) -> None:
        chances = self._join.region.pairs * trial.rounds
        if self._surprises(estimate, trial) and 0 < estimate.met < trial.met < chances:
            self._key_efficiency *= math.log(chances / trial.met) / math.log(chances / estimate.met)


def _no_better(estimate: Estimate[Any], trial: Masked) -> list[object]:
    """Return the shapes that a trial rules out: its own, and perhaps some with more blocks."""
    if isinstance(estimate.shape, int) and trial.seconds > 3 * estimate.seconds:
        # The rows are far more alike than the model knows. Only much longer keys can help.
        return [estimate.shape, *range(max(2, int(0.7 * estimate.shape) + 1), trial.radius + 2)]
    return [estimate.shape]
