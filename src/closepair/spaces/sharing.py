"""Steps towards the top k, for the similarities that count what two rows share.

Most pairs may share nothing. They tie at 0, so only the first k in (i, j) order can be wanted.
Those are scored at the start, and no sweep needs to reach farther than the pairs that share
something.
"""

from __future__ import annotations

import math

import numpy as np

from closepair.engine.join import Batch, Region, Scorer
from closepair.runs import spelled_out

SHARING_ANYTHING = math.nextafter(1, 0)  # The radius that takes in every similarity above 0.
_PAIRS_WORTH_STEPS = 1 << 24
_STEPS = (0.1, 0.3, 0.5)


def next_radius(region: Region, proved: float, cap: float) -> float:
    """Return the next step's radius. A small one is far faster, and its pairs lower the cap."""
    steps = _STEPS if region.pairs > _PAIRS_WORTH_STEPS else ()
    return next((step for step in steps if proved < step < cap - _STEPS[0]), cap)


def first_pairs(region: Region, count: int, scorer: Scorer) -> Batch:
    """Return the first `count` pairs in (i, j) order, scored."""
    rows = np.arange(min(count, len(region.x)) if region.pairs else 0)
    starts = rows + 1 if region.y is None else np.zeros_like(rows)
    ends = np.minimum(np.cumsum(len(region.y or region.x) - starts), count)
    i, j = (side.astype(np.uint32) for side in spelled_out(starts, np.diff(ends, prepend=0)))
    return Batch.concatenate(list(scorer(Batch(i, j, i), 1.0)) if len(i) else [])
