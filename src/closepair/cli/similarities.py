"""`closepair inspect` for texts, sets, embeddings and genotypes, which have a similarity."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from closepair.advice import in_shell
from closepair.api.search import Search
from closepair.cli.survey import with_bars
from closepair.contents import Series
from closepair.errors import InputError
from closepair.questions.nearest.question import nearest
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.plot import PlotTarget
from closepair.writing.targets import Target
from closepair.writing.terminal import write_lines

_SAMPLED_ROWS = 1000
_LEAST = 20  # In hundredths. No near-copy is less similar, and lower pairs are slow to find.
_MOST_LINES = 20


def show_similarities(x: Vectors, report: Target, picture: PlotTarget | None) -> None:
    search = Search(x, None, None, None, {"failure": 0})
    problem = search.problem
    with report.open() as stream:  # The quick facts are written before the slow sampling.
        skipped = f"skipped    {counted(len(x) - len(problem.x), 'record')} without a score"
        lines = [*map(in_shell, (x._description, *x._notes)), "", f"rows       {len(problem.x):,}"]
        write_lines(stream, [*lines, skipped, f"metric     {problem.metric.name}", ""])
        if not problem.pairs:
            if picture:
                raise InputError("there are too few rows for a similarity; leave out --plot")
            return
        hundredths = _nearest_in_sample(search)
        write_lines(stream, [*_histogram(hundredths, len(problem.x)), "", *_advice(x)])
    if picture:
        picture.draw(
            f"The nearest neighbours of {len(hundredths):,} of {len(problem.x):,} rows",
            "hundredths below a similarity of 1",
            {"rows": np.bincount(100 - hundredths)},
        )


def _nearest_in_sample(search: Search) -> NDArray[np.int64]:
    """Return each sampled row's highest similarity in hundredths, or _LEAST - 1 if it is lower."""
    problem = search.problem
    rows = np.sort(np.random.default_rng(0).permutation(len(problem.x))[:_SAMPLED_ROWS])
    with search.running() as run:
        radius = search.radius(None, _LEAST / 100)
        found = nearest(problem.between(rows, slice(None)), 2, radius, run)
    i, _, scores = found.take(rows[found.i] != found.j)
    best = np.full(len(rows), _LEAST - 1)
    np.maximum.at(best, i, np.floor(100 * scores + 1e-9).astype(np.int64))
    return best


def _histogram(hundredths: NDArray[np.int64], rows: int) -> Iterator[str]:
    lowest = int(hundredths.min())
    step = next(step for step in (1, 2, 5) if 100 - lowest <= step * _MOST_LINES)
    starts = np.arange(100, lowest - step, -step)
    counts = np.bincount((100 - hundredths + step - 1) // step)
    labels = ["1", *(f"{s / 100:.2f}" if s >= _LEAST else "less" for s in starts[1:])]
    shares = (f"{share:.1%}" for share in counts.cumsum() / len(hundredths))
    which = "all" if len(hundredths) == rows else "a sample of"
    yield f"The nearest neighbours of {which} {len(hundredths):,} rows:"
    columns = [["similarity", *labels], ["or more", *shares], ["rows", *(f"{n:,}" for n in counts)]]
    yield from with_bars(columns, counts)


def _advice(x: Vectors) -> list[str]:
    # The page of `dedupe --report` cannot show genotypes.
    are_genotypes = isinstance(x._content, Series) and x._content.frequencies is not None
    command = "similar --top 20" if are_genotypes else "dedupe --report"
    return textwrap.wrap(
        "Where the bars show two humps, the upper one is the near-duplicates: choose a threshold "
        f"in the gap. With one hump, look at some pairs first, with `closepair {command}`.",
        width=78,
    )
