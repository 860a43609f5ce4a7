"""`closepair nearest` and `closepair similar`."""

from __future__ import annotations

from typing import Annotated

import numpy as np

import closepair as cp
from closepair.cli.columns import with_names
from closepair.cli.duplicates import Mirrors
from closepair.cli.flags import Option
from closepair.cli.messages import say
from closepair.cli.options import (
    File,
    MinSimilarity,
    Other,
    Output,
    Radius,
    Reading,
    Search,
)
from closepair.errors import InputError
from closepair.results import counted


def nearest(
    file: File,
    other: Other = None,
    *,
    top: Annotated[
        int, Option("--top", "-k", metavar="K", min=1, help="Neighbours for each row.")
    ] = 1,
    radius: Radius = None,
    metric: Annotated[str, Option(metavar="NAME", help="hamming or tanimoto.")] = "hamming",
    mirrors: Mirrors = False,
    output: Output,
    reading: Reading,
    search: Search,
) -> None:
    """List the nearest rows for every row.

    Each row i of FILE gets its K nearest rows j, of OTHER if that is given. The nearest comes
    first, and ties go to the lower j. With --radius a row may have fewer, or none.

    \b
    Examples:
      closepair nearest test.npy train.npy -o leaks.csv
      closepair nearest reads.txt whitelist.txt --top 2 --radius 1
      closepair nearest molecules.fps --top 10 --metric tanimoto
    """
    target = output.target(file, other)
    x, y = reading.read(file, other, mirrors=mirrors, threads=search.threads)
    with search.keywords() as keywords:
        found = cp.nearest(x, y, k=top, radius=radius, metric=metric, **keywords)  # type: ignore[call-overload]
    target.write(with_names([found._columns()], i=x, j=x if y is None else y), search.threads)
    served = np.count_nonzero(np.diff(found.i, prepend=-1))
    say(
        f"{counted(len(found), 'neighbour')} for {served:,} of {counted(len(x), 'row')} "
        f"({found.report})"
    )


def similar(
    file: File,
    other: Other = None,
    *,
    min_similarity: MinSimilarity = None,
    top: Annotated[
        int | None,
        Option("--top", "-k", metavar="K", min=1, help="The K most similar pairs, best first."),
    ] = None,
    output: Output,
    reading: Reading,
    search: Search,
) -> None:
    """List pairs of fingerprints by Tanimoto similarity.

    That is the bits set in both, over the bits set in either. For each row's most similar, use
    `nearest --metric tanimoto`.

    \b
    Examples:
      closepair similar molecules.fps --min-similarity 0.7
      closepair similar hits.fps library.fps --top 100
    """
    if (min_similarity is None) == (top is None):
        raise InputError("give one of --min-similarity and --top")
    target = output.target(file, other)
    x, y = reading.read(file, other)
    with search.keywords() as keywords:
        found = cp.similar_pairs(x, y, min_similarity=min_similarity, k=top, **keywords)
    target.write(with_names([found._columns()], i=x, j=x if y is None else y), search.threads)
    say(f"{counted(len(found), 'pair')} ({found.report})")
