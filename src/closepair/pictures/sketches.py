"""Rules out pairs of pictures by their edges, at a tiny part of the cost of comparing pixels.

No resizing, compression or change of tone puts a strong edge where there was none. So a picture can
be made from another only if each of its strong edges is at least a weak edge there. With a bit for
each place and direction, that takes one AND for a pair. It keeps a thousand screenshots of one
layout, which all hash alike, from costing half a million comparisons.

A sketch is a small, square, grey copy of a picture.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.parallel import pieces

Grey = NDArray[np.uint8]
Numbers = NDArray[np.intp]

_STRONG, _WEAK = 20, 3  # Steps between neighbours, in grey levels.
_WORST_REVERSAL = 36
_MOST_CELLS_TO_SORT = 256
_BYTES_AT_ONCE = 1 << 20


def may_be_copies(
    sketches: Sequence[Grey], i: Numbers, j: Numbers, *, any_pose: bool = False
) -> NDArray[np.bool_]:
    """Return for each pair (i, j) of sketches of one size whether one could come from the other."""
    passed = np.zeros(len(i), bool)
    if not len(i):
        return passed
    strong, lacking = _edges(sketches, turns=0, is_flipped=False)
    for pose in range(8 if any_pose else 1):
        theirs = _edges(sketches, pose // 2, bool(pose % 2)) if pose else (strong, lacking)
        for some in pieces(len(i), max(1, _BYTES_AT_ONCE // strong[0].nbytes)):
            a, b = i[some], j[some]
            passed[some] |= ~(strong[a] & theirs[1][b]).any(axis=1)
            passed[some] |= ~(theirs[0][b] & lacking[a]).any(axis=1)
    if not any_pose and sketches[0].size <= _MOST_CELLS_TO_SORT:
        levels, left = (
            np.array(sketches, np.int16).reshape(len(sketches), -1),
            np.flatnonzero(passed),
        )
        for some in pieces(len(left), _BYTES_AT_ONCE // levels.shape[1]):
            passed[left[some]] = _keep_their_order(levels[i[left[some]]], levels[j[left[some]]])
    return passed


def _keep_their_order(a: NDArray[Any], b: NDArray[Any]) -> NDArray[np.bool_]:
    """Return for each pair of rows whether their cells have nearly the same order of brightness.

    A change of tone or of colour profile disturbs that order only a little.
    """
    reversals = []
    for ours, theirs in (a, b), (b, a):
        ranked = np.take_along_axis(theirs, np.lexsort((theirs, ours)), axis=1)
        reversals.append((np.maximum.accumulate(ranked, axis=1) - ranked).max(axis=1))
    return np.asarray(np.minimum(*reversals) <= _WORST_REVERSAL)


def _edges(
    sketches: Sequence[Grey], turns: int, is_flipped: bool
) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """Return bit masks of where each sketch has a strong edge, and where not even a weak one."""
    strong, lacking = [], []
    for some in pieces(len(sketches), max(1, _BYTES_AT_ONCE // sketches[0].size)):
        grey = np.rot90(np.array(sketches[some], np.int16), turns, axes=(1, 2))
        grey = grey[:, ::-1] if is_flipped else grey
        steps = np.hstack([np.diff(grey, axis=axis).reshape(len(grey), -1) for axis in (1, 2)])
        steps = np.hstack([steps, -steps])
        strong.append(np.packbits(steps >= _STRONG, axis=1))
        lacking.append(np.packbits(steps < _WEAK, axis=1))
    return np.vstack(strong).view(np.uint64), np.vstack(lacking).view(np.uint64)
