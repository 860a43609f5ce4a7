"""`closepair collisions`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from closepair.cli.exits import FOUND
from closepair.cli.flags import Argument, Option
from closepair.cli.messages import say
from closepair.cli.options import Output
from closepair.io.source.files import Files
from closepair.results import counted
from closepair.search.collisions import Collision, allowed, collisions_in, lanes_of

if TYPE_CHECKING:
    from closepair.io.samples import Sheet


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
            help="Allowed in each index. By default what the sheet sets, or else 1.",
        ),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="One index within 2M is enough, even if the other is not.")
    ] = False,
    output: Output,
) -> None:
    """Find the samples of a lane that a demultiplexer could confuse.

    Two collide if each of their indexes differs in at most 2M letters, as in bcl2fastq. Exits with
    status 1 if any do.

    \b
    Examples:
      closepair collisions SampleSheet.csv
      closepair collisions SampleSheet.csv --mismatches 0 --strict
    """
    import pyarrow as pa

    from closepair.io import strings
    from closepair.io.samples import read_sheet

    target = output.target(sheet)
    run = read_sheet(Files.of(sheet))
    for line in (run.description, *run.notes, *_remarks(run)):
        say(line)
    found = collisions_in(run, mismatches, strict)
    if run.records is not None:
        found = [pair._replace(i=run.records[pair.i], j=run.records[pair.j]) for pair in found]
    columns = {
        name: pa.array([getattr(collision, name) for collision in found], pa.int64())
        for name in Collision._fields
    }
    for side in "ij":
        rows = columns[side].to_pylist()
        blank = strings.text_array([""] * len(rows))
        columns[f"id_{side}"] = strings.take(run.names, rows) if run.names else blank
    target.write([columns])
    say(f"{counted(len(found), 'collision')} {_rule(run, mismatches, strict)}")
    if found:
        sys.exit(FOUND)


def _remarks(sheet: Sheet) -> Iterator[str]:
    for lane, numbers in lanes_of(sheet).items():
        where = "the sheet" if lane is None else f"lane {lane}"
        samples = [sheet.samples[number] for number in numbers]
        shapes = [sample.lengths for sample in samples]
        skips = {sample.skipped for sample in samples}
        if len(lengths := sorted(set(shapes))) > 1:
            odd = numbers[shapes.index(min(lengths, key=shapes.count))]
            shared = "leading letters" if len(skips) == 1 else "cycles"
            yield (
                f"{where} mixes indexes of "
                f"{' and '.join(f'{first}+{second}' for first, second in lengths)} letters, which "
                f"bcl2fastq refuses; they were compared over the {shared} that they share. "
                f"Check that no field is missing, as in {sheet.label(odd)}"
            )
        elif len(skips) > 1:
            yield (
                f"{where} has indexes at different cycles; they were compared over the cycles "
                "that they share"
            )
    if any("N" in index for sample in sheet.samples for index in sample.indexes):
        yield "N in an index was taken to match any letter"


def _rule(sheet: Sheet, mismatches: int | None, strict: bool) -> str:
    each = (zip(s.indexes, allowed(s, mismatches), strict=True) for s in sheet.samples)
    settings = sorted({count for pairs in each for index, count in pairs if index})
    settings = settings or [allowed(sample, mismatches)[0] for sample in sheet.samples[:1]] or [1]
    rule = f"with {' or '.join(map(str, settings))} mismatch{'es' * (settings != [1])} an index"
    if mismatches is None and any(m is not None for s in sheet.samples for m in s.mismatches):
        rule += ", as the sheet sets"
    if strict:
        return f"{rule}; one close index is enough"
    if sheet.strict_lanes:
        lanes = ", ".join(map(str, sorted(sheet.strict_lanes)))
        return f"{rule}; the sheet sets that one close index is enough in lane {lanes}"
    return rule
