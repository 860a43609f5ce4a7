"""The figures behind `closepair inspect`. Distances are exact for a seeded sample of the rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.contents import Categories, packed
from closepair.rows import Indices, Rows
from closepair.vectors import Vectors

Counts = NDArray[np.int64]

_MOST_SAMPLED, _FEWEST_SAMPLED = 2000, 100
_BAR_WIDTH = 30
_WORDS_COMPARED = 2_000_000_000  # In one scan of the sample against all rows: under a second.


@dataclass(frozen=True, eq=False, repr=False)
class Distances:
    """Histograms over distance 0, 1, and so on."""

    nearest: Counts  # The sampled rows whose nearest other row is at that distance.
    close_pairs: NDArray[np.float64]  # Estimated for all rows, up to the end of `nearest`.
    sampled_pairs: Counts  # Pairs within the sample, at every distance.


def constant_positions(rows: Rows) -> NDArray[np.intp]:
    """Return the positions, counted from the left, at which all rows agree."""
    varying = np.bitwise_or.reduce(rows.words) ^ np.bitwise_and.reduce(rows.words)
    return np.flatnonzero(replace(rows, words=varying[None]).symbols()[0] == 0)


def sample_distances(rows: Rows, first_identical: Indices, copies: Counts) -> Distances:
    """Return the histograms for a sample of the rows.

    `copies` holds the size of each group of identical rows at the group's first row, and 0
    elsewhere.
    """
    size = min(max(_WORDS_COMPARED // rows.words.size, _FEWEST_SAMPLED), _MOST_SAMPLED, len(rows))
    chosen = np.random.default_rng(0).choice(len(rows), size, replace=False)
    sample = Vectors(packed(rows.take(chosen)))

    nearest = np.zeros(size, np.int64)
    alone = copies[first_identical[chosen]] == 1
    distinct = rows if copies.all() else rows.take(np.flatnonzero(copies))
    nearest[alone] = _nearest_different(rows.take(chosen[alone]), distinct)

    return _distances(sample, Vectors(packed(rows)), nearest, "letter")


def sample_category_distances(content: Categories) -> Distances:
    size = np.clip(_WORDS_COMPARED // content.codes.size, _FEWEST_SAMPLED, _MOST_SAMPLED)
    chosen = np.random.default_rng(0).permutation(len(content))[:size]
    sample, whole = Vectors(replace(content, codes=content.codes[chosen])), Vectors(content)
    found = cp.nearest(sample, whole, k=2)  # The first neighbour is the row itself, or a copy.
    assert isinstance(found, cp.Pairs)
    nearest = found.distance[1::2].astype(np.int64)
    return _distances(sample, whole, nearest, None)


def _distances(sample: Vectors, whole: Vectors, nearest: Counts, missing: str | None) -> Distances:
    met = cp.count_within(sample, whole, radius=int(nearest.max()), missing=missing)
    met[0] -= len(sample)  # Each sampled row met itself.
    return Distances(
        np.bincount(nearest),
        met.astype(np.float64) * len(whole) / (2 * len(sample)),
        cp.count_within(sample, radius=whole.width, missing=missing),
    )


def _nearest_different(queries: Rows, rows: Rows) -> Counts:
    """Return each query's distance to the nearest row that differs from it.

    The radius widens in small steps, so that no query meets many rows before it is settled.
    """
    unknown = rows.length + 1
    nearest = np.full(len(queries), unknown)
    radius = 0
    while len(waiting := np.flatnonzero(nearest == unknown)):
        radius += min(radius + 1, max(1, rows.length // 24))
        asked = Vectors(packed(queries.take(waiting)))
        for pairs in cp.iter_pairs_within(
            asked, Vectors(packed(rows)), radius=radius, missing="letter"
        ):
            different = pairs.distance > 0
            np.minimum.at(nearest, waiting[pairs.i[different]], pairs.distance[different])
    return nearest


def with_bars(columns: Sequence[Sequence[str]], counts: Counts) -> Iterator[str]:
    """Yield the lines of a table, with a bar for each count. Columns start with their headings."""
    bars = ["", *("#" * -(-_BAR_WIDTH * n // counts.max()) for n in counts)]
    for cells in zip(*map(_right_aligned, columns), bars, strict=True):
        yield "  ".join(cells).rstrip()


def _right_aligned(cells: Sequence[str]) -> list[str]:
    return [cell.rjust(max(map(len, cells))) for cell in cells]
