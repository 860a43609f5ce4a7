"""Genotypes that are each paired with a run of others, as in a window."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closepair.engine import native
from closepair.engine.join import Batch
from closepair.engine.parallel import pieces
from closepair.schemes.listed import Runs
from closepair.spaces.pearson.scorer import TOLERANCE, Scorer

_LEAST_RUN, _LEAST_QUERIES = 100, 32  # With fewer, most of a slice would go to waste.
_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class ScreenedRuns(Runs):
    """Lists only the pairs that may be strong."""

    scorer: Scorer

    def candidates(self, wanted: range, radius: float) -> Iterator[Batch]:
        least, scorer = 1 - radius - TOLERANCE, self.scorer
        first, starts, stops = self.spans(wanted)
        is_dense = len(starts) >= _LEAST_QUERIES and len(wanted) >= _LEAST_RUN * len(starts)
        if least <= 0 or not is_dense or stops.max() - starts.min() > len(wanted) // _LEAST_QUERIES:
            yield from (scorer.screened(some, least) for some in super().candidates(wanted, radius))
            return
        for part in pieces(len(starts), max(_LEAST_QUERIES, _CELLS_AT_ONCE // scorer.x.length)):
            runs = starts[part].astype(np.uint32), stops[part].astype(np.uint32)
            i, j = native.screen_runs(*scorer.counted, first + part.start, *runs, least)
            yield Batch(i, j, i)
