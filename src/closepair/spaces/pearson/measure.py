"""Chooses among the exact methods and the sketches.

The *floor* is the least strength that a sweep must find: 1 minus its radius. For the top k, the
floor falls in steps, each with a fresh sketch. A pair of the answer is then missed only if the
first step that reached down to it missed it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from closepair.engine.join import Batch, Join
from closepair.locks import cached_property
from closepair.options import Options
from closepair.spaces.base import Measure, Sweep, SweepPart
from closepair.spaces.parts import Part, set_apart
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.pairwise import PairwiseTile
from closepair.spaces.pearson.point_scan import PointRows, point_scheme
from closepair.spaces.pearson.points import Frames, Offer
from closepair.spaces.pearson.product import ProductTile, product_scheme
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.sketch import Sketch, sketch_schemes
from closepair.spaces.pearson.standard import Standard, UnitRows
from closepair.spaces.pearson.survey import Survey

_PLANNING_CELLS = 1 << 28  # A product with fewer terms is over before a sketch could be made.
_STEPS = [math.cos(math.pi * angle / 100) for angle in range(2, 42, 3)]
_STEP_GROWTH = 2.5
# Favours points: on real rows, sketches take longer than estimated and points do not.
_SKETCH_MARGIN = 1.6
# The steps may cost at most this share of a search at the floor that is known already.
_STEPS_SHARE = 0.3


class Pearson(Measure):
    def __init__(
        self, scorer: Scorer, within: bool, options: Options, frames: Frames | None = None
    ) -> None:
        """The rows are those of the scorer. With `frames`, the exact method may compare points."""
        self._scorer, self._options, self._frames = scorer, options, frames
        x_gaps, y_gaps = scorer.x.gaps[scorer.x_rows], scorer.y.gaps[scorer.y_rows]
        skips = scorer.skips
        self._whole, self._gappy = set_apart(
            (x_gaps > 0) & skips, None if within else (y_gaps > 0) & skips
        )
        self._steps, self._spent, self._seed = _STEPS, 0.0, options.seed
        self._gaps_are_done = False

    @property
    def scorer(self) -> Scorer:
        return self._scorer

    def sweep(self, radius: float) -> Sweep:
        sketch = self._survey.sketch(1 - radius) if self._may_sketch(radius) else None
        return Sweep(radius, [*self._with_gaps(radius), *self._without_gaps(sketch, radius)])

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        """A matrix product reaches as far as the cap, so rows with gaps are searched only once."""
        self._steps = [floor for floor in self._steps if 1 - floor > proved]
        radius, sketch = self._next_step(cap) if self._may_step(cap) else (cap, None)
        with_gaps = () if self._gaps_are_done else self._with_gaps(cap)
        self._gaps_are_done = True
        return Sweep(radius, [*with_gaps, *self._without_gaps(sketch, radius)])

    def seed_pairs(self, count: int) -> Batch:
        if self._may_step(1.0):
            return self._survey.strongest(count)
        return super().seed_pairs(count)

    def _may_sketch(self, radius: float) -> bool:
        options, region, length = self._options, self._whole.region, self._scorer.x.length
        if options.method == "scan" or not options.failure or not region.pairs:
            return False
        return options.method != "auto" or region.pairs * int(length) >= _PLANNING_CELLS

    def _may_step(self, cap: float) -> bool:
        """Return whether a smaller radius may cost less than the cap."""
        frames, region = self._frames, self._whole.region
        return self._may_sketch(cap) or bool(frames and frames.are_worth_trying(region))

    def _next_step(self, cap: float) -> tuple[float, Sketch | None]:
        """Return the next radius, and its sketch or None for the exact method.

        It is the widest step that is cheap beside a search at the cap, or else the cap itself.
        """
        price, known = cache(self._survey.seconds), 1 - cap
        effort = _STEP_GROWTH * max(self._spent, price(_STEPS[0]))
        effort = min(effort, _STEPS_SHARE * price(known) - self._spent)
        floor = known
        while self._steps and self._steps[0] > known and price(self._steps[0]) <= effort:
            floor, *self._steps = self._steps
        sketch = self._survey.sketch(floor)
        self._spent += price(floor)
        is_step = floor > known and (sketch or self._points_offer(1 - floor))
        return 1 - floor if is_step else cap, sketch

    def _with_next_seed(self) -> Options:
        self._seed += 1
        return replace(self._options, seed=self._seed - 1)

    def _without_gaps(self, sketch: Sketch | None, radius: float) -> Iterator[SweepPart]:
        if sketch:
            yield from sketch_schemes(self._units(self._whole), sketch, self._with_next_seed())
        elif self._whole.region.pairs:
            yield from self._exact(radius)

    def _with_gaps(self, radius: float) -> Iterator[SweepPart]:
        for part in self._gappy:
            yield from self._exact_with_gaps(part, radius)

    def _exact(self, radius: float) -> Iterator[SweepPart]:
        units = self._units(self._whole)
        frames, offer = self._frames, self._points_offer(radius)
        if frames:
            frames.spent += self._seconds_given(offer)
        if not (frames and offer):
            yield product_scheme(units, ProductTile, self._options)
            return
        x, y = (
            PointRows(frames.points(side.standard, offer.width), side.rows.astype(np.uint32))
            for side in (units.x, units.other)
        )
        join = Join(x, None if units.y is None else y, False, units.numbering, units.scorer)
        yield point_scheme(join, radius, offer.seconds)

    def _points_offer(self, radius: float) -> Offer | None:
        return self._frames.offer(self._whole.region, radius) if self._frames else None

    def _exact_with_gaps(self, part: Part, radius: float) -> Iterator[SweepPart]:
        yield product_scheme(self._units(part), PairwiseTile, self._options)

    def _exact_seconds(self, radius: float) -> float:
        return self._seconds_given(self._points_offer(radius))

    def _seconds_given(self, offer: Offer | None) -> float:
        """Estimate the exact method: by points if there is an offer, or else by a product."""
        if offer:
            return offer.seconds / _SKETCH_MARGIN
        return prices.product(self._whole.region, self._scorer.x.length)

    @cached_property
    def _survey(self) -> Survey:
        units = self._units(self._whole)
        return Survey(units, lambda floor: self._exact_seconds(1 - floor), self._options)

    def _standard(self, rows: Any) -> Standard:
        assert isinstance(rows, Standard)
        return rows

    def _units(self, part: Part) -> Join[UnitRows]:
        scorer = self._scorer
        return Join(
            UnitRows(self._standard(scorer.x), scorer.x_rows[part.x]),
            None if part.y is None else UnitRows(self._standard(scorer.y), scorer.y_rows[part.y]),
            numbering=part.numbering,
            scorer=scorer,
        )
