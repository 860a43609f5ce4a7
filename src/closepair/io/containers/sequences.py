"""FASTA and FASTQ. A record is named by the first word of its title line."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.containers.lines import Lines, Numbers, line_of
from closepair.io.table import Column, Table


def parse_fasta(lines: Lines) -> Table:
    titles = lines.starting(">")
    first = np.flatnonzero(titles)
    letters = lines.filled() & ~titles & ~lines.starting(";") & ~lines.starting("#")
    numbers = np.flatnonzero(letters)
    pieces = strings.take(lines.trimmed, numbers)
    # The pieces lie end to end, so a sequence runs from its first piece to the next one's.
    ends = np.concatenate([[0], strings.lengths(pieces).cumsum()])
    offsets = ends[np.append(np.searchsorted(numbers, first), len(numbers))]
    sequences = strings.cut(strings.joined(pieces).tobytes(), offsets)
    return _table("FASTA", lines, sequences, first, np.append(first[1:], len(lines)) - 1)


def parse_fastq(lines: Lines) -> Table:
    titles, pluses = lines.starting("@"), lines.starting("+")
    filled = np.flatnonzero(lines.filled())
    # A read trimmed to nothing has blank lines, so try with them as well as without.
    for numbers in filled, np.arange(filled[0], min(filled[-1] + 3, len(lines))):
        records = numbers[: len(numbers) // 4 * 4].reshape(-1, 4)
        good = titles[records[:, 0]] & pluses[records[:, 2]]
        if good.all() and len(records) and records[-1, 3] >= filled[-1]:
            sequences = strings.take(lines.trimmed, records[:, 1])
            return _table("FASTQ", lines, sequences, records[:, 0], records[:, 3])
    bad = numbers[min(4 * int(np.append(good, False).argmin()), len(numbers) - 1)]
    raise InputError(
        f"line {bad + 1:,}: a FASTQ record is four lines: @name, the letters, + and the "
        "qualities. Correct this one, or copy the file again if it is cut short"
    )


def _table(kind: str, lines: Lines, sequences: pa.Array, first: Numbers, last: Numbers) -> Table:
    titles = strings.take(lines.trimmed, first)
    (names,) = pc.extract_regex(titles, r"^.\s*(?P<name>\S*)").flatten()
    columns = [Column("name", names), Column("sequence", sequences, "dna")]
    rewrite = partial(lines.without, first, last)
    return Table(kind, columns, line_of(first), rewrite, vector=columns[1])
