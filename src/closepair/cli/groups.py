"""`closepair clusters` and `closepair dedupe`. Both answer with a line for each record."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from typer import Option

from closepair.cli.columns import with_names
from closepair.cli.messages import say
from closepair.cli.options import File, HammingSearch, Output, Radius, Reading, announced
from closepair.io.output.kept import KeptFiles
from closepair.io.output.targets import refuse_overlap
from closepair.io.read import read_with_parts
from closepair.io.source.files import Files
from closepair.results import counted
from closepair.search.groups import clusters_with_report, deduplicate_with_report


def clusters(
    file: File, *, radius: Radius, output: Output, reading: Reading, search: HammingSearch
) -> None:
    """Group the rows that chains of close pairs join.

    Prints each row i with its cluster, named by its first row, and the cluster's size.

    \b
    Example:
      closepair clusters hashes.csv --radius 8 -o clusters.csv
    """
    target = output.target(file)
    x, _ = reading.read(file)
    with search.keywords() as keywords:
        labels, report = clusters_with_report(x, radius=radius, **keywords)
    sizes = np.bincount(labels)
    table = {"i": np.arange(len(x)), "cluster": labels, "size": sizes[labels]}
    target.write(with_names([table], i=x), search.threads)
    say(
        f"{counted(np.count_nonzero(sizes), 'cluster')}, {np.count_nonzero(sizes > 1):,} of more "
        f"than one row; the largest has {sizes.max(initial=0):,} ({report})"
    )


def dedupe(
    file: File,
    *,
    radius: Radius,
    kept: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="Write the kept rows in FILE's own layout; '-' for a pipe. "
            "For many files, name a folder.",
        ),
    ] = None,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """Drop each row that is close to an earlier kept row.

    Prints each row i with its keeper: the earliest kept row within the radius, or i itself if it
    is kept. With --kept, this table is written only if -o asks for it.

    \b
    Examples:
      closepair dedupe hashes.csv --radius 8 --kept unique.csv
      closepair dedupe hashes.csv --radius 8 -o keepers.tsv
    """
    table = output.target(file) if kept is None or output.output is not None else None
    copies = None if kept is None else KeptFiles(kept, file)
    refuse_overlap(table, copies.file if copies else None)
    if copies:
        x, parts = read_with_parts(files := Files.of(file), reading.hints())
        announced(x)
    else:
        x, _ = reading.read(file)
    with search.keywords() as keywords:
        keepers, report = deduplicate_with_report(x, radius=radius, **keywords)
    rows = np.arange(len(x))
    keep = keepers == rows
    for note in copies.write(files, parts, keep) if copies else ():
        say(note)
    if table:
        table.write(with_names([{"i": rows, "keeper": keepers}], i=x, keeper=x), search.threads)
    say(f"Kept {keep.sum():,} of {counted(len(x), 'row')} ({report})")
