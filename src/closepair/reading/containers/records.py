"""Joins the lines that make one record of a text table, and tells records from the rest.

a.jpg,"[1 0 1       one record: the quote, or else the bracket, is still open
 1 0]"
# b.jpg,[0 0 1]     a comment
------+------       decoration, as a database's shell prints it
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import SPACES
from closepair.reading.containers.lines import Lines, Numbers, trimmed
from closepair.reading.fields import IN_QUOTES
from closepair.reading.guess.forms import LIST_PIECE

Flags = NDArray[np.bool_]

ANY_DELIMITER = ",;|\t"
# Excel's hint, the rules and the row count of a database's shell, and Markdown's fence.
_DECORATION = r'"?sep=.?"?|[+|: ]*---[-+|: ]*|\+--[-+]*|\([0-9]+ rows?\)|```[a-z]*'
# A line that starts with one of these bytes is almost always a row, and needs no closer look.
_PLAIN = np.array(
    [chr(byte).isalnum() or chr(byte) in "./\\[_" for byte in range(128)] + [False] * 128
)
_LEADS = np.isin(np.arange(256), list(b'"-'))  # These may come before such a byte.


@dataclass(frozen=True)
class TextRecords:
    """The records of one batch, each of which spans one line or more."""

    lines: Lines
    raw: pa.Array  # Each record's text, with its line end.
    first: Numbers  # Each record's first line.
    last: Numbers

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, number: int) -> str:
        return str(self.raw[int(number)].as_py()).rstrip("\r\n")

    def where(self, chosen: Flags) -> TextRecords:
        if chosen.all():
            return self
        numbers = np.flatnonzero(chosen)
        if len(numbers) and numbers[-1] - numbers[0] + 1 == len(numbers):
            run = slice(numbers[0], numbers[-1] + 1)
            return TextRecords(self.lines, self.raw[run], self.first[run], self.last[run])
        raw = strings.take(self.raw, numbers)
        return TextRecords(self.lines, raw, self.first[numbers], self.last[numbers])


def records_in(lines: Lines, delimiter: str) -> TextRecords:
    """Join the lines into records. Leave out a last record that goes on in the next batch."""
    numbers = np.arange(len(lines))
    records = TextRecords(lines, lines.raw, numbers, numbers)
    if lines.has_quotes and delimiter != " ":
        records = _joined(records, _quoted_spans(records, delimiter))
        _check_quotes(records, delimiter)
    if lines.has_brackets and len(records):
        records = _joined(records, _bracketed_spans(records))
    return records


def classified(
    records: TextRecords, blank: str, repeats: Sequence[str] = ()
) -> tuple[Flags, Flags]:
    """Return masks of the records that are rows of the table, and of those that are comments.

    The others match `blank`, or are decoration, or repeat a line from above the table.
    """
    rows, comments = np.ones(len(records), bool), np.zeros(len(records), bool)
    if not len(records):
        return rows, comments
    numbers = _doubtful(records, repeats)
    texts = trimmed(strings.take(records.raw, numbers))
    is_nothing = strings.matching(texts, f"|{blank}|{_DECORATION}")
    is_nothing |= strings.flags(
        pc.is_in(texts, strings.text_array(t.strip(SPACES) for t in repeats))
    )
    is_comment = strings.flags(pc.starts_with(texts, "#")) & ~is_nothing
    rows[numbers], comments[numbers] = ~is_nothing & ~is_comment, is_comment
    return rows, comments


def _doubtful(records: TextRecords, repeats: Sequence[str]) -> Numbers:
    """Return the few records whose first bytes do not prove that they are rows."""
    data, offsets = np.frombuffer(records.lines.text, np.uint8), strings.offsets_of(records.raw)
    first = data.take(offsets[:-1])
    doubtful = ~_PLAIN.take(first)
    if (led := np.flatnonzero(doubtful)).size:
        second = data.take(offsets[led] + 1, mode="clip")
        doubtful[led] = ~(_LEADS.take(first[led]) & _PLAIN.take(second))
    doubtful[0] = True
    for line in map(str.encode, [*repeats, "sep=,"]):
        if (alike := first == line[0]).any():
            doubtful |= alike & (np.diff(offsets) <= len(line) + len(b"\r\n"))
    return np.flatnonzero(doubtful)


def _joined(records: TextRecords, spans: list[tuple[int, int]]) -> TextRecords:
    """Join each span of records into one record. A span that runs past the end is left out."""
    if not spans:
        return records
    steps = np.zeros(len(records) + 2, np.int8)
    firsts, lasts = np.array(spans).T
    steps[firsts + 1] += 1
    steps[lasts + 1] -= 1
    starts = np.flatnonzero(steps.cumsum(dtype=np.int8)[:-1] == 0)
    bounds = np.append(records.first, records.last[-1] + 1)[starts]
    raw = strings.cut(records.lines.text, records.lines.offsets[bounds])
    return TextRecords(records.lines, raw, bounds[:-1], bounds[1:] - 1)


def _quoted_spans(lines: TextRecords, delimiter: str) -> list[tuple[int, int]]:
    """Return the first and last line of each quoted field that spans several lines."""
    odd = np.flatnonzero(strings.counts(lines.raw, b'"') & 1)
    texts = strings.take(lines.raw, odd)
    before = "" if delimiter == "\n" else f"(?:{_field(delimiter)}[{delimiter}])*"
    opens = strings.matching(texts, f'{before} *"{IN_QUOTES}') & ~strings.matching(
        texts, r"(?s)# .*"
    )
    spans, rest = [], zip(odd.tolist(), opens.tolist(), strict=True)
    for first, does_open in rest:
        if does_open:
            spans.append((first, next(rest, (len(lines),))[0]))
    if spans and spans[-1][1] == len(lines) and lines.lines.is_last:
        if delimiter != ANY_DELIMITER:  # ANY_DELIMITER is used only while guessing the delimiter.
            raise _unclosed(lines.lines, spans[-1][0])
        spans.pop()
    return spans


def _field(delimiter: str) -> str:
    return f'(?: *"{IN_QUOTES}" *| *[^ "{delimiter}][^{delimiter}]*| *)'


def _check_quotes(records: TextRecords, delimiter: str) -> None:
    """Refuse a malformed record of several lines, where two stray quotes swallowed some rows."""
    long = np.flatnonzero(records.last > records.first)
    if len(long) and delimiter != ANY_DELIMITER:
        fields = f"{_field(delimiter)}(?:[{delimiter}]{_field(delimiter)})*\\s*"
        if not (good := strings.matching(strings.take(records.raw, long), fields)).all():
            raise _unclosed(records.lines, records.first[long[good.argmin()]])


def _unclosed(lines: Lines, number: int) -> InputError:
    return InputError(f"{lines.place(number)}: a quote opens and is not closed; close or remove it")


def _bracketed_spans(records: TextRecords) -> list[tuple[int, int]]:
    """Return the spans of arrays that NumPy wrapped. It indents all but their first line."""
    depths = strings.counts(records.raw, b"[(") - strings.counts(records.raw, b"])")
    if not (depths > 0).any():
        return []
    opens = strings.matching(records.raw, rf"(?:[^#].*[\s,;|:])?(?:[a-z]+\()?\[{LIST_PIECE}+")
    goes_on = strings.matching(records.raw, rf"(?s)\s{LIST_PIECE}*(?:(?:\]|dtype=).*)?").tolist()
    spans: list[tuple[int, int]] = []
    for first in np.flatnonzero(opens & (depths > 0)).tolist():
        if spans and first <= spans[-1][1]:
            continue
        last, depth = first, int(depths[first])
        while depth > 0 and last + 1 < len(records) and goes_on[last + 1]:
            last += 1
            depth += int(depths[last])
        if depth <= 0:
            spans.append((first, last))
        elif last + 1 == len(records) and not records.lines.is_last:
            spans.append((first, len(records)))
    return spans
