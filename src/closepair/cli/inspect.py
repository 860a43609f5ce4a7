"""`closepair inspect`."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator

import numpy as np

from closepair.advice import in_shell
from closepair.api.read import read_files
from closepair.cli import survey
from closepair.cli.flags import shows_first
from closepair.cli.options import File, Plot
from closepair.cli.reading import Reading
from closepair.contents import Categories, Series, Sets
from closepair.engine.native import first_identical
from closepair.errors import InputError
from closepair.inputs.mostly_missing import warn_of_mostly_missing
from closepair.results import counted
from closepair.rows import BINARY, Rows
from closepair.vectors import Vectors
from closepair.writing.plot import PlotTarget
from closepair.writing.targets import Target, refuse_overlap
from closepair.writing.terminal import write_lines

_GROUPS_SHOWN = 5
_POSITIONS_SHOWN = 12
_HISTOGRAM_LINES = 24


@shows_first("--plot", "--column", "--form")
def inspect(file: File, *, plot: Plot = None, reading: Reading) -> None:
    """Show how a file is read, and help to choose a threshold.

    \b
    Examples:
      closepair inspect hashes.csv --plot distances.png
      closepair inspect corpus.jsonl

    Prints a histogram of how close a sample of the rows are to their nearest neighbours: by
    similarity for texts, sets, embeddings and genotypes, and by distance for the rest. For bits and
    DNA it also reports constant positions and identical rows.
    """
    report = Target("-", [file])
    picture = None if plot is None else PlotTarget(plot, [file])
    refuse_overlap(report, picture)
    x = read_files(reading.files([file]), reading.hints(wanted="any"))
    if isinstance(x._content, (Series, Sets)):
        from closepair.cli.similarities import show_similarities

        show_similarities(x, report, picture)
        return
    rows = x._content if isinstance(x._content, Categories) else x._rows
    with report.open() as stream:  # The quick facts are written before the slow sampling.
        write_lines(stream, [*map(in_shell, (x._description, *x._notes)), "", *_size(x)])
        if len(rows) < 2:
            if picture:
                raise InputError(f"{file} has too few rows for a distance; leave out --plot")
            return
        if isinstance(rows, Categories):
            gaps = f"missing    {rows.gaps.mean():,.1f} a row, and at most {rows.gaps.max():,}"
            write_lines(stream, [gaps, ""])
            warn_of_mostly_missing(x, rows.gaps)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Each search would repeat the warning above.
                distances = survey.sample_category_distances(rows)
        else:
            first = first_identical(rows.words)
            copies = np.bincount(first, minlength=len(rows))
            write_lines(stream, [_constant(rows), *_identical(x, copies), ""])
            distances = survey.sample_distances(rows, first, copies)
        write_lines(stream, _histogram(distances, len(rows)))
    if picture:
        picture.draw(
            f"Distances from {distances.nearest.sum():,} of {len(rows):,} rows",
            x._content.unit,
            {
                "rows, by nearest neighbour": distances.nearest,
                "pairs in the sample": distances.sampled_pairs,
            },
        )


def _size(x: Vectors) -> Iterator[str]:
    yield f"rows       {len(x._content):,}"
    yield f"skipped    {counted(x._records.empty, 'empty record')}"
    yield f"width      {counted(x.width, x._content.unit[:-1])}"


def _constant(rows: Rows) -> str:
    positions = survey.constant_positions(rows)
    line = f"constant   {counted(len(positions), rows.alphabet.unit[:-1])}"
    if len(positions):
        more = ", ..." if len(positions) > _POSITIONS_SHOWN else ""
        line += f", at {', '.join(map(str, positions[:_POSITIONS_SHOWN]))}{more} (0 is leftmost)"
    return line


def _identical(x: Vectors, copies: survey.Counts) -> Iterator[str]:
    groups = np.flatnonzero(copies > 1)
    if not len(groups):
        yield "identical  0 rows"
        return
    total = copies[groups].sum()
    yield f"identical  {total:,} rows in {counted(len(groups), 'group')}; the largest:"
    largest = groups[np.argsort(-copies[groups], kind="stable")[:_GROUPS_SHOWN]]
    for row in largest:
        record = x._record_of_each_row[row]
        name = x._records.names and x._records.names[record].as_py()
        like = f"row {record}, {name}" if name else f"row {record}"
        yield f"           {copies[row]:,} x {_spelled(x._rows, row)}, first at {like}"


def _spelled(rows: Rows, row: int) -> str:
    one = rows.take(slice(row, row + 1))
    if rows.alphabet == BINARY:
        text = one.to_bytes().tobytes().hex()[-rows.length // 4 :]
    else:
        (text,) = one.spelled()
    return text if len(text) <= 32 else f"{text[:29]}..."


def _histogram(distances: survey.Distances, rows: int) -> Iterator[str]:
    sampled, last = distances.nearest.sum(), len(distances.nearest) - 1
    # Distance 0 has a line to itself. Many hashes have only even distances, so steps are even.
    one_by_one = last < _HISTOGRAM_LINES and distances.sampled_pairs[1::2].any()
    step = 1 if one_by_one else 2 * (1 + last // (2 * _HISTOGRAM_LINES))
    ends = np.minimum(np.arange(0, last + step, step), last)
    starts = np.append(0, ends[:-1] + 1)
    nearest = np.add.reduceat(distances.nearest, starts)
    within = distances.close_pairs.cumsum()[ends]

    whole = sampled == rows
    yield f"The nearest neighbours of {'all' if whole else 'a sample of'} {sampled:,} rows:"
    columns = [
        ["distance", *(f"{a}-{b}" if a < b else f"{b}" for a, b in zip(starts, ends, strict=True))],
        ["pairs within", *(f"{n:,.0f}" if whole else f"~{float(f'{n:.2g}'):,.0f}" for n in within)],
        ["rows", *(f"{n:,}" for n in nearest)],
    ]
    yield from survey.with_bars(columns, nearest)

    share = distances.sampled_pairs.cumsum() / distances.sampled_pairs.sum()
    low, median, high = share.searchsorted([0.05, 0.5, 0.95])
    yield ""
    yield from textwrap.wrap(
        f"The median distance between two rows is {median}; 90% of pairs lie from {low} to {high}. "
        "Where the bars show two humps, the first is the near-duplicates: choose a radius in the "
        "gap, before the number of pairs shoots up.",
        width=78,
    )
