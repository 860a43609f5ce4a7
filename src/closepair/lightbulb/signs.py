"""Looks for a pair that stands out, with each sign in turn, and stops when it has one.

Short probes come first. Each is a few times longer than the last, reaches farther, and may well
miss. They find most pairs early, and promise nothing. The bound on the chance of failure rests on
one last sweep for each sign, which is run only if the probes find nothing.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count, zip_longest

from closepair.engine.join import Join
from closepair.engine.run import Run
from closepair.engine.scheme import Scheme
from closepair.engine.worker import Task
from closepair.options import Options
from closepair.questions.reducers import TopK
from closepair.questions.top import Widening
from closepair.schemes import binomial, grouped
from closepair.schemes.planner import Planner
from closepair.spaces.hamming import Hamming

_PROBE_FAILURE = 0.3
_PROBE_GROWTH = 3
_PROBE_RADII = 32
_PROBING_SHARE = 0.3  # Probes take at most about this share of the last sweep's time.
_GROUPED_SHARE = 0.6  # A grouped probe may take more, since it is likelier to find the pair.
# A grouped probe runs for at most this many times its mean time to find the pair. If it has found
# none by then, there is unlikely to be one.
_MOST_MEAN_TIMES = 7
_ORDINARY_SHARE = 0.08  # This share of that mean time may go to ordinary probes first.
_BRIEF_SECONDS = 0.1  # A step this short runs to its end, and so gives the best pair that it meets.
# With rho given, the sweep is narrowed to the pair's likely distance only if it would take more
# than _CHEAP_SECONDS, and narrowing makes it _CHEAP_FACTOR times faster.
_CHEAP_SECONDS = 2.0
_CHEAP_FACTOR = 4
_TURNS = 8


@dataclass
class SignSearch:
    """The search for one sign. For -1 the join is with the complements of the rows."""

    sign: int
    join: Join
    limit: int  # The largest distance that stands out.
    covered: int = -1  # The sweep finds the pairs within this distance, up to its failure.
    later: float = 0.0  # The predicted seconds of the parts of the sweep that are still to come.
    top: TopK = field(default_factory=lambda: TopK(1))

    @classmethod
    def of(cls, sign: int, join: Join, limit: int) -> SignSearch:
        if sign < 0 and join.y is not None and len(join.x) < len(join.y):
            join = Join(join.x.complement(), join.y)
        elif sign < 0:
            join = Join(join.x, join.other.complement(), mirrored=join.y is None)
        return cls(sign, join, limit)

    def correlation(self, distance: int) -> float:
        return self.sign * (1 - 2 * distance / self.join.x.length)

    @property
    def cap(self) -> int:
        """The distance of the best pair so far, or else the limit."""
        return int(self.top.bound[0]) if self.top.bound else self.limit


def find_strongest(searches: list[SignSearch], run: Run) -> None:
    """Find the strongest pair that stands out, exactly, so that every run gives the same answer."""

    def widening(search: SignSearch) -> Widening:
        def limit() -> int:
            best = [other.cap for other in searches if other.top.bound]
            return min(search.limit, search.join.x.length, *best)

        return Widening(Hamming(search.join, run.options), search.top, limit)

    widenings = list(map(widening, searches))
    while unfinished := [each for each in widenings if not each.finished]:
        min(unfinished, key=lambda each: each.proved).step(run)
    for search, each in zip(searches, widenings, strict=True):
        search.covered = int(each.proved)


def find_any(searches: list[SignSearch], rho: float | None, run: Run) -> None:
    """Search each sign in turn, and stop as soon as some pair stands out."""
    progress = run.progress

    def found() -> bool:
        return any(search.top.bound for search in searches)

    each_sign = [_steps(search, rho, run.options, len(searches)) for search in searches]
    for steps in zip_longest(*each_sign):
        this_turn = sum(step.seconds for step in steps if step)
        progress.rest_of_sweep = sum(search.later for search in searches) + this_turn
        for search, step in zip(searches, steps, strict=True):
            if step is None:
                continue

            def enough(_: float, step: Scheme = step) -> bool:
                return step.seconds > _BRIEF_SECONDS and found()

            progress.rest_of_sweep -= step.seconds
            if not enough(0):
                run.fold(search.join, step, search.top, reach=search.limit, until=enough)
        if found():
            break
    progress.finish()


def _steps(search: SignSearch, rho: float | None, options: Options, signs: int) -> Iterator[Scheme]:
    """Yield the schemes to run for one sign: the probes, and then the parts of the last sweep."""
    bits, planner = search.join.x.length, Planner(search.join, options)
    radius, expected, price = search.limit, 0, planner.estimate_seconds(search.limit)
    if rho is not None:
        differ = (1 - abs(rho)) / 2
        expected = round(bits * differ)
        # Half of the failure is for the pair to lie farther off, and half for missing it.
        near = binomial.radius_holding(bits, differ, options.failure / 2)
        if near < radius and price > _CHEAP_SECONDS:
            narrower = Planner(search.join, replace(options, failure=options.failure / 2))
            if price > _CHEAP_FACTOR * (lower := narrower.estimate_seconds(near)):
                planner, radius, price = narrower, near, lower
    search.later = price
    if price > _BRIEF_SECONDS:
        expected = min(expected, radius)
        if shape := _shape_for_weak_pairs(planner, expected or radius, price, options):
            ordinary = _ORDINARY_SHARE * shape.seconds_to_find
            if rho is None and ordinary > _CHEAP_SECONDS / 4:  # The pair may be a strong one.
                yield from _probes(search.join, expected, radius, ordinary, options)
            seconds = min(_MOST_MEAN_TIMES * shape.seconds_to_find, _GROUPED_SHARE * price)
            probe = grouped.probe(search.join, shape, radius, seconds, options.seed)
            yield from _in_turns(probe, options.lanes, signs)
        else:
            yield from _probes(search.join, expected, radius, _PROBING_SHARE * price, options)
    sweep = planner.scheme(radius)
    search.covered, search.later = radius, sweep.seconds
    for part in _in_turns(sweep, options.lanes, signs):
        search.later = max(0, search.later - part.seconds)
        yield part


def _shape_for_weak_pairs(
    planner: Planner, distance: int, price: float, options: Options
) -> grouped.Shape | None:
    """Return a grouped probe's shape, if it would find such a pair sooner than the planner can."""
    profile = planner.profile
    memory = 2 * options.lanes * grouped.BYTES_A_ROW * profile.join.region.rows
    if options.method != "auto" or not options.affords(memory):
        return None
    shape = grouped.best_shape(profile, distance)
    probing = replace(options, failure=max(options.failure, _PROBE_FAILURE))
    lax = Planner(profile.join, probing, profile)
    if shape and shape.seconds_to_find < min(lax.estimate_seconds(distance), price / 3):
        return shape
    return None


def _probes(join: Join, first: int, last: int, left: float, options: Options) -> Iterator[Scheme]:
    """Yield ever longer probes, at radii from about `first` to `last`, for about `left` seconds."""
    options = replace(options, failure=max(options.failure, _PROBE_FAILURE))
    estimate = cache(Planner(join, options).estimate_seconds)
    radii = range(last % (stride := 1 + last // _PROBE_RADII), last + 1, stride)
    effort = min(left, max(estimate(first), _PROBE_GROWTH * estimate(0)))
    for seed in count(options.seed + 1):  # With one seed, probes would repeat each other's masks.
        affordable = bisect_right(radii, min(effort, left), key=estimate)
        if not affordable or _PROBE_GROWTH * left < effort:
            return
        probe = Planner(join, replace(options, seed=seed)).scheme(radii[affordable - 1])
        if probe.seconds > 2 * left:
            return
        yield probe
        left -= probe.seconds
        effort = min(_PROBE_GROWTH * effort, estimate(last))


def _in_turns(scheme: Scheme, lanes: int, signs: int) -> Iterator[Scheme]:
    """Yield a long scheme in parts, between which the other sign gets its turn."""
    if signs == 1:
        yield scheme
        return
    turn = max(scheme.seconds / _TURNS, 5 * _BRIEF_SECONDS * lanes)
    tasks, done = iter(scheme.tasks), 0.0
    while True:
        part: list[Task] = []
        seconds = 0.0
        while seconds < turn and (task := next(tasks, None)):
            part.append(task)
            seconds += task.seconds
        if not part:
            return
        before, after = (round(scheme.rounds * t / scheme.seconds) for t in (done, done + seconds))
        yield replace(scheme, tasks=part, seconds=seconds, rounds=after - before)
        done += seconds
