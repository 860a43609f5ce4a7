"""The order in which `deduplicate` takes the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Numbers
from closepair.errors import InputError


def scores_of(prefer: Any, records: int) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return a score for each record, and which of the scores are missing."""
    scores, absent = _scores(prefer)
    if scores.shape != (records,):
        raise InputError(
            f"prefer needs a score for each of {records:,} rows, but its shape is {scores.shape}"
        )
    return scores, absent


def falling_order(scores: NDArray[Any], absent: NDArray[np.bool_]) -> Numbers:
    """Return the rows from the highest score down, ties in row order, and missing scores last."""
    # Negating could overflow, so the rows are sorted upwards from the last.
    upwards = np.lexsort((scores[::-1], ~absent[::-1]))
    return (len(scores) - 1 - upwards[::-1]).astype(np.uint32)


def _scores(prefer: Any) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return the scores and which are missing. The missing ones get one value, so that they tie."""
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
