"""How a line divides into fields, when names may hold the delimiter without quotes.

The delimiter "\\n" stands for none, since no line holds one, and " " for any run of blanks.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from itertools import takewhile

from closepair.io.containers.header import (
    FILE_NAME,
    Head,
    bare,
    bit_count,
    vector_fields,
)

_PDQ_LINE = r"[0-9a-f]{64},[0-9]{1,3},.*\.\w+"


def split(text: str, delimiter: str) -> list[str]:
    """One line by itself. Bad quoting is left for the parse of the whole file to report."""
    if delimiter == "\n":
        return [text]
    quoted = '"' in text and re.search(f'(?:^|[{delimiter}]) *"', text)
    if quoted and len(text) < csv.field_size_limit():
        text = text.strip() if delimiter == " " else text
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [""])
    return text.split(None if delimiter == " " else delimiter) or [""]


def find_delimiter(texts: list[str]) -> str:
    """The one that lays bare the most vectors, or else bits, or else gives rows of one length."""

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows = [split(text, delimiter) for text in texts if delimiter in text + "\n"]
        if vectors := sum(bool(vector_fields(row)) for row in rows):
            return vectors, 0, 0
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        even = max(lengths.values(), default=0)
        words = sum(bool(re.fullmatch(r"[^\s,;|]+", bare(row[0]))) for row in rows)
        bits = sum(2 * bit_count(row) > len(row) > 1 for row in rows)
        return 0, bits, words if delimiter == "\n" else even

    marks = "\n\t,;|: " if ": " in texts[-1] else "\n\t,;| :"  # The first wins a tie.
    return max((mark for mark in marks if any(mark in t + "\n" for t in texts)), key=merit)


def with_whole_names(rows: list[list[str]], delimiter: str) -> list[list[str]]:
    """The shape that the first rows have once names cut up by the delimiter are whole again."""
    held = [(row, fields) for row in rows if (fields := vector_fields(row))]
    sizes = [len(row[fields[-1]].strip()) for row, fields in held]
    held = [pair for pair, size in zip(held, sizes, strict=True) if abs(size - sizes[-1]) <= 3]
    if not held or any(len(row) < 2 or len(fields) > 1 for row, fields in held):
        return rows
    last = all(fields == [len(row) - 1] for row, fields in held)
    first = all(fields == [0] for _, fields in held)
    count, tail = min(len(row) for row, _ in held), 1 + last
    files = all(re.search(FILE_NAME, row[-tail]) for row, _ in held)
    if delimiter in " :" and files and (first or last) and len(held) == len(rows):
        # Every name may have a space, so only the vector and numbers count as other fields.
        numbers = len(list(takewhile(str.isdigit, held[0][0][first:])))
        count = min(count, numbers + 2)
    elif not last:
        return rows
    # A name's last piece stands for all of it.
    longer = {id(row) for row, _ in held if len(row) > count}
    return [row[: count - tail] + row[-tail:] if id(row) in longer else row for row in rows]


def field_count(head: Head, records: list[list[str]], last_text: str) -> int:
    if head.names:
        return len(head.names)
    if re.fullmatch(_PDQ_LINE, last_text):
        return 3
    counts = Counter(map(len, records))
    if len(head.vector_fields) == 1 and max(counts) > 1:  # Any more come from inside a name.
        return min(len(row) for row in records if len(row) > 1)
    return counts.most_common(1)[0][0]


def fitted_row(
    row: list[str], text: str, delimiter: str, count: int, vectors: list[int]
) -> list[str] | None:
    """A row of another length, if there is no doubt where its vector is."""
    if len(row) < count:
        if vectors and vectors[-1] < len(row):
            return row + [""] * (count - len(row))
        # Editors strip the tab or space before an empty last cell.
        stripped = delimiter in "\t " and vectors == [len(row)] == [count - 1]
        return [*row, ""] if stripped and not re.search(r"[^\s,;|.]{15}", row[-1]) else None
    if not "".join(row[count:]).strip():
        return row[:count]
    if len(vectors) != 1 or count < 2 or len(vector_fields(row)) > 1 + (delimiter == " "):
        return None
    # The delimiter is part of an unquoted name: the last field, or the one before the vector.
    if delimiter == " " and '"' not in text:
        split = str.rsplit if vectors[0] == count - 1 else str.split
        return split(text.strip(), None, count - 1)
    name = count - 2 if vectors[0] == count - 1 else count - 1
    end = name + len(row) - count + 1
    return [*row[:name], delimiter.join(row[name:end]), *row[end:]]
