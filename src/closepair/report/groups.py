"""The groups that a page shows, at each radius that its slider can choose.

All of them are found here, by the searches themselves. So the page cannot disagree with a command
that is run at the same radius.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.options import Keywords
from closepair.search.groups import clusters, deduplicate
from closepair.search.inputs import Inputs
from closepair.search.nearest.search import nearest
from closepair.search.preference import by_scores
from closepair.search.within import pairs_within
from closepair.vectors import Vectors

Records = NDArray[np.int64]

MOST_GROUPS = 5000
MOST_ITEMS = 25_000
MOST_MATCHES = 12  # In the second input, for one row of the first.
_MOST_STEPS = 16


class Member(NamedTuple):
    item: int  # Its place in `Groups.items`.
    distance: int | None  # From its keeper, or from the row that it matches. None for that one.
    is_kept: bool


@dataclass(frozen=True)
class Groups:
    items: list[tuple[int, int]]  # Each is an input, 0 or 1, and a record of it.
    by_radius: dict[int, list[list[Member]]]  # The closest group first.
    found: int  # Groups at the widest radius, whether shown or not.
    shown: int
    cut_to: int | None = None  # The size of the groups that were too large to show whole.


def groups_within(
    x: Vectors, radius: int, prefer: Any, *, chained: bool, options: Keywords
) -> Groups:
    """A group is a keeper with the rows that it replaces, or if `chained`, a whole cluster."""
    labels = clusters(x, radius=radius, **options)
    grouped = np.flatnonzero(np.bincount(labels)[labels] > 1)
    found = np.unique(labels[grouped])
    if len(found) > MOST_GROUPS:
        near = nearest(x._only(grouped), radius=radius, **options)
        by_nearness = labels[grouped[near.i[near.distance.argsort(kind="stable")]]]
        firsts = np.sort(np.unique(by_nearness, return_index=True)[1])
        grouped = grouped[np.isin(labels[grouped], by_nearness[firsts[:MOST_GROUPS]])]
    is_scored = prefer is not None and not isinstance(prefer, str)
    if is_scored:  # In the order of their turns, so that a cluster that is cut keeps its keepers.
        grouped = grouped[by_scores(prefer[grouped], x._only(grouped))]
    grouped, cut_to = _within_budget(grouped, labels[grouped])
    some, order = x._only(grouped), None if is_scored else prefer
    by_radius = {
        step: _groups_at(some, step, order, chained, options) for step in _steps(radius, x.width)
    }
    items = [(0, record) for record in grouped.tolist()]
    return Groups(items, by_radius, len(found), min(len(found), MOST_GROUPS), cut_to)


def groups_across(x: Vectors, y: Vectors, radius: int, options: Keywords) -> Groups:
    """A group is a row of x with its nearest matches in y."""
    best = nearest(x, y, radius=radius, **options)
    chosen = best.i[best.distance.argsort(kind="stable")[:MOST_GROUPS]]
    most = min(MOST_MATCHES, MOST_ITEMS // max(1, len(chosen)))
    inputs = Inputs.of(x, y)  # In one layout, which the chosen rows alone could not tell.
    others = replace(inputs.y, _array=None)
    matches = nearest(inputs.x._only(chosen), others, k=most + 1, radius=radius, **options)
    places = {(0, record): place for place, record in enumerate(chosen.tolist())}
    groups = [[Member(place, None, False)] for place in places.values()]
    is_cut = False
    for i, j, distance in matches:
        if len(groups[i]) > most:
            is_cut = True
        else:
            groups[i].append(Member(places.setdefault((1, j), len(places)), distance, True))
    by_radius = {}
    for step in _steps(radius, x.width):
        within = ([m for m in group if (m.distance or 0) <= step] for group in groups)
        by_radius[step] = [group for group in within if len(group) > 1]
    return Groups(list(places), by_radius, len(best), len(chosen), most + 1 if is_cut else None)


def _steps(radius: int, width: int) -> list[int]:
    radius = min(radius, width)
    return sorted({*range(0, radius, max(1, -(-radius // _MOST_STEPS))), radius})


def _within_budget(records: Records, labels: Records) -> tuple[Records, int | None]:
    """The first few of each cluster, with as many of each as the page has room for."""
    if len(records) <= MOST_ITEMS:
        return records, None
    order = labels.argsort(kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - labels[order].searchsorted(labels[order])
    most = bisect_right(np.bincount(ranks).cumsum(), MOST_ITEMS)
    return records[ranks < most], most


def _groups_at(
    x: Vectors, radius: int, prefer: Any, chained: bool, options: Keywords
) -> list[list[Member]]:
    keepers = deduplicate(x, radius=radius, prefer=prefer, **options)
    is_kept = keepers == np.arange(len(x))
    kept, dropped = np.flatnonzero(is_kept), np.flatnonzero(~is_kept)
    close = pairs_within(x._only(dropped), x._only(kept), radius=radius, **options)
    is_own = keepers[dropped[close.i]] == kept[close.j]
    distances = np.full(len(x), -1)
    distances[dropped[close.i[is_own]]] = close.distance[is_own]
    labels = clusters(x, radius=radius, **options) if chained else keepers
    groups: dict[int, list[Member]] = defaultdict(list)
    order = np.lexsort((distances, keepers))  # Each keeper, and then what it replaces.
    for item, label, far in zip(
        *(a.tolist() for a in (order, labels[order], distances[order])), strict=True
    ):
        groups[label].append(Member(item, None if far < 0 else far, far < 0))
    return sorted(
        (group for group in groups.values() if len(group) > 1),
        key=lambda group: min(
            (m.distance for m in group if m.distance is not None), default=radius
        ),
    )
