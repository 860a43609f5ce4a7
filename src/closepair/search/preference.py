"""The order in which `deduplicate` takes the rows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Numbers
from closepair.errors import InputError
from closepair.search.copies import Copies
from closepair.vectors import Vectors


def by_scores(prefer: Any, x: Vectors) -> Numbers:
    """The rows from the highest score down, ties in row order. A missing score is the lowest."""
    scores, absent = _scores(prefer)
    if scores.shape != (len(x),):
        raise InputError(
            f"prefer needs a score for each of {len(x):,} rows, but its shape is {scores.shape}"
        )
    if x._records is not None:
        scores, absent = scores[x._records], absent[x._records]
    # Negating could overflow, so the rows are sorted upwards from the last.
    upwards = np.lexsort((scores[::-1], ~absent[::-1]))
    return (len(scores) - 1 - upwards[::-1]).astype(np.uint32)


def by_neighbours(pairs: Iterable[Batch], groups: int, copies: Copies | None) -> Numbers:
    """The rows by falling number of neighbours, ties to the higher row, as in RDKit's Butina."""
    sizes = copies.x.sizes if copies else np.ones(groups, np.int64)
    counts = sizes.copy()
    for i, j, _ in pairs:
        np.add.at(counts, i, sizes[j])
        np.add.at(counts, j, sizes[i])
    counts = counts[copies.x.group_of] if copies else counts
    return np.argsort(counts, kind="stable")[::-1].astype(np.uint32)


def _scores(prefer: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The scores, with one and the same value for all that are missing, and which those are."""
    refusal = InputError(
        'prefer must be a number or a time for each row, or "butina"; for a column of a table, '
        "pass its values"
    )
    try:
        scores = np.array(prefer)
        if hasattr(prefer, "isna") and scores.dtype == object:  # pandas has an NA of its own.
            scores[np.asarray(prefer.isna())] = None
    except (TypeError, ValueError):
        raise refusal from None
    if scores.dtype.kind not in "biufmMO" or not scores.ndim:
        raise refusal
    absent = (
        np.equal(scores, np.array(None)) if scores.dtype == object else np.zeros_like(scores, bool)
    )
    absent |= (scores != scores) | np.ma.getmask(prefer)
    if absent.any() and not absent.all():
        scores[absent] = scores[~absent][0]
    if scores.dtype == object and not absent.all():
        if any(isinstance(score, (str, bytes)) for score in scores.flat):
            raise refusal
        try:
            scores = np.unique(scores, return_inverse=True)[1]
        except (TypeError, ValueError):
            raise refusal from None
    return (np.zeros(scores.shape) if absent.all() else scores), absent
