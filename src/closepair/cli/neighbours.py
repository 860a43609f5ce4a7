"""`closepair nearest` and `closepair similar`."""

from __future__ import annotations

from typing import Annotated

import numpy as np

import closepair as cp
from closepair.api.search import asked_by, rows_wanted
from closepair.api.similar import SIMILAR, check_one_limit
from closepair.cli.duplicates import Matches
from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import (
    PATHS,
    File,
    Metric,
    MinSimilarity,
    Other,
    Output,
    Radius,
    SearchFlags,
)
from closepair.cli.reading import AnyReading, Spacing, suggest_tanimoto
from closepair.cli.streams import FailIfFound, exit_if_found, write_in_order, write_whole
from closepair.results import counted


@shows_first("--top", "--radius", "--min-similarity", "--output", "--column")
def nearest(
    file: File,
    other: Other = None,
    *,
    top: Annotated[
        int,
        Option("--top", "-k", metavar="K", min=1, help="How many neighbours to list for each row."),
    ] = 1,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    metric: Metric = None,
    spacing: Spacing,
    matches: Matches,
    output: Output,
    reading: AnyReading,
    search: SearchFlags,
) -> None:
    """List each row's nearest neighbours.

    \b
    Examples:
      closepair nearest embeddings.npy --top 10
      closepair nearest test.npy train.npy -o leaks.csv

    For each row i of FILE, prints its K nearest rows j, with their distance or similarity. They
    come from OTHER if that is given. The nearest comes first, and ties go to the lower j. With
    --radius or --min-similarity, a row may have fewer than K.

    \b
    More examples:
      closepair nearest reads.txt whitelist.txt --top 2 --radius 1
      closepair nearest molecules.fps --top 10 --metric tanimoto
      closepair nearest expression.csv --top 5 --metric pearson
    """
    wanted = rows_wanted(metric, asked_by(radius, min_similarity))
    target = output.target(file, other)
    x, y = reading.read(
        file, other, wanted=wanted, by=spacing.by, mirrors=matches.mirrors, **search.for_reading
    )
    with search.keywords(spacing.keywords(x, y) | matches.keywords()) as keywords:
        found = cp.nearest(
            x, y, k=top, radius=radius, min_similarity=min_similarity, metric=metric, **keywords
        )
    if found.report.metric == "hamming":
        suggest_tanimoto(x, metric, "--metric tanimoto" if radius is None else "--min-similarity")
    write_whole(target, found, x, y, search.threads)
    served = np.count_nonzero(np.diff(found.i, prepend=-1))
    say(
        f"{counted(len(found), 'neighbour')} for {served:,} of {counted(len(x), 'row')} "
        f"({found.report})"
    )


@shows_first("--min-similarity", "--top", "--output", "--column")
def similar(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="Texts, embeddings, molecules, fingerprints, genotypes, sets or categories. "
            + PATHS,
        ),
    ],
    other: Other = None,
    *,
    min_similarity: MinSimilarity = None,
    top: Annotated[
        int | None,
        Option(
            "--top", "-k", metavar="K", min=1, help="List the K most similar pairs, best first."
        ),
    ] = None,
    metric: Metric = None,
    fail_if_found: FailIfFound = False,
    spacing: Spacing,
    output: Output,
    reading: AnyReading,
    search: SearchFlags,
) -> None:
    """List similar pairs of texts, embeddings, molecules or SNPs.

    \b
    Examples:
      closepair similar test.jsonl train/ --min-similarity 0.8
      closepair similar embeddings.npy --top 100

    Give either --min-similarity, for every pair that reaches it, or --top. Prints the row numbers i
    and j, counted from 0, and their similarity. With --min-similarity, pairs are ordered by i and
    then j. For the most similar rows to each row, use `closepair nearest`.

    \b
    More examples:
      closepair similar library.smi --min-similarity 0.7
      closepair similar hits.fps library.fps --top 100
      closepair similar minhashes.npy --form categories --min-similarity 0.8
      closepair similar cohort.bed --min-similarity 0.8 --max-gap 500000 --missing skip
    """
    check_one_limit(min_similarity, top)
    wanted, target = rows_wanted(metric, SIMILAR), output.target(file, other)
    x, y = reading.read(file, other, wanted=wanted, by=spacing.by, **search.for_reading)
    with search.keywords(spacing.keywords(x, y) | {"metric": metric}) as keywords:
        if min_similarity is None:
            best = cp.similar_pairs(x, y, k=top, **keywords)
            count, report = write_whole(target, best, x, y, search.threads)
        else:
            batches = cp.iter_similar_pairs(x, y, min_similarity=min_similarity, **keywords)
            count, report = write_in_order(target, batches, x, y, search.threads)
    say(f"{counted(count, 'pair')} ({report})")
    exit_if_found(count, fail_if_found)
