"""`closepair clusters` and `closepair dedupe`. Both answer with a line for each record."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.api.groups import usual_preference
from closepair.api.read import read_files
from closepair.api.search import asked_by, rows_wanted
from closepair.cli.columns import with_names
from closepair.cli.duplicates import (
    Dropped,
    Keep,
    Matches,
    Reporting,
    announced_radius,
    dropped_target,
    show_page,
    with_folders_to_keep,
    with_protected_folders,
)
from closepair.cli.flags import Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import HammingSearchFlags, Metric, MinSimilarity, Output, Pooled, Radius
from closepair.cli.reading import AnyReading, Spacing, announced, suggest_tanimoto
from closepair.contents import Series, Sets, hash_name_of
from closepair.errors import InputError
from closepair.inputs import files as readers
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.kept import KeptFiles
from closepair.writing.targets import refuse_overlap

_WHICH_ARE_KEPT = "Which rows are kept"


@shows_first("--radius", "--min-similarity", "--output", "--report", "--form")
def clusters(
    file: Pooled,
    *,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    metric: Metric = None,
    spacing: Spacing,
    reporting: Reporting,
    matches: Matches,
    output: Output,
    reading: AnyReading,
    search: HammingSearchFlags,
) -> None:
    """Group the rows into clusters that are linked by close pairs.

    \b
    Examples:
      closepair clusters hashes.csv --radius 8 -o clusters.csv
      closepair clusters alleles.tsv --form alleles --radius 7

    Give --radius or --min-similarity; only pictures have a default. Prints each row i, its cluster
    (the number of the cluster's first row) and the cluster's size. With --report, this table is
    written only if you give -o.

    This is single linkage, so a chain of close pairs can join rows that are far apart. For Butina's
    clusters, which have no chains, use `closepair dedupe --prefer butina`.
    """
    wanted = _rows_wanted(radius, min_similarity, metric, reporting)
    page = reporting.target(*file)
    target = output.target(*file) if page is None or output.output is not None else None
    refuse_overlap(target, page)
    hints = reading.hints(
        wanted=wanted, by=spacing.by, mirrors=matches.mirrors, **search.for_reading
    )
    reading.check_exclude(*file)
    files = reading.files(file)
    x = announced(read_files(files, hints))
    del files  # It holds the bytes of a pipe, which the search does not need.
    reporting.check(x)
    if radius is not None:
        suggest_tanimoto(x, metric, "--min-similarity")
    if min_similarity is None and metric in (None, "hamming") and not matches.by_pixels:
        radius = announced_radius(radius, x)
    limit: dict[str, Any] = {"radius": radius, "min_similarity": min_similarity, "metric": metric}
    with search.keywords(spacing.keywords(x) | matches.keywords()) as keywords:
        labels, report = cp.clusters(x, return_report=True, **limit, **keywords)
        if page:
            show_page(page, x, None, radius, keywords, min_similarity=min_similarity)
    sizes = np.bincount(labels)
    table = {"i": np.arange(len(x)), "cluster": labels, "size": sizes[labels]}
    if target:
        target.write(with_names([table], i=x), search.threads)
    say(
        f"{counted(np.count_nonzero(sizes), 'cluster')}, {np.count_nonzero(sizes > 1):,} of more "
        f"than one row; the largest has {sizes.max(initial=0):,} ({report})"
    )


@shows_first("--radius", "--min-similarity", "--report", "--kept", "--dropped", "--output")
def dedupe(
    file: Pooled,
    *,
    radius: Radius = None,
    min_similarity: MinSimilarity = None,
    prefer: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            section=_WHICH_ARE_KEPT,
            help="Of rows that are close, keep the one with the highest value in this column. "
            "'butina' prefers the rows with the most neighbours. By default the earlier row "
            "wins, or among pictures the one with the most pixels.",
        ),
    ] = None,
    directional: Annotated[
        bool,
        Option(
            "--directional",
            section=_WHICH_ARE_KEPT,
            help="Merge UMIs as UMI-tools does: a row absorbs the close rows with at most about "
            "half its count, and the rows that those absorb. --prefer names the column of "
            "counts; without it, identical rows are counted.",
        ),
    ] = False,
    kept: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="Write the kept rows to PATH in the input's own format, or to standard output "
            "for '-'. For an input of many files, PATH is a folder. Pictures take along "
            "their raw files, videos and sidecars.",
        ),
    ] = None,
    dropped: Dropped = None,
    metric: Metric = None,
    spacing: Spacing,
    reporting: Reporting,
    matches: Matches,
    keep: Keep = None,
    output: Output,
    reading: AnyReading,
    search: HammingSearchFlags,
) -> None:
    """Find near-duplicates, and choose one of each group to keep.

    \b
    Examples:
      closepair dedupe photos --report duplicates.html
      closepair dedupe corpus/ --min-similarity 0.8 --kept clean/

    Goes through the rows, and keeps each one unless it is close to a row that is already kept.
    Prints each row i with its keeper: the first kept row that is close to it, or i itself. With
    --kept, --dropped or --report, this table is written only if you give -o. No input is ever
    changed or deleted.

    Give --radius or --min-similarity, except for pictures. Without --radius, a picture is dropped
    only if its pixels agree with its keeper's, and dropping it loses no size, colour, camera data
    or companion file.

    \b
    More examples:
      closepair dedupe inbox archive --keep archive --dropped dropped.txt
      closepair dedupe hashes.csv --radius 8 --kept unique.csv
      closepair dedupe embeddings.parquet --min-similarity 0.95 -o keepers.tsv
      closepair dedupe library.smi --min-similarity 0.65 --prefer butina
      closepair dedupe cohort.bed --min-similarity 0.5 --max-gap 500000 --missing skip
      closepair dedupe umis.tsv --radius 1 --directional --prefer count --column umi --by cell+gene
    """
    wanted = _rows_wanted(radius, min_similarity, metric, reporting)
    if directional and reporting.report is not None:
        raise InputError("--report cannot show the groups of --directional; leave it out")
    arguments = with_folders_to_keep(file, keep or ())
    has_other_output = (kept, dropped, reporting.report) != (None, None, None)
    table = output.target(*arguments) if output.output is not None or not has_other_output else None
    copies = None if kept is None else KeptFiles(kept, *arguments)
    listing, page = dropped_target(dropped, *arguments), reporting.target(*arguments)
    refuse_overlap(table, copies.file if copies else None, listing, page)
    column = None if prefer == "butina" else prefer
    reading.check_exclude(*arguments)
    files = reading.files(arguments)
    hints = reading.hints(
        wanted=wanted, prefer=column, by=spacing.by, mirrors=matches.mirrors, **search.for_reading
    )
    x, parts = (
        readers.read_files(files, hints, with_parts=True)
        if copies
        else (read_files(files, hints), ())
    )
    if copies and not parts:
        raise InputError(
            "--kept writes the rows of a table, which these variants or series are not; list the "
            "names to leave out with --dropped"
        )
    x = with_protected_folders(announced(x), keep or ())
    reporting.check(x)
    if radius is not None:
        suggest_tanimoto(x, metric, "--min-similarity")
    order: Any = prefer or usual_preference(x) if column is None else x._records.scores
    limit: dict[str, Any] = {"radius": radius, "min_similarity": min_similarity, "metric": metric}
    with search.keywords(spacing.keywords(x) | matches.keywords()) as keywords:
        keepers, report = cp.deduplicate(
            x, prefer=order, directional=directional, return_report=True, **limit, **keywords
        )
        matching = keywords["match"].matching
        if matching and (page or listing):
            matching.check_unchanged()
        if not matching and min_similarity is None:
            radius = announced_radius(radius, x)
        if not matching and hash_name_of(x._content) and order is None:
            say("An index does not know the pictures' sizes, so the earlier of two copies is kept")
        if page:
            show_page(
                page,
                x,
                None,
                radius,
                keywords,
                min_similarity=min_similarity,
                prefer=order,
                chained=False,
            )
    rows = np.arange(len(x))
    is_kept = keepers == rows
    if copies and files.are_pictures:
        from closepair.pictures.folder import companions_of

        parts = [*parts, *companions_of(files, is_kept)]
    for note in copies.write(files, parts, is_kept) if copies else ():
        say(note)
    if listing:
        from closepair.pictures.dropped import write_dropped

        notes = write_dropped(listing, x, keepers)
        if x._records.positions is not None:
            from closepair.genetics.variants import made_up_names_note

            notes += made_up_names_note(x._records, ~is_kept)
        for note in notes:
            say(note)
    if table:
        table.write(with_names([{"i": rows, "keeper": keepers}], i=x, keeper=x), search.threads)
    total = counted(len(x), "picture" if x._records.pictures else "row")
    say(f"Kept {is_kept.sum():,} of {total}{_note_on_unsearched(x, is_kept)} ({report})")


def _note_on_unsearched(x: Vectors, is_kept: NDArray[np.bool_]) -> str:
    """Return the part of the summary that counts the kept rows that were never compared."""
    content = x._content
    if isinstance(content, Series) and (content.frequencies or content.unwanted):
        rare = content.unwanted + x._records.empty
        return f", counting {rare:,} below --min-maf, which are in no pair" if rare else ""
    empty = x._records.empty and is_kept.sum() - is_kept[x._record_of_each_row].sum()
    lacking = "hash" if x._records.pictures else "vector"
    if x._records.molecules is not None:
        lacking = "molecule"
    elif isinstance(x._content, Sets):
        lacking = "member" if x._records.texts is None else "word"
    return f", counting {empty:,} without a {lacking}" if empty else ""


def _rows_wanted(
    radius: int | None, min_similarity: float | None, metric: str | None, reporting: Reporting
) -> str:
    wanted = rows_wanted(metric, asked_by(radius, min_similarity))
    if wanted == "series" and reporting.report is not None:
        raise InputError("--report cannot show correlations; leave it out")
    return wanted
