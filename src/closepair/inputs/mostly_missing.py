"""Warns of rows that lack most of their values, since they are close to nearly everything."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import warn
from closepair.reading.cells import listed
from closepair.results import counted
from closepair.vectors import Vectors

_MOST_NAMED = 5


def warn_of_mostly_missing(vectors: Vectors, gaps: NDArray[Any]) -> None:
    rows = np.flatnonzero(2 * gaps > vectors.width)
    if not len(rows):
        return
    names, source = vectors._records.names, vectors._records.source

    def named(row: int) -> str:
        record = int(vectors._records.of(np.array([row]))[0])
        name = "" if names is None else f"{names[record].as_py()}, "
        return f"row {record} ({name}{100 * int(gaps[row]) // vectors.width}% missing)"

    worst = rows[np.argsort(-gaps[rows], kind="stable")[: _MOST_NAMED + 1]]
    prefix = f"{source}: " if source else ""
    warn(
        f"{prefix}most of the {vectors._content.unit} are missing in "
        f"{counted(len(rows), 'row')}: {listed(list(map(named, worst)), _MOST_NAMED)}. Such a row "
        "is close to nearly every other, and can join unrelated clusters; remove it first"
    )
