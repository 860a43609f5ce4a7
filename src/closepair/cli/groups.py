"""`closepair clusters` and `closepair dedupe`. Both answer with a line for each record."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from closepair.cli.columns import with_names
from closepair.cli.duplicates import Mirrors, Reporting, radius_for
from closepair.cli.flags import Option
from closepair.cli.messages import say
from closepair.cli.options import (
    File,
    HammingSearch,
    MinSimilarity,
    Output,
    Radius,
    Reading,
    announced,
)
from closepair.errors import InputError
from closepair.io.output.dropped import write_dropped
from closepair.io.output.kept import KeptFiles
from closepair.io.output.naming import Naming
from closepair.io.output.targets import Target, refuse_overlap
from closepair.io.read import read_files, read_with_parts
from closepair.io.source.files import Files
from closepair.results import counted
from closepair.search.groups import clusters_with_report, deduplicate_with_report
from closepair.vectors import Vectors


def clusters(
    file: File,
    *,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    reporting: Reporting,
    mirrors: Mirrors = False,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """Group the rows that chains of close pairs join.

    Prints each row i with its cluster, named by its first row, and the cluster's size. With
    --report, this table is written only if -o asks for it. For Butina's clusters, which make no
    chains, use `dedupe --prefer butina`.

    \b
    Example:
      closepair clusters hashes.csv --radius 8 -o clusters.csv
    """
    _check_closeness(radius, min_similarity, reporting)
    page = reporting.target(file)
    target = output.target(file) if page is None or output.output is not None else None
    refuse_overlap(target, page)
    x, _ = reading.read(file, mirrors=mirrors, threads=search.threads)
    radius = _radius(radius, min_similarity, x)
    with search.keywords() as keywords:
        labels, report = clusters_with_report(x, radius, min_similarity, keywords)  # type: ignore[arg-type]
        if page and radius is not None:
            page.show(x, None, radius, keywords)
    sizes = np.bincount(labels)
    table = {"i": np.arange(len(x)), "cluster": labels, "size": sizes[labels]}
    if target:
        target.write(with_names([table], i=x), search.threads)
    say(
        f"{counted(np.count_nonzero(sizes), 'cluster')}, {np.count_nonzero(sizes > 1):,} of more "
        f"than one row; the largest has {sizes.max(initial=0):,} ({report})"
    )


def dedupe(
    file: File,
    *,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    prefer: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Take the rows from this column's highest value down. 'butina' takes first those "
            "with the most neighbours. For pictures, by default the most pixels.",
        ),
    ] = None,
    kept: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="Write the kept rows in FILE's own layout; '-' for a pipe. "
            "For many files, name a folder.",
        ),
    ] = None,
    dropped: Annotated[
        str | None,
        Option(
            metavar="FILE", help="List what is not kept, one a line: a picture's path, or a name."
        ),
    ] = None,
    reporting: Reporting,
    mirrors: Mirrors = False,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """Keep one of each set of near-copies.

    Takes the rows in turn, and keeps each unless a kept row is close to it. Prints each row i with
    its keeper: the first such row, or i itself. With --kept, --dropped or --report, this table is
    written only if -o asks for it. No input is ever changed or deleted.

    \b
    Examples:
      closepair dedupe photos --report duplicates.html
      closepair dedupe hashes.csv --radius 8 --kept unique.csv
      closepair dedupe hashes.csv --radius 8 -o keepers.tsv
      closepair dedupe umis.tsv --radius 1 --prefer count
      closepair dedupe molecules.fps --min-similarity 0.65 --prefer butina
    """
    _check_closeness(radius, min_similarity, reporting)
    if dropped is not None and dropped.startswith("--"):
        raise InputError(f"--dropped needs a file to write, not {dropped}; '-' is standard output")
    is_elsewhere = (kept, dropped, reporting.report) != (None, None, None)
    table = output.target(file) if output.output is not None or not is_elsewhere else None
    copies = None if kept is None else KeptFiles(kept, file)
    listing, page = None if dropped is None else Target(dropped, [file]), reporting.target(file)
    refuse_overlap(table, copies.file if copies else None, listing, page)
    column = None if prefer == "butina" else prefer
    files = Files.of(file)
    hints = reading.hints(prefer=column, mirrors=mirrors, threads=search.threads)
    x, parts = read_with_parts(files, hints) if copies else (read_files(files, hints), ())
    order: Any = prefer if column is None else x._scores
    if prefer is None and x._pictures:
        order = x._pictures.preference()
    radius = _radius(radius, min_similarity, announced(x))
    if x._hash_name and order is None:
        say("An index does not know the pictures' sizes, so the earlier of two copies is kept")
    with search.keywords() as keywords:
        keepers, report = deduplicate_with_report(x, radius, min_similarity, order, keywords)  # type: ignore[arg-type]
        if page and radius is not None:
            page.show(x, None, radius, keywords, prefer=order, chained=False)
    rows = np.arange(len(x))
    keep = keepers == rows
    for note in copies.write(files, parts, keep) if copies else ():
        say(note)
    for note in write_dropped(listing, Naming(file, x), keepers) if listing else ():
        say(note)
    if table:
        table.write(with_names([{"i": rows, "keeper": keepers}], i=x, keeper=x), search.threads)
    total = counted(len(x), "picture" if x._pictures else "row")
    say(f"Kept {keep.sum():,} of {total}{_unjudged(x)} ({report})")


def _unjudged(x: Vectors) -> str:
    return f", counting {x._skipped:,} without a {'hash' if x._pictures else 'vector'}" * bool(
        x._skipped
    )


def _check_closeness(
    radius: int | None, min_similarity: float | None, reporting: Reporting
) -> None:
    if radius is not None and min_similarity is not None:
        raise InputError("give one of --radius and --min-similarity")
    if min_similarity is not None and reporting.report is not None:
        raise InputError("--report shows distances, so it goes with --radius, not --min-similarity")


def _radius(radius: int | None, min_similarity: float | None, x: Vectors) -> int | None:
    if min_similarity is not None:
        return None
    return radius_for(radius, x, needed="one of --radius and --min-similarity")
