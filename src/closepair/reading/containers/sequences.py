"""FASTA and FASTQ, wrapped or not. A record is named by the first word of its title line."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.containers.lines import Batches, Lines, Numbers
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table


class _Spans(NamedTuple):
    """The line numbers of the complete records in a batch."""

    first: Numbers  # Each record's title line.
    last: Numbers
    letters: Numbers  # All the lines that hold a piece of a sequence.


def parse_fasta(text: Text) -> Table:
    return _table("FASTA", text, _fasta_spans)


def parse_fastq(text: Text) -> Table:
    return _table("FASTQ", text, lambda lines: _four_line_spans(lines) or _wrapped_spans(lines))


def _table(kind: str, text: Text, spans_in: Callable[[Lines], _Spans]) -> Table:
    batches, names, sequences = Batches(text), [], []
    for lines in batches:
        first, last, letters = spans_in(lines)
        if not lines.is_last:
            batches.put_back(lines, last[-1] + 1 if len(last) else 0)
        batches.took(lines, first, last)
        names += pc.extract_regex(
            strings.take(lines.trimmed, first), r"^.\s*(?P<name>\S*)"
        ).flatten()
        # The pieces lie end to end, so a sequence runs from its first piece to the next one's.
        pieces = strings.take(lines.trimmed, letters)
        offsets = np.append(0, strings.lengths(pieces).cumsum())
        starts = np.append(letters.searchsorted(first), len(letters))
        sequences.append(strings.cut(strings.joined(pieces).data, offsets[starts]))
    columns = [
        Column("name", pa.chunked_array(names)),
        Column("sequence", pa.chunked_array(sequences), "dna"),
    ]
    return batches.table(kind, columns, vector="sequence")


def _fasta_spans(lines: Lines) -> _Spans:
    titles = lines.starting(">")
    bounds = np.flatnonzero(np.append(titles, lines.is_last))  # The last record may go on.
    letters = lines.filled() & ~titles & ~lines.starting(";") & ~lines.starting("#")
    return _Spans(bounds[:-1], bounds[1:] - 1, np.flatnonzero(letters[: bounds.max(initial=0)]))


def _four_line_spans(lines: Lines) -> _Spans | None:
    """Return the spans if each record has four lines, or else None. This needs no loop over them.

    The number of qualities matters only in the last record, where it shows a file that was cut
    short.
    """
    titles, pluses = lines.starting("@"), lines.starting("+")
    filled = np.flatnonzero(lines.filled())
    if not len(filled):
        return None
    # A read trimmed to nothing has blank lines, so try with them as well as without.
    for numbers in filled, np.arange(filled[0], min(filled[-1] + 3, len(lines))):
        records = numbers[: len(numbers) // 4 * 4].reshape(-1, 4)
        if len(records) and (titles[records[:, 0]] & pluses[records[:, 2]]).all():
            lengths = strings.lengths(lines.trimmed)[records[:, 1::2]]
            is_short = lengths[:, 1] < lengths[:, 0]
            is_whole = records[-1, 3] >= filled[-1] or not lines.is_last
            if is_whole and (not is_short[-1] or (len(records) > 1 and is_short[:-1].all())):
                return _Spans(records[:, 0], records[:, 3], records[:, 1])
    return None


def _wrapped_spans(lines: Lines) -> _Spans:
    """Find the records by counting qualities, since a line of them may start with @ or +."""
    lengths = strings.lengths(lines.trimmed).tolist()
    titles, pluses = lines.starting("@").tolist(), lines.starting("+").tolist()
    spans, letters, rest = [], [], iter(range(len(lines)))
    for first in (number for number in rest if lengths[number]):
        pieces, last = [], first
        for last in rest:
            if pluses[last] or titles[last]:
                break
            pieces.append(last)
        has_plus, owed = pluses[last], sum(lengths[piece] for piece in pieces)
        while has_plus and owed > 0 and last + 1 < len(lines):
            last = next(rest)
            owed -= lengths[last]
        if titles[first] and has_plus and owed == 0:
            spans.append((first, last))
            letters += pieces
        elif lines.is_last or last + 1 < len(lines):
            raise InputError(
                f"{lines.place(first)}: a FASTQ record is @name, the letters, + and a quality for "
                "each letter. Correct this one, or copy the file again if it is cut short"
            )
    first_lines, last_lines = np.array(spans, np.int64).reshape(-1, 2).T
    return _Spans(first_lines, last_lines, np.array(letters, np.int64))
