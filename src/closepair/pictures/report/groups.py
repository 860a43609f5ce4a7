"""The groups that a page shows, at each radius that its slider can choose.

All of them are found here, by the searches themselves. So the page cannot disagree with a command
that is run at the same radius.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch
from closepair.engine.run import Run
from closepair.questions.clusters import components
from closepair.questions.dedupe import Order, keepers
from closepair.questions.nearest.question import nearest
from closepair.questions.problem import Problem
from closepair.rows import Indices
from closepair.spaces.base import Metric

MOST_GROUPS = 5000
MOST_ITEMS = 25_000
MOST_MATCHES = 12  # The most rows of the second input that are shown for a row of the first.
_MOST_STEPS = 16
_SIMILARITY_STEPS = 20  # From 1 down to 0.


class Member(NamedTuple):
    item: int  # Its place in `PageGroups.items`.
    distance: float | None  # From the item that `keeper` names, or None if it names none.
    is_kept: bool
    keeper: int | None = None  # The item that it is judged against.
    match: str = ""  # How their pixels compare, if they are pictures.
    why: str = ""  # Why it is kept in spite of the match, or else what its match lacks.


@dataclass(frozen=True)
class PageGroups:
    items: list[tuple[int, int]]  # Each is an input, 0 or 1, and a row of it.
    by_radius: dict[float, list[list[Member]]]  # The closest group first.
    found: int  # Groups at the widest radius, whether shown or not.
    shown: int
    cut_to: int | None = None  # The size of the groups that were too large to show whole.
    are_similarities: bool = False  # Whether each distance is 1 minus a similarity.

    def in_records(self, records: Sequence[NDArray[np.int64]]) -> PageGroups:
        """Return the groups with records for rows. `records` maps the rows of each input."""
        return replace(self, items=[(side, int(records[side][row])) for side, row in self.items])


def groups_within(
    problem: Problem, radius: float, order: Order, run: Run, *, chained: bool
) -> PageGroups:
    """Return the page's groups: each a keeper with the rows it replaces, or a `chained` cluster."""
    labels = components(problem, radius, run)
    grouped = np.flatnonzero(np.bincount(labels)[labels] > 1)
    found = np.unique(labels[grouped])
    if len(found) > MOST_GROUPS:
        near = nearest(problem.between(grouped), 1, radius, run)
        by_nearness = labels[
            grouped[near.i[problem.metric.distances(near.score).argsort(kind="stable")]]
        ]
        firsts = np.sort(np.unique(by_nearness, return_index=True)[1])
        grouped = grouped[np.isin(labels[grouped], by_nearness[firsts[:MOST_GROUPS]])]
    if isinstance(order, np.ndarray):
        # Sort the rows by preference, so that a cluster which is cut short still shows its keepers.
        grouped, order = order[np.isin(order, grouped)].astype(np.intp), None
    grouped, cut_to = within_budget(grouped, labels[grouped])
    some = problem.between(grouped)
    by_radius = {
        step: _groups_at(some, step, order, chained, run) for step in _steps(radius, problem.metric)
    }
    items = [(0, row) for row in grouped.tolist()]
    return PageGroups(
        items,
        by_radius,
        len(found),
        min(len(found), MOST_GROUPS),
        cut_to,
        problem.metric.is_similarity,
    )


def groups_across(problem: Problem, radius: float, run: Run, *, has_slider: bool) -> PageGroups:
    """Return the page's groups for two inputs: each is a row of x with its nearest rows of y."""
    best = nearest(problem, 1, radius, run)
    chosen = best.i[problem.metric.distances(best.score).argsort(kind="stable")[:MOST_GROUPS]]
    most = min(MOST_MATCHES, MOST_ITEMS // max(1, len(chosen)))
    matches = nearest(problem.between(chosen, slice(None)), most + 1, radius, run)
    matches = matches._replace(score=problem.metric.distances(matches.score))
    places = {(0, row): place for place, row in enumerate(chosen.tolist())}
    groups = [[Member(place, None, False)] for place in places.values()]
    is_cut = False
    for i, j, distance in zip(*(column.tolist() for column in matches), strict=True):
        if len(groups[i]) > most:
            is_cut = True
        else:
            groups[i].append(Member(places.setdefault((1, j), len(places)), distance, True, i))
    by_radius = {}
    for step in _steps(radius, problem.metric) if has_slider else [radius]:
        within = ([m for m in group if (m.distance or 0) <= step] for group in groups)
        by_radius[step] = [group for group in within if len(group) > 1]
    return PageGroups(
        list(places),
        by_radius,
        best.size,
        len(chosen),
        most + 1 if is_cut else None,
        problem.metric.is_similarity,
    )


def _steps(radius: float, metric: Metric) -> list[float]:
    """Return the radii that the slider can choose, from the least up."""
    if metric.is_similarity:
        steps = (1 - np.arange(_SIMILARITY_STEPS, 0, -1) / _SIMILARITY_STEPS).tolist()
        return [*(step for step in steps if step < radius), radius]
    radius = int(radius)
    return sorted({*range(0, radius, max(1, -(-radius // _MOST_STEPS))), radius})


def within_budget(
    records: NDArray[np.intp], labels: Indices
) -> tuple[NDArray[np.intp], int | None]:
    """Cut the largest clusters so that the page has room.

    Return the records that remain, and the size that clusters were cut to, or None if all fit.
    """
    if len(records) <= MOST_ITEMS:
        return records, None
    order = labels.argsort(kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - labels[order].searchsorted(labels[order])
    most = bisect_right(np.bincount(ranks).cumsum(), MOST_ITEMS)
    return records[ranks < most], most


def _groups_at(
    problem: Problem, radius: float, turns: Order, chained: bool, run: Run
) -> list[list[Member]]:
    if not problem.pairs:
        return []
    kept = keepers(problem, radius, turns, run)
    dropped = np.flatnonzero(kept != np.arange(len(kept))).astype(np.uint32)
    distances = np.full(len(kept), -1.0 if problem.metric.is_similarity else -1)
    for i, _, scores in problem.x.against(None, run.options).scorer(
        Batch(dropped, kept[dropped], dropped), radius
    ):
        distances[i] = problem.metric.distances(scores)
    labels = components(problem, radius, run) if chained else kept
    groups: dict[int, list[Member]] = defaultdict(list)
    order = np.lexsort((distances, kept))  # Each keeper, and then what it replaces.
    for item, label, far in zip(
        *(a.tolist() for a in (order, labels[order], distances[order])), strict=True
    ):
        groups[label].append(
            Member(item, None if far < 0 else far, far < 0, None if far < 0 else int(kept[item]))
        )
    return sorted(
        (group for group in groups.values() if len(group) > 1),
        key=lambda group: min(
            (m.distance for m in group if m.distance is not None), default=radius
        ),
    )
