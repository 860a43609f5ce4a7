"""`closepair collisions`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

from closepair.api.sheets import sheet_in
from closepair.cli.exits import FOUND
from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import Output
from closepair.genetics.collisions import allowed, collisions_in
from closepair.results import counted

if TYPE_CHECKING:
    from closepair.genetics.sheets import Sheet


@shows_first("--mismatches", "--strict", "--output")
def collisions(
    sheet: Annotated[
        str, Argument(metavar="SHEET", help="An Illumina sample sheet, or any table of indexes.")
    ],
    *,
    mismatches: Annotated[
        int | None,
        Option(
            metavar="M",
            min=0,
            max=100,
            help="The mismatches that the demultiplexer allows in each index. The default is what "
            "the sheet sets, or else 1.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option(
            "--strict",
            help="Report two samples if either index differs in at most 2M letters, even if the "
            "other tells them apart.",
        ),
    ] = False,
    output: Output,
) -> None:
    """Find the samples of a lane that a demultiplexer could confuse.

    \b
    Examples:
      closepair collisions SampleSheet.csv
      closepair collisions SampleSheet.csv --mismatches 0 --strict

    Two samples collide if each of their indexes differs in at most 2M letters, where M is the
    number of mismatches allowed, as in bcl2fastq. Exits with status 1 if any samples collide.
    """
    target = output.target(sheet)
    run = sheet_in(sheet)
    for line in (run.description, *run.notes):
        say(line)
    found = collisions_in(run, mismatches, strict)
    table = found.to_arrow()
    target.write([dict(zip(table.column_names, table.columns, strict=True))])
    say(f"{counted(len(found), 'collision')} {_rule(run, mismatches, strict)}")
    if found:
        sys.exit(FOUND)


def _rule(sheet: Sheet, mismatches: int | None, strict: bool) -> str:
    """Return the words of the summary that say which rule was applied."""
    each = (zip(s.indexes, allowed(s, mismatches), strict=True) for s in sheet.samples)
    settings = sorted({count for pairs in each for index, count in pairs if index})
    settings = settings or [allowed(sample, mismatches)[0] for sample in sheet.samples[:1]] or [1]
    noun = "mismatch" if settings == [1] else "mismatches"
    rule = f"with {' or '.join(map(str, settings))} {noun} an index"
    if mismatches is None and any(m is not None for s in sheet.samples for m in s.mismatches):
        rule += ", as the sheet sets"
    if strict:
        return f"{rule}; one close index is enough"
    if sheet.strict_lanes:
        lanes = ", ".join(map(str, sorted(sheet.strict_lanes)))
        return f"{rule}; the sheet sets that one close index is enough in lane {lanes}"
    return rule
