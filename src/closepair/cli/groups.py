"""`closepair clusters` and `closepair dedupe`. Both answer with a line for each record."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import numpy as np
from typer import Option

from closepair.cli.columns import with_names
from closepair.cli.messages import say
from closepair.cli.options import (
    File,
    HammingSearch,
    MinSimilarity,
    OptionalRadius,
    Output,
    Reading,
    announced,
)
from closepair.errors import InputError
from closepair.io.output.kept import KeptFiles
from closepair.io.output.targets import refuse_overlap
from closepair.io.read import read_files, read_with_parts
from closepair.io.source.files import Files
from closepair.results import counted
from closepair.search.groups import clusters_with_report, deduplicate_with_report


def clusters(
    file: File,
    *,
    radius: OptionalRadius = None,
    min_similarity: MinSimilarity = None,
    output: Output,
    reading: Reading,
    search: HammingSearch,
) -> None:
    """Group the rows that chains of close pairs join.

    Prints each row i with its cluster, named by its first row, and the cluster's size.

    \b
    Example:
      closepair clusters hashes.csv --radius 8 -o clusters.csv
    """
    _check_closeness(radius, min_similarity)
    target = output.target(file)
    x, _ = reading.read(file)
    with search.keywords() as keywords:
        labels, report = clusters_with_report(x, radius, min_similarity, keywords)  # type: ignore[arg-type]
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
    radius: OptionalRadius = None,
    min_similarity: MinSimilarity = None,
    prefer: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Take the rows from this column's highest value down. 'butina' takes first those "
            "with the most neighbours.",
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
      closepair dedupe umis.tsv --radius 1 --prefer count
      closepair dedupe molecules.fps --min-similarity 0.65 --prefer butina
    """
    _check_closeness(radius, min_similarity)
    table = output.target(file) if kept is None or output.output is not None else None
    copies = None if kept is None else KeptFiles(kept, file)
    refuse_overlap(table, copies.file if copies else None)
    files, hints = Files.of(file), reading.hints()
    hints = replace(hints, prefer=None if prefer == "butina" else prefer)
    x, parts = read_with_parts(files, hints) if copies else (read_files(files, hints), ())
    order = prefer if hints.prefer is None else x._scores
    announced(x)
    with search.keywords() as keywords:
        keepers, report = deduplicate_with_report(x, radius, min_similarity, order, keywords)  # type: ignore[arg-type]
    rows = np.arange(len(x))
    keep = keepers == rows
    for note in copies.write(files, parts, keep) if copies else ():
        say(note)
    if table:
        table.write(with_names([{"i": rows, "keeper": keepers}], i=x, keeper=x), search.threads)
    say(f"Kept {keep.sum():,} of {counted(len(x), 'row')} ({report})")


def _check_closeness(radius: int | None, min_similarity: float | None) -> None:
    if (radius is None) == (min_similarity is None):
        raise InputError("give one of --radius and --min-similarity")
