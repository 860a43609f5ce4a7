"""`closepair pairs`, and `closepair plan`, which predicts its cost."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import asdict
from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.cli.columns import with_names
from closepair.cli.duplicates import Mirrors, Reporting, radius_for
from closepair.cli.exits import FOUND
from closepair.cli.flags import Option
from closepair.cli.messages import say, writing_bar
from closepair.cli.options import (
    File,
    HammingSearch,
    Other,
    Output,
    Plot,
    Radius,
    Reading,
)
from closepair.io.output.ordering import in_row_order
from closepair.io.output.plot import PlotTarget
from closepair.io.output.targets import refuse_overlap
from closepair.io.output.writer import TableTarget
from closepair.results import Pairs, Report, counted
from closepair.search.within import count_with_report
from closepair.vectors import Vectors


def pairs(
    file: File,
    other: Other = None,
    *,
    radius: Radius = None,
    count: Annotated[
        bool, Option("--count", help="Print only how many pairs lie at each distance.")
    ] = False,
    plot: Plot = None,
    fail_if_found: Annotated[
        bool, Option("--fail-if-found", help="Exit with status 1 if there is any pair.")
    ] = False,
    reporting: Reporting,
    mirrors: Mirrors = False,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """List every pair within a radius.

    Rows are numbered from 0, and pairs are ordered by i, then j. With --report, the list is written
    only if -o asks for it.

    \b
    Examples:
      closepair pairs hashes.csv --radius 10
      closepair pairs hashes.csv --radius 16 --count --plot distances.png
      closepair pairs test.npy train.npy --radius 3 --fail-if-found -o leaks.csv
      closepair pairs test_photos train_photos --report leaks.html
    """
    target = output.target(file, other)
    picture = None if plot is None else PlotTarget(plot, [file, other])
    page = reporting.target(file, other)
    refuse_overlap(target, picture, page)
    x, y = reading.read(file, other, mirrors=mirrors, threads=search.threads)
    radius = radius_for(radius, x, y)
    reach = min(radius, max(x.width, (y or x).width))

    with search.keywords() as keywords:
        if count:
            counts, report = count_with_report(x, y, radius=reach, **keywords)
            distance = np.arange(len(counts))
            target.write([{"distance": distance, "pairs": counts, "within": counts.cumsum()}])
        elif output.output is not None or not page:
            counts, report = _write_pairs(target, x, y, reach, keywords)
        else:
            counts, report = count_with_report(x, y, radius=reach, **keywords)
        if page:
            page.show(x, y, reach, keywords)

    found = f"{counted(counts.sum(), 'pair')} within distance {radius}"
    say(f"{found} ({report})")
    if picture:
        picture.draw(found, x._rows.alphabet.unit, {"pairs": counts})
    if fail_if_found and counts.any():
        sys.exit(FOUND)


def _write_pairs(
    target: TableTarget, x: Vectors, y: Vectors | None, radius: int, keywords: dict[str, Any]
) -> tuple[NDArray[np.int64], Report]:
    """Stream the pairs to the target, and return their histogram and the search's report."""
    second = x if y is None else y
    counts = np.zeros(radius + 1, np.int64)
    last: deque[Report] = deque(maxlen=1)

    def search() -> Generator[Pairs, None, None]:
        for batch in cp.iter_pairs_within(x, y, radius=radius, **keywords):
            counts[:] += np.bincount(batch.distance, minlength=len(counts))
            last.append(batch.report)
            yield batch

    with closing(search()) as found:  # Stops the search's threads, should the ordering fail.
        ordered = in_row_order(found, max(len(x), len(second)), radius)
        ordered = chain([next(ordered)], ordered)  # The first batch comes when all are counted.
    with writing_bar(int(counts.sum()), wanted=target.is_file) as watching:
        target.write(with_names(watching(ordered), i=x, j=second), keywords.get("threads"))
    return counts, last.pop()


def plan(
    file: File,
    other: Other = None,
    *,
    radius: Radius = None,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """Predict a search's time, memory and number of pairs.

    It looks at a sample of the rows and does not search. Memory is in bytes, beside the input.

    \b
    Example:
      closepair plan hashes.npy --radius 12 --memory 2GB
    """
    target = output.target(file, other)
    x, y = reading.read(file, other)
    with search.keywords() as keywords:
        predicted = cp.plan(x, y, radius=radius_for(radius, x, y), **keywords)
    row = asdict(predicted) | {"seconds": float(f"{predicted.seconds:.2g}")}
    target.write([{name: [value] for name, value in row.items()}])
    say(f"Predicted: {predicted}")
