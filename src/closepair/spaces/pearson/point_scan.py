"""The tasks that compare all pairs of points. `points.py` proves that no close pair is lost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine import native
from closepair.engine.join import BATCH_PAIRS, Batch, Join, Numbers, Region
from closepair.engine.parallel import pieces
from closepair.engine.scheme import Scheme, split_by_rows
from closepair.engine.worker import Worker
from closepair.spaces.pearson.points import Points, sum_limit

_PANEL_BYTES = 1 << 18  # A tile's panels should stay in the second-level cache.
_MOST_PANEL_ROWS = 2048
_TASK_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class PointRows:
    """Some of the points, as one side of a join."""

    points: Points
    rows: Numbers

    def __len__(self) -> int:
        return len(self.rows)

    def panels(self, some: range) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
        """Return these rows' coordinates and offsets, laid out as `Points` in cpp/kernels.h."""
        padded = -(-len(some) // native.PANEL_ROWS) * native.PANEL_ROWS
        rows = np.resize(self.rows[some.start : some.stop], padded)
        steps = self.points.coordinates.take(rows, axis=0).view(np.uint16)
        panels = steps.reshape(-1, native.PANEL_ROWS, steps.shape[1]).transpose(0, 2, 1)
        return panels.copy(), self.points.panel_offsets.take(rows)


@dataclass(frozen=True)
class PointTile:
    region: Region
    radius: float
    seconds: float

    def run(self, worker: Worker) -> None:
        join, x, y = worker.join, self.region.x, self.region.y or self.region.x
        panels, offsets = worker.kept(x, lambda: join.x.panels(x))
        points, queries = join.other.points, join.other.rows
        pairs = worker.buffer("pairs", 2 * BATCH_PAIRS, np.uint32).reshape(2, -1)
        first, kernels = y.start, native.kernels()
        while first < y.stop and not worker.control.stopped:
            radius = min(self.radius, worker.control.radius)
            done, count = kernels.near_points(
                panels,
                offsets,
                len(x),
                points.coordinates,
                points.query_offsets,
                queries[first : y.stop],
                sum_limit(radius, points.scale, join.x.points.error + points.error),
                pairs,
            )
            i, j = pairs[0, :count] + x.start, pairs[1, :count] + first
            found = Batch(i, j, i)
            if count:
                worker.report(found.take(i < j) if join.upper and first < x.stop else found)
            first += done
        worker.candidates += join.pairs_in(self.region)

    def split(self) -> list[PointTile]:
        return split_by_rows(self)


def point_scheme(join: Join[PointRows], radius: float, seconds: float) -> tuple[Join[Any], Scheme]:
    x, y = range(len(join.x)), range(len(join.other))
    side = min(_MOST_PANEL_ROWS, _PANEL_BYTES // join.x.points.coordinates.shape[1])
    side = max(1, side // native.PANEL_ROWS) * native.PANEL_ROWS
    each_pair = seconds / join.pairs

    def tiles() -> Iterator[PointTile]:
        for rows in (x[part] for part in pieces(len(x), side)):
            later = y[rows.start + 1 :] if join.upper else y
            for part in pieces(len(later), max(side, int(_TASK_SECONDS / each_pair / len(rows)))):
                region = Region(rows, later[part])
                yield PointTile(region, radius, each_pair * join.pairs_in(region))

    memory = 2 * _PANEL_BYTES + 64 * BATCH_PAIRS
    return join, Scheme(
        name="scan", seconds=seconds, candidates=join.pairs, memory=memory, tasks=tiles()
    )
