"""Chooses greedily which rows to keep: each row in turn, unless it is close to a kept one."""

from __future__ import annotations

from contextlib import closing
from typing import Literal

import numpy as np

from closepair.engine import native
from closepair.engine.join import ANY_ROW, Batch, Numbering, Numbers
from closepair.engine.run import Run
from closepair.questions import ordering
from closepair.questions.copies import Copies, merged
from closepair.questions.earliest import lower_to_earliest
from closepair.questions.problem import Problem

# The order in which the rows take their turns. None means row order. "butina" starts with the rows
# that have the most close rows, and breaks ties in favour of the higher row.
Order = Numbers | Literal["butina"] | None

LEAST_EDGES_HELD = 1 << 22
_EDGES_HELD_A_ROW, _MORE_IN_A_WINDOW = 8, 16


def keepers(problem: Problem, radius: float, order: Order, run: Run) -> Numbers:
    """Return, for each row, the first kept row that is close to it, or the row itself if kept."""
    distinct, copies = merged(problem, radius, run)
    # With a largest gap, settling one half drops almost no row of the other. Halving would not pay,
    # so more edges are held.
    is_windowed = problem.gaps is not None and problem.gaps.most is not None
    edges_a_row = _EDGES_HELD_A_ROW * (_MORE_IN_A_WINDOW if is_windowed else 1)
    choice = _GreedyChoice(radius, max(LEAST_EDGES_HELD, edges_a_row * len(distinct.x)), run)
    edges = choice.edges(distinct)
    if order is None:
        kept = choice.keepers(distinct, edges)
        return copies.x.firsts[kept][copies.x.group_of] if copies else kept
    if isinstance(order, str):
        order = choice.by_neighbours(distinct, edges, copies)
    groups = order
    if copies:  # Identical rows take the turn of their highest-ranked member.
        groups = copies.x.group_of[order]
        firsts = np.sort(np.unique(groups, return_index=True)[1])
        groups, order = groups[firsts], order[firsts]
    turns = np.empty_like(groups)
    turns[groups] = np.arange(len(groups))
    if edges is None:
        kept = choice.keepers(distinct.between(groups), None)
    else:
        kept = _claimed(len(turns), Numbering(turns, turns, within=True)(edges))
    kept = order[kept[turns]]
    return kept[copies.x.group_of] if copies else kept


class _GreedyChoice:
    def __init__(self, radius: float, most_edges: int, run: Run) -> None:
        self._radius, self._most_edges, self._run = radius, most_edges, run

    def edges(self, problem: Problem) -> Batch | None:
        """Return the close pairs, unordered and without scores, or None if they are too many."""
        batches, count = [], 0
        with closing(problem.batches(self._radius, self._run)) as found:
            for batch in found:
                count += batch.size
                fits = self._run.options.affords(2 * count * ordering.BYTES_A_PAIR)
                if count > self._most_edges or not fits:
                    return None
                batches.append(batch._replace(score=np.zeros_like(batch.i)))
        return Batch.concatenate(batches)

    def keepers(self, problem: Problem, edges: Batch | None) -> Numbers:
        """Return each row's keeper, taking the rows in their own order.

        If the edges were too many to hold, the first half is settled before the second.
        """
        count = len(problem.x)
        if edges is not None:
            return _claimed(count, edges)
        half = count // 2
        early = self._keepers_in(problem.between(slice(half)))
        kept = np.flatnonzero(early == np.arange(half)).astype(np.uint32)
        late = np.full(count - half, ANY_ROW, np.uint32)
        lower_to_earliest(late, problem.between(kept, slice(half, None)), self._radius, self._run)
        is_claimed = late != ANY_ROW
        late[is_claimed] = kept[late[is_claimed]]
        rest = np.flatnonzero(~is_claimed) + half
        late[~is_claimed] = rest[self._keepers_in(problem.between(rest))]
        return np.concatenate([early, late])

    def by_neighbours(
        self, problem: Problem, edges: Batch | None, copies: Copies | None
    ) -> Numbers:
        """Return the real rows in Butina's order. Copies count as close rows."""
        sizes = copies.x.sizes if copies else np.ones(len(problem.x), np.int64)
        counts = sizes.copy()
        with closing(problem.batches(self._radius, self._run)) as again:
            for i, j, _ in again if edges is None else [edges]:
                np.add.at(counts, i, sizes[j])
                np.add.at(counts, j, sizes[i])
        counts = counts[copies.x.group_of] if copies else counts
        return np.argsort(counts, kind="stable")[::-1].astype(np.uint32)

    def _keepers_in(self, problem: Problem) -> Numbers:
        return self.keepers(problem, self.edges(problem))


def _claimed(count: int, edges: Batch) -> Numbers:
    """Return each row's keeper, given all the close pairs."""
    kept = np.arange(count, dtype=np.uint32)
    native.claim_neighbours(kept, *ordering.by_rows([edges])[:2])
    return kept
