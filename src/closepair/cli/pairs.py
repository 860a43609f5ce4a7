"""`closepair pairs`, and `closepair plan`, which predicts its cost."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.api.pairs import WITHIN
from closepair.api.search import rows_wanted
from closepair.cli.duplicates import Mirrors, Reporting, announced_radius, show_page
from closepair.cli.flags import Option
from closepair.cli.messages import say
from closepair.cli.options import Distance, File, HammingSearch, Other, Output, Plot, Radius
from closepair.cli.reading import Grouping, Reading
from closepair.cli.streams import FailIfFound, exit_if_found, write_in_order
from closepair.results import Pairs, Report, counted
from closepair.vectors import Vectors
from closepair.writing.plot import PlotTarget
from closepair.writing.targets import refuse_overlap
from closepair.writing.writer import TableTarget


def pairs(
    file: File,
    other: Other = None,
    *,
    radius: Radius = None,
    count: Annotated[
        bool, Option("--count", help="Print only how many pairs lie at each distance.")
    ] = False,
    plot: Plot = None,
    fail_if_found: FailIfFound = False,
    metric: Distance = None,
    grouping: Grouping,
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
      closepair pairs barcodes.csv --radius 2 --by plate
      closepair pairs test_photos train_photos --report leaks.html
    """
    rows_wanted(metric, WITHIN)
    target = output.target(file, other)
    picture = None if plot is None else PlotTarget(plot, [file, other])
    page = reporting.target(file, other)
    refuse_overlap(target, picture, page)
    x, y = reading.read(file, other, by=grouping.by, mirrors=mirrors, threads=search.threads)
    radius = announced_radius(radius, x, y)
    reach = radius and min(radius, max(x.width, (y or x).width))

    with search.keywords(grouping.keywords(x, y)) as keywords:
        if count or (page and output.output is None):
            counts, report = cp.count_within(x, y, radius=reach, return_report=True, **keywords)
        else:
            counts, report = _write_pairs(target, x, y, reach, keywords)
        if count:
            distance = np.arange(len(counts))
            target.write([{"distance": distance, "pairs": counts, "within": counts.cumsum()}])
        if page:
            show_page(page, x, y, reach, keywords)

    found = f"{counted(counts.sum(), 'pair')} within distance {radius}"
    say(f"{found} ({report})")
    if picture:
        picture.draw(found, x._content.unit, {"pairs": counts})
    exit_if_found(counts.sum(), fail_if_found)


def _write_pairs(
    target: TableTarget, x: Vectors, y: Vectors | None, radius: int | None, keywords: dict[str, Any]
) -> tuple[NDArray[np.int64], Report]:
    """Stream the pairs to the target, and return their histogram and the search's report."""
    batches = cp.iter_pairs_within(x, y, radius=radius, **keywords)
    counts = np.zeros((radius or 0) + 1, np.int64)

    def count(batch: Pairs) -> None:
        counts[:] += np.bincount(batch.distance, minlength=len(counts))

    threads = keywords.get("threads")
    return counts, write_in_order(target, batches, x, y, threads, radius=radius, watch=count)[1]


def plan(
    file: File,
    other: Other = None,
    *,
    radius: Radius = None,
    metric: Distance = None,
    grouping: Grouping,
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
    rows_wanted(metric, WITHIN)
    target = output.target(file, other)
    x, y = reading.read(file, other, by=grouping.by)
    with search.keywords(grouping.keywords(x, y)) as keywords:
        predicted = cp.plan(x, y, radius=announced_radius(radius, x, y), **keywords)
    row = asdict(predicted) | {"seconds": float(f"{predicted.seconds:.2g}")}
    target.write([{name: [value] for name, value in row.items()}])
    say(f"Predicted: {predicted}")
