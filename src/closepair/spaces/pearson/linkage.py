"""Chooses how genotypes are searched: by sampled keys, by a cover, by a scan, or as any series."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from closepair.options import Options
from closepair.schemes.listed import Runs, listed_scheme
from closepair.schemes.sets.choice import Keying, Prices, SetPlanner, SymbolRows
from closepair.spaces.base import Sweep, SweepPart
from closepair.spaces.parts import Part, set_apart
from closepair.spaces.pearson import prices
from closepair.spaces.pearson.agreement import offers
from closepair.spaces.pearson.bands import covers
from closepair.spaces.pearson.measure import Pearson
from closepair.spaces.pearson.runs import ScreenedRuns
from closepair.spaces.pearson.scans import Scans
from closepair.spaces.pearson.scorer import Scorer
from closepair.spaces.pearson.standard import Standard

_WORTH_KEYING_SECONDS = 0.5  # A shorter scan is over before keys could be planned.
_LEAST_KEYING_SECONDS_A_ROW = 4e-6
_USUAL_SKETCH_BITS = 256
_SKETCH_OVERHEAD = 4  # Genotypes must first be standardised and surveyed, and the sketch searched.
_STEPS = (0.002, 0.02, 0.06, 0.11, 0.17)  # Radii, on the way to the top k.
_STEP_SHARE = 0.3  # A step short of the cap may cost at most this share of a scan at the cap.


class Linkage(Pearson):
    def __init__(self, scorer: Scorer, within: bool, options: Options) -> None:
        super().__init__(scorer, within, options)
        self._all = Part.of_all(len(scorer.x_rows), None if within else len(scorer.y_rows))
        self._scans = Scans(scorer, options)

    def sweep(self, radius: float) -> Sweep:
        return self._keyed(radius, radius, 1) or super().sweep(radius)

    def next_sweep(self, proved: float, cap: float) -> Sweep:
        radius = min(cap, next((step for step in _STEPS if step > proved), cap))
        keyed = self._keyed(radius, cap, 1 if radius == cap else _STEP_SHARE)
        return keyed or super().next_sweep(proved, cap)

    def listing(self, runs: Runs, pair_seconds: float) -> SweepPart:
        screened = ScreenedRuns(runs.starts, runs.numbers, self._scorer)
        return listed_scheme(screened, replace(self._scorer, screens=False), pair_seconds)

    def _keyed(self, radius: float, cap: float, share: float) -> Sweep | None:
        """Return a sweep by sampled keys, or None if it costs over `share` of a scan at the cap."""
        if (keying := self._keying(radius, share * self._scan_price(cap))) is None:
            return None
        _, left = set_apart(keying.x_is_left, keying.y_is_left)
        scans = [scan for part in left for scan in self._scans.parts(part, radius)]
        return Sweep(radius, [*scans, (keying.join, keying.scheme)])

    def _scan_price(self, radius: float) -> float:
        """Return a scan's seconds for each pair, or 0 if keys are not allowed or cannot pay."""
        options, region = self._options, self._all.region
        if not options.failure or not region.pairs or options.method not in ("auto", "sample"):
            return 0
        least = 0.0
        if options.method == "auto":
            least = _WORTH_KEYING_SECONDS + _LEAST_KEYING_SECONDS_A_ROW * region.rows
        if region.pairs * prices.screen(self._scorer.x.length) < least:
            return 0
        seconds = self._scans.seconds(self._all, radius)
        return seconds / region.pairs if seconds > least else 0

    def _keying(self, radius: float, scan_price: float) -> Keying | None:
        if not scan_price or radius >= 1:
            return None
        scorer, people = self._scorer, self._scorer.x.length
        x = SymbolRows(scorer.x.calls, scorer.x_rows)
        y = None if self._all.within else SymbolRows(scorer.y.calls, scorer.y_rows)
        counts = scorer.x.counts.take(x.rows, axis=0)
        if y is not None:
            counts = np.concatenate([counts, scorer.y.counts.take(y.rows, axis=0)])
        promises = offers(counts, people, 1 - radius, self._options)
        costs = Prices(scan_price, prices.count(people))
        return SetPlanner(x, y, promises, costs, self._with_next_seed()).keying(scorer)

    def _may_sketch(self, radius: float) -> bool:
        if not super()._may_sketch(radius):
            return False
        making = prices.sketch(self._whole.region.rows, self._scorer.x.length, _USUAL_SKETCH_BITS)
        is_forced = self._options.method != "auto"
        return is_forced or self._exact_seconds(radius) > _SKETCH_OVERHEAD * making

    def _exact_seconds(self, radius: float) -> float:
        return self._scans.seconds(self._whole, radius)

    def _exact(self, radius: float) -> Iterator[SweepPart]:
        return covers(self._whole, radius, self._scans, replace(self._options, failure=0))

    def _exact_with_gaps(self, part: Part, radius: float) -> Iterator[SweepPart]:
        return self._scans.parts(part, radius)

    def _standard(self, rows: Any) -> Standard:
        standard: Standard = rows.standard
        return standard
