"""The layout of a table of vectors, whose names may contain the delimiter without quotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from closepair.reading.cells import bare
from closepair.reading.fields import Head, Row, split
from closepair.reading.guess import forms, header, headings
from closepair.reading.guess.header import bit_count, vector_fields
from closepair.reading.hints import Hints

BLANK_ROW = r"[\s,;|]*"  # A row of empty quotes is not blank: it is how pandas writes a gap.
HOLDS_FREE_TEXT = False
_PDQ_LINE = r"[0-9a-f]{64},[0-9]{1,3},.*\.\w+"


def find_delimiter(texts: list[str]) -> str:
    """Return the delimiter that sets a vector apart in the most rows.

    If there are no vectors, choose the one that gives the most rows of bits, and then the most rows
    of equal length.
    """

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
    best = max((mark for mark in marks if any(mark in t + "\n" for t in texts)), key=merit)
    if best in "\n\t":
        return best
    return next((mark for mark in "\t;|," if mark != best and _encloses(mark, best, texts)), best)


def _encloses(outer: str, inner: str, texts: list[str]) -> bool:
    """Whether `outer` divides the table, and `inner` only the cells of one of its columns."""
    rows = [split(text, outer) for text in texts]
    if len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return False

    def holds_several(cell: str) -> bool:
        pieces = split(cell, inner)
        return len(vector_fields(pieces)) > 1 or bit_count(pieces) == len(pieces) >= 8

    has_header = inner not in texts[0] and len(texts) > 2
    return has_header or 2 * sum(any(map(holds_several, row)) for row in rows) > len(rows)


def find_head(rows: Sequence[Row], hints: Hints, places: Sequence[int], delimiter: str) -> Head:
    head = header.find_head(_with_whole_names(list(map(list, rows)), delimiter), hints, places)
    is_pdq = not head.names and re.fullmatch(_PDQ_LINE, delimiter.join(rows[-1]))
    return replace(head, width=3) if is_pdq else head


def is_record(row: Row, head: Head) -> bool:
    """Whether a row that may be a comment has a vector where the records have theirs."""
    if head.vector_fields:
        return not set(head.vector_fields).isdisjoint(vector_fields(row))
    return len(row) == head.width and (bool(vector_fields(row)) or 2 * bit_count(row) > len(row))


def is_commented_header(names: Row, delimiter: str) -> bool:
    """Whether a comment is a header, as NumPy and many genomics tools write: `# name,hash`."""
    return len(names) > 1 and any(map(headings.names_vectors, names))


def _with_whole_names(rows: list[list[str]], delimiter: str) -> list[list[str]]:
    """Return the first rows, shaped as if the delimiter had not split any unquoted name."""
    held = [(row, fields) for row in rows if (fields := vector_fields(row))]
    sizes = [len(row[fields[-1]].strip()) for row, fields in held]
    held = [pair for pair, size in zip(held, sizes, strict=True) if abs(size - sizes[-1]) <= 3]
    if not held or any(len(row) < 2 or len(fields) > 1 for row, fields in held):
        return rows
    last = all(fields == [len(row) - 1] for row, fields in held)
    first = all(fields == [0] for _, fields in held)
    count = min(len(row) for row, _ in held)
    tail = 2 if last else 1  # The name's last piece, and the vector if it follows.
    files = all(re.search(forms.FILE_NAME, row[-tail]) for row, _ in held)
    if delimiter in " :" and files and (first or last) and len(held) == len(rows):
        # Every name may have a space, so only the vector and numbers count as other fields.
        top = held[0][0]
        numbers = len(list(takewhile(str.isdigit, top[1:] if first else top)))
        count = min(count, numbers + 2)
    elif not last:
        return rows
    # A name's last piece stands for all of it.
    longer = {id(row) for row, _ in held if len(row) > count}
    return [row[: count - tail] + row[-tail:] if id(row) in longer else row for row in rows]


def fitted_row(row: list[str], text: str, delimiter: str, head: Head) -> list[str] | None:
    """Fit a row of the wrong width to the table, or return None if its vector is in doubt."""
    count, vectors = head.width, list(head.vector_fields)
    if len(row) < count:
        if vectors and vectors[-1] < len(row):
            return row + [""] * (count - len(row))
        # Editors strip the tab or space before an empty last cell.
        stripped = delimiter in "\t " and vectors == [len(row)] == [count - 1]
        return [*row, ""] if stripped and not re.search(r"[^\s,;|.]{15}", row[-1]) else None
    if not "".join(row[count:]).strip():
        return row[:count]
    if len(vectors) != 1 or count < 2:
        return None
    # The delimiter is part of an unquoted name: the last field, or the one before the vector.
    is_last = vectors[0] == count - 1
    name = count - 2 if is_last else count - 1
    pieces = row[name : name + len(row) - count + 1]
    if _hides_a_record(pieces, bare(row[-1 if is_last else vectors[0]]), delimiter):
        return None
    if delimiter == " " and '"' not in text and "[" not in text:
        return (str.rsplit if is_last else str.split)(text.strip(), None, count - 1)
    return [*row[:name], delimiter.join(pieces), *row[name + len(pieces) :]]


def _hides_a_record(pieces: list[str], vector: str, delimiter: str) -> bool:
    """Whether the pieces of a name seem to hold another record's vector.

    `cat` runs two records together where a file lacks its last line end.
    """
    if delimiter != " " and vector_fields(pieces):
        return True
    size = max(4, len(vector) * 7 // 8)
    ends = [piece[-size:] for piece in pieces[:-1]] + [piece[:size] for piece in pieces[1:]]
    like = f"{forms.HEX}|{forms.DNA}|{forms.DECIMAL}"
    if forms.guess_form([vector]) in ("base64", "list", "bytes"):
        like = r"[^.]+"
    return any(len(end) == size and re.fullmatch(like, end) for end in ends)
