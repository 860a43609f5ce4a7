"""`closepair pairs`, and `closepair plan`, which predicts its cost."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.api.pairs import WITHIN
from closepair.api.search import advising, asked_by, rows_wanted
from closepair.cli.duplicates import Matches, Reporting, announced_radius, dropped_target, show_page
from closepair.cli.flags import Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import (
    Distance,
    File,
    HammingFile,
    HammingSearchFlags,
    Metric,
    MinSimilarity,
    Other,
    Output,
    Plot,
    Radius,
)
from closepair.cli.reading import AnyReading, Grouping, Reading, Spacing, suggest_tanimoto
from closepair.cli.streams import FailIfFound, exit_if_found, write_in_order
from closepair.errors import InputError
from closepair.results import Pairs, Report, counted
from closepair.vectors import Vectors
from closepair.writing.plot import PlotTarget
from closepair.writing.targets import refuse_overlap
from closepair.writing.writer import TableTarget


@shows_first("--radius", "--output", "--count", "--report", "--column")
def pairs(
    file: HammingFile,
    other: Other = None,
    *,
    radius: Radius = None,
    count: Annotated[
        bool, Option("--count", help="Print only how many pairs lie at each distance.")
    ] = False,
    plot: Plot = None,
    dropped: Annotated[
        str | None,
        Option(
            metavar="PATH",
            section="Output",
            help="List the rows of FILE that have a match in OTHER, by path or name, one a line.",
        ),
    ] = None,
    fail_if_found: FailIfFound = False,
    metric: Distance = None,
    grouping: Grouping,
    reporting: Reporting,
    matches: Matches,
    output: Output,
    reading: Reading,
    search: HammingSearchFlags,
) -> None:
    """List every pair of hashes, pictures or DNA within a distance.

    \b
    Examples:
      closepair pairs hashes.csv --radius 10
      closepair pairs test_photos train_photos --report leaks.html

    Prints the row numbers i and j of each pair, counted from 0, and their distance, ordered by i
    and then j. With --report or --dropped, this table is written only if you give -o. For texts,
    embeddings and molecules, use `closepair similar`.

    \b
    More examples:
      closepair pairs hashes.csv --radius 16 --count --plot distances.png
      closepair pairs test.npy train.npy --radius 3 --fail-if-found -o leaks.csv
      closepair pairs barcodes.csv --radius 2 --by plate
      closepair pairs alleles.tsv --form alleles --radius 7
      closepair pairs test_photos train_photos --match similar --dropped leaks.txt
    """
    rows_wanted(metric, WITHIN)
    if dropped is not None and other is None:
        raise InputError("--dropped lists what FILE shares with OTHER; for one input, use `dedupe`")
    has_other_output = (dropped, reporting.report) != (None, None) and not count
    target = (
        output.target(file, other) if output.output is not None or not has_other_output else None
    )
    picture = None if plot is None else PlotTarget(plot, [file, other])
    listing, page = dropped_target(dropped, file, other), reporting.target(file, other)
    refuse_overlap(target, picture, listing, page)
    with advising(WITHIN):
        x, y = reading.read(
            file, other, by=grouping.by, mirrors=matches.mirrors, threads=search.threads
        )
    suggest_tanimoto(x, metric, "`closepair similar`")
    radius = radius if matches.by_pixels else announced_radius(radius, x, y)
    reach = radius and min(radius, max(x.width, (y or x).width))

    with search.keywords(grouping.keywords(x, y) | matches.keywords()) as keywords:
        if count or target is None:
            counts, report = cp.count_within(x, y, radius=reach, return_report=True, **keywords)
        else:
            counts, report = _write_pairs(target, x, y, reach, keywords)
        if count and target:
            distance = np.arange(len(counts))
            target.write([{"distance": distance, "pairs": counts, "within": counts.cumsum()}])
        if listing and y is not None:
            from closepair.api.leaks import write_leaks

            for note in write_leaks(listing, x, y, reach, keywords):
                say(note)
        if page:
            show_page(page, x, y, reach, keywords)

    found = counted(counts.sum(), "pair") + ("" if radius is None else f" within distance {radius}")
    say(f"{found} ({report})")
    if picture:
        picture.draw(found, x._content.unit, {"pairs": counts})
    exit_if_found(counts.sum(), fail_if_found)


def _write_pairs(
    target: TableTarget, x: Vectors, y: Vectors | None, radius: int | None, keywords: dict[str, Any]
) -> tuple[NDArray[np.int64], Report]:
    """Stream the pairs to the target, and return their histogram and the search's report."""
    batches = cp.iter_pairs_within(x, y, radius=radius, **keywords)
    counts = np.zeros((x.width if radius is None else radius) + 1, np.int64)

    def count(batch: Pairs) -> None:
        counts[:] += np.bincount(batch.distance, minlength=len(counts))

    threads = keywords.get("threads")
    return counts, write_in_order(target, batches, x, y, threads, radius=radius, watch=count)[1]


@shows_first("--radius", "--min-similarity", "--memory")
def plan(
    file: File,
    other: Other = None,
    *,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    metric: Metric = None,
    spacing: Spacing,
    output: Output,
    reading: AnyReading,
    search: HammingSearchFlags,
) -> None:
    """Predict a search's time, memory and number of pairs.

    \b
    Examples:
      closepair plan hashes.npy --radius 12 --memory 2GB
      closepair plan cohort.bed --min-similarity 0.8 --missing skip

    Estimates from a sample of the rows what `pairs` or `similar` would cost, without running the
    search. The memory is in bytes, and does not include the input.
    """
    wanted = rows_wanted(metric, asked_by(radius, min_similarity))
    target = output.target(file, other)
    x, y = reading.read(file, other, wanted=wanted, by=spacing.by, **search.for_reading)
    if min_similarity is None and metric in (None, "hamming"):
        radius = announced_radius(radius, x, y)
    limit: dict[str, Any] = {"radius": radius, "min_similarity": min_similarity, "metric": metric}
    with search.keywords(spacing.keywords(x, y)) as keywords:
        predicted = cp.plan(x, y, **limit, **keywords)
    row = asdict(predicted) | {"seconds": float(f"{predicted.seconds:.2g}")}
    target.write([{name: [value] for name, value in row.items()}])
    say(f"Predicted: {predicted}")
