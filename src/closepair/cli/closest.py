"""`closepair closest`."""

from __future__ import annotations

import shlex
from typing import Annotated

import numpy as np

import closepair as cp
from closepair.api.pairs import CLOSEST
from closepair.api.search import advising, rows_wanted
from closepair.cli.columns import with_names
from closepair.cli.duplicates import Matches, Reporting, show_page
from closepair.cli.flags import Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import Distance, HammingFile, HammingSearchFlags, Other, Output
from closepair.cli.reading import Grouping, Reading, suggest_tanimoto
from closepair.contents import Letters
from closepair.errors import InputError, Interrupted
from closepair.results import Pair, Pairs, counted
from closepair.rows import ACGT
from closepair.vectors import Vectors
from closepair.writing.targets import refuse_overlap
from closepair.writing.writer import TableTarget

_LONGEST_BARCODE = 40  # Letters. Longer rows are reads or an alignment.


@shows_first("--top", "--output", "--column")
def closest(
    file: HammingFile,
    other: Other = None,
    *,
    top: Annotated[
        int | None,
        Option("--top", "-k", metavar="K", help="List the K closest pairs, nearest first."),
    ] = None,
    metric: Distance = None,
    grouping: Grouping,
    reporting: Reporting,
    matches: Matches,
    output: Output,
    reading: Reading,
    search: HammingSearchFlags,
) -> None:
    """Find the closest pair, or K pairs, of hashes, pictures or DNA.

    \b
    Examples:
      closepair closest barcodes.txt
      closepair closest test.npy train.npy --top 20

    Prints the row numbers i and j, counted from 0, and their distance. After Ctrl-C it prints the
    best pairs found so far. For a list of single barcodes it also says how many mismatches they can
    correct; for a sample sheet, use `closepair collisions`. For texts, embeddings and molecules,
    use `closepair similar --top K`.
    """
    if top is not None and top < 1:
        raise InputError(f"--top must be 1 or more, not {top}")
    rows_wanted(metric, CLOSEST)
    target = output.target(file, other)
    page = reporting.target(file, other)
    refuse_overlap(target, page)
    with advising(CLOSEST):
        x, y = reading.read(
            file, other, by=grouping.by, mirrors=matches.mirrors, threads=search.threads
        )
    suggest_tanimoto(x, metric, "`closepair similar --top 1`")
    sources = {"i": x, "j": x if y is None else y}
    narrowing = grouping.keywords(x, y) | matches.keywords()
    try:
        with search.keywords(narrowing) as keywords:
            if top is None and not matches.by_pixels:
                found = _as_pairs(cp.closest_pair(x, y, **keywords), (len(x), len(sources["j"])))
            else:
                found = cp.closest_pairs(x, y, k=top or 1, **keywords)
    except Interrupted as stop:
        if len(stop.best):  # In the -o file, a partial answer would look like a complete one.
            TableTarget("-").write(with_names([stop.best._columns()], **sources))
        say(f"Interrupted. {_what_is_known(stop)}")
        raise
    target.write(with_names([found._columns()], **sources))
    if page:
        with search.keywords(narrowing) as keywords:
            # The closest pairs need not be copies, so the page marks none to drop.
            show_page(page, x, y, int(found.distance.max(initial=0)), keywords, suggests=False)
    if not len(found) and matches.by_pixels:
        say("No two pictures match.")
        return
    if not len(found):
        say(
            "No two rows share a label."
            if grouping.by
            else "There are too few rows to make a pair."
        )
        return
    smallest = int(found.distance[0])
    say(f"The smallest distance is {smallest} ({found.report})")
    if y is None and isinstance(x._content, Letters) and x._content.has_indexes:
        say(
            "A demultiplexer judges each index and each lane by itself, so this does not tell how "
            f"many mismatches it can allow. For that, run: closepair collisions {shlex.quote(file)}"
        )
    elif y is None and _are_barcodes(x):
        say(_error_correction(smallest, found.report.exact, is_grouped=bool(grouping.by)))


def _are_barcodes(x: Vectors) -> bool:
    is_dna = isinstance(x._content, Letters) and x._rows.alphabet == ACGT
    return is_dna and x.width <= _LONGEST_BARCODE


def _as_pairs(pair: Pair, shape: tuple[int, int]) -> Pairs:
    i, j = np.array([[pair.i], [pair.j]], np.int64)
    return Pairs(i, j, pair.report, shape, np.array([pair.distance], np.int32))


def _what_is_known(stop: Interrupted) -> str:
    seen = "That is the best seen so far" if len(stop.best) else "No pair was seen yet"
    if stop.proved_below == 0:
        return f"{seen}, and nothing is proved."
    return f"{seen}. The search was complete below distance {stop.proved_below}."


def _error_correction(distance: int, exact: bool, *, is_grouped: bool) -> str:
    if distance == 0:
        return "Two barcodes are identical, so even a perfect read cannot tell them apart."
    corrected = counted((distance - 1) // 2, "mismatch", "mismatches")
    hedge = "" if exact else "at best "
    subject = "The barcodes of each group" if is_grouped else "These barcodes"
    return f"{subject} can {hedge}correct {corrected}, or detect {distance - 1}."
