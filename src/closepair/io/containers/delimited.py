"""Text with one record a line: bare vectors, CSV and its kin, and `key=value` fields.

The first lines tell the delimiter and the header. Arrow then parses the rest, unless rows are
ragged or a quoted name spans lines, which the csv module handles row by row.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import forms, strings
from closepair.io.containers.fields import (
    field_count,
    find_delimiter,
    fitted_row,
    split,
    with_whole_names,
)
from closepair.io.containers.header import (
    HEAD_ROWS,
    Head,
    bare,
    find_head,
    vector_fields,
)
from closepair.io.containers.lines import Lines, Numbers, line_of
from closepair.io.containers.sample_sheet import sample_section
from closepair.io.limits import MAX_LINE_BYTES, check_columns, check_expansion
from closepair.io.options import Options
from closepair.io.table import Column, Table

_KINDS = {
    "\n": "text",
    "\t": "TSV",
    ",": "CSV",
    ";": "CSV with semicolons",
    "|": "text with bars",
    " ": "text with spaces",
    ":": "text with colons",
}
_QUOTED_SPACE = rb'"(?<![^,;|\t\n]") +[^\s,;|]|"(?<=[^\s,;|] ")(?![^,;|\t\r\n])'
# Excel's hint, the rules and the row count of a database's shell, and Markdown's fence.
_DECORATION = r'"?sep=.?"?|[+|: ]*---[-+|: ]*|\+--[-+]*|\([0-9]+ rows?\)|```[a-z]*'


def parse_delimited(lines: Lines, options: Options) -> Table:
    comments = lines.starting("#")
    edges = np.r_[: min(HEAD_ROWS, len(lines)), max(0, len(lines) - 5) : len(lines)]
    comments[edges[strings.matching(strings.take(lines.trimmed, edges), _DECORATION)]] = True
    body = lines.filled() & ~comments
    section, notes = sample_section(lines, options.column)
    for marked in body, comments:
        marked[: section.start] = marked[section.stop :] = False
    texts = _first_texts(lines, _leading(body))
    if not texts:
        return Table("text", [], str)
    if re.match(r"\w+=[^,]*,\w+=", texts[0]):
        return _parse_keyed(lines, np.flatnonzero(body))
    delimiter = find_delimiter(texts)
    if delimiter in ",;|":  # Spreadsheets write a blank row as its delimiters.
        led = np.flatnonzero(lines.starting(delimiter))
        body[led[strings.matching(strings.take(lines.trimmed, led), r"[\s,;|]*")]] = False
    top = list(islice(_rows(lines, _leading(body), delimiter), len(texts)))
    if not top:
        return Table("text", [], str)
    check_columns(max(len(row) for _, _, row in top))
    rows = with_whole_names([row for _, _, row in top], delimiter)
    head = find_head(rows, options, [first for first, _, _ in top])
    start = top[head.start - 1][1] + 1 if head.start else 0
    count = field_count(head, rows[head.start :], texts[-1])
    body[:start] = comments[:start] = False
    notes += _restore_records(lines, body, np.flatnonzero(comments), delimiter, head)
    first = last = np.flatnonzero(body)
    fields = _parse_regular(lines, first, delimiter, count)
    if fields is None:
        fields, first, last = _parse_ragged(lines, first, delimiter, count, head)
    names = head.names or _commented_header(lines, first, delimiter, count)
    labels = names or [str(number + 1) for number in range(count)]
    columns = [Column(name, values) for name, values in zip(labels, fields, strict=True)]
    kind = _KINDS[delimiter]
    if section.start or head.start > bool(head.names):
        kind += f" from line {start + 1}"
    rewrite = partial(lines.without, first, last)
    padded = not re.search(_QUOTED_SPACE, lines.text[: 1 << 20])
    return Table(
        kind, columns, line_of(first), rewrite, notes=notes, headed=bool(names), padded=padded
    )


def _leading(marked: NDArray[np.bool_]) -> Numbers:
    """The first of the marked lines, and plenty for a look at the head."""
    first = int(marked.argmax()) if len(marked) else 0
    return first + np.flatnonzero(marked[first : first + 100_000])


def _first_texts(lines: Lines, numbers: Numbers) -> list[str]:
    """The first lines: fewer if they are long."""
    head = strings.take(lines.raw, numbers[:HEAD_ROWS])
    count = max(4, int(np.searchsorted(strings.lengths(head).cumsum(), 1 << 17)))
    return [lines[number] for number in numbers[: min(count, HEAD_ROWS)]]


def _rows(lines: Lines, numbers: Numbers, delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first line, the last line and the fields of each record that starts on these lines."""
    last = -1
    for first in map(int, numbers):
        if first <= last:
            continue
        text, last = lines[first], first
        row = split(text, delimiter)
        if '"' in text and delimiter not in "\n " and split(text + delimiter, delimiter)[-1]:
            # The quote is still open, so the field goes on. If it never closes as CSV closes
            # one, it was only part of a name.
            rest = (lines.raw[number].as_py() for number in range(first, len(lines)))
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                row, last = next(reader), first + reader.line_num - 1
            except csv.Error:
                raise InputError(
                    f"line {first + 1:,}: a quote opens and is not closed; close or remove it"
                ) from None
        yield first, last, row


def _restore_records(
    lines: Lines, body: NDArray[np.bool_], comments: Numbers, delimiter: str, head: Head
) -> tuple[str, ...]:
    """Mark as records the lines that only look like comments: `#N/A`, or `#1.jpg,3fa0...`."""
    texts = strings.take(lines.trimmed, comments)
    body[comments[strings.matching(texts, r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!).*")]] = True
    found = [
        number
        for number in comments[strings.matching(texts, r"#\S.*")]
        if set(vector_fields(split(lines[number], delimiter))) & set(head.vector_fields)
    ]
    body[found] = True
    if not found:
        return ()
    return (
        f"line {found[0] + 1:,} starts with # but holds a vector, so it was read as a record; "
        "a space after the # makes it a comment",
    )


def _commented_header(lines: Lines, first: Numbers, delimiter: str, count: int) -> list[str] | None:
    """The header as NumPy and many genomics tools write it: `# name,hash`."""
    if count < 2 or not len(first) or first[0] == 0 or not lines[first[0] - 1].startswith("#"):
        return None
    names = [bare(name) for name in split(lines[first[0] - 1].lstrip("# "), delimiter)]
    return names if len(names) == count and any(map(forms.names_vectors, names)) else None


def _parse_regular(
    lines: Lines, numbers: Numbers, delimiter: str, count: int
) -> Sequence[pa.Array] | None:
    """The columns, if every line is one record of `count` fields."""

    def chosen(cells: pa.Array) -> pa.Array:
        whole = len(numbers) and numbers[-1] - numbers[0] + 1 == len(numbers)
        return cells.slice(numbers[0], len(numbers)) if whole else strings.take(cells, numbers)

    if delimiter == "\n":
        return [chosen(lines.trimmed)]
    if delimiter == " ":
        words = pc.ascii_split_whitespace(chosen(lines.trimmed))
        if b'"' in lines.text or (strings.numbers(pc.list_value_length(words)) != count).any():
            return None
        cells = words.flatten()
        return [strings.take(cells, np.arange(f, len(cells), count)) for f in range(count)]
    if (
        b" " in lines.text and f'{delimiter} "'.encode() in lines.text
    ):  # Arrow sees no quote after a space.
        return None
    names, text = [str(field) for field in range(count)], chosen(lines.raw)
    try:
        table = pa.csv.read_csv(
            pa.py_buffer(strings.joined(text)),
            pa.csv.ReadOptions(column_names=names, block_size=MAX_LINE_BYTES),
            pa.csv.ParseOptions(delimiter=delimiter),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == len(numbers) else None


def _parse_ragged(
    lines: Lines, numbers: Numbers, delimiter: str, count: int, head: Head
) -> tuple[list[pa.Array], Numbers, Numbers]:
    check_expansion(len(lines.text), 8 * count * len(numbers), "give every row all its fields")
    spans, rows = [], []
    for first, last, row in _rows(lines, numbers, delimiter):
        if len(row) != count:
            fitted = fitted_row(row, lines[first], delimiter, count, head.vector_fields)
            if fitted is None:
                raise InputError(
                    f"line {first + 1:,}: {forms.shown(lines[first])} has {len(row)} "
                    f"field{'s' * (len(row) != 1)} where the table has {count}. "
                    "Correct the line, or put a # before it"
                )
            row = fitted
        spans.append((first, last))
        rows.append(row)
    firsts, lasts = np.array(spans, np.int64).reshape(-1, 2).T
    return [strings.text_array(row[f] for row in rows) for f in range(count)], firsts, lasts


def _parse_keyed(lines: Lines, numbers: Numbers) -> Table:
    """`hash=3fa0...,quality=100,filename=a.jpg`, where the name may hold anything."""
    cells = strings.take(lines.trimmed, numbers)
    keys = re.findall(r"(?:^|,)(\w+)=", cells[0].as_py().partition(",filename=")[0])[:50]
    keys += ["filename"] * (",filename=" in cells[0].as_py())
    pattern = ",".join(f"{key}=(?P<f{number}>.*?)" for number, key in enumerate(keys))
    found = pc.extract_regex(cells, f"^{pattern}$")
    if found.null_count:
        place = line_of(numbers)(int(strings.flags(found.is_null()).argmax()))
        raise InputError(
            f"{place} lacks the first line's fields, {', '.join(keys)}. "
            "Correct it, or put a # before it"
        )
    columns = [Column(key, values) for key, values in zip(keys, found.flatten(), strict=True)]
    rewrite = partial(lines.without, numbers, numbers)
    return Table("key=value text", columns, line_of(numbers), rewrite)
