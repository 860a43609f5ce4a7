"""Tells the titles and the header of a table of vectors from its records.

    Scans of March          a title
    file,hash               the header
    a.jpg,                  a record, though it has no vector
    b.jpg,3fa0c1d2e3f40516  the first vector

A row that only nearly holds a vector counts as a record. It is then reported as a bad cell,
where taking it for the header would shift every row number without a word.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from closepair.errors import InputError
from closepair.reading.cells import MISSING, bare, share
from closepair.reading.fields import Head, Row
from closepair.reading.guess import forms, headings
from closepair.reading.hints import Hints

_LONG = 15  # A word of hex or digits with this many characters is almost surely a hash.
_MOST_LOOKED_AT = 5000
_MOST_ODD_TITLES = 2  # A title may give a query's hash, or a commit.


def vector_fields(row: Row) -> list[int]:
    """Return the numbers of the fields that hold something like a vector."""
    return [
        field
        for field, cell in enumerate(row)
        if len(cell) > 3 and forms.looks_like_a_vector(bare(cell))
    ]


def bit_count(row: Row) -> int:
    cells = Counter(row).items()
    return sum(count for cell, count in cells if re.fullmatch(forms.BIT_CELL, bare(cell)))


def find_head(rows: Sequence[Row], hints: Hints, places: Sequence[int]) -> Head:
    """Return where the records start, and the header if there is one.

    `places` numbers the rows as the file does, so that blank lines show as gaps.
    """
    rows = [[bare(cell) for cell in row] for row in rows]
    head = _titles_and_header(rows, hints, places)
    if not head.start and rows[0] == ["0"] and rows[-1] != ["0"]:
        note = "the first line, 0, was read as a record; remove it if pandas wrote it as a header"
        return replace(head, notes=(note,))
    return replace(head, notes=_check_titles(rows, head, places))


def _check_titles(rows: Sequence[Row], head: Head, places: Sequence[int]) -> tuple[str, ...]:
    """Return a note if one or two titles seem to hold vectors, and refuse if more do.

    Records in another layout than the rest would otherwise be dropped as titles.
    """
    first = next((row for row in rows[head.start :] if vector_fields(row)), [])
    vectors = [first[field] for field in vector_fields(first) if len(first[field]) < _LONG]

    def holds_a_vector(row: Row) -> bool:
        words = [*row, *re.split(r"""[\s,;|="']+""", " ".join(row))]
        is_long = any(len(word) >= _LONG and forms.looks_like_a_vector(word) for word in words)
        return is_long or any(_holds_the_like(row, vector) for vector in vectors)

    lost = [number for number, row in enumerate(rows[: head.start]) if holds_a_vector(row)]
    if head.names and lost[-1:] == [head.start - 1]:
        lost.pop()
    if not lost:
        return ()
    doubt = f"line {places[lost[0]] + 1:,} seems to hold a vector, but stands above the table"
    if len(lost) > _MOST_ODD_TITLES:
        raise InputError(
            f"{doubt}, as when files of two layouts are joined; keep each file apart and pass "
            "their folder, or put '# ' before such lines"
        )
    note = f"{doubt}, and was left out as a title"
    return (f"{note}, as was the next such line" if len(lost) > 1 else note,)


def _titles_and_header(rows: Sequence[Row], hints: Hints, places: Sequence[int]) -> Head:
    found = [vector_fields(row) for row in rows]
    votes = Counter(field for fields in found for field in fields)
    fields = sorted(field for field, count in votes.items() if 2 * count > max(votes.values()))
    typical = max(rows[-3:], key=bit_count)
    if fields and 2 * bit_count(typical) <= max(len(typical), 16):
        field = max(fields, key=lambda field: (votes[field], _length_at(rows, found, field)))
        first = next(number for number, held in enumerate(found) if field in held)
        header = _header_above(rows[: first + 1], field, hints)
    else:
        first, header = _header_of_short_cells(rows, typical, hints)
    if header is None:
        # Rows of the table's shape above the first vector are records without one, unless a
        # blank line sets them apart.
        if first < len(rows) and found[first]:
            vector = max((rows[first][field] for field in found[first]), key=len)
            first = next((n for n in range(first) if _holds_the_like(rows[n], vector)), first)
        while first and len(rows[first - 1]) == len(rows[first]):
            apart = len(places) and places[first] - places[first - 1] > 1
            if apart and len(rows[first]) > 1 and not any(rows[first - 1][1:]):
                break
            first -= 1
        return Head(first, None, _usual_width(rows[first:], fields), fields)
    names = list(rows[header])
    if len(names) == len(rows[min(first, len(rows) - 1)]) - 1 and fields[-1:] == [len(names)]:
        names.insert(0, "")  # R writes no heading above the row names.
    return Head(header + 1, names, len(names), fields)


def _usual_width(records: Sequence[Row], fields: list[int]) -> int:
    counts = Counter(map(len, records))
    if len(fields) == 1 and max(counts) > 1:  # Extra fields come from delimiters in a name.
        return min(count for count in counts if count > 1)
    return counts.most_common(1)[0][0]


def _length_at(rows: Sequence[Row], found: list[list[int]], field: int) -> int:
    return max(len(row[field]) for row, held in zip(rows, found, strict=True) if field in held)


def _header_above(rows: Sequence[Row], field: int, hints: Hints) -> int | None:
    """Return the number of the header row, or None. The last row has a vector at `field`."""
    *above, record = rows
    labelled = []  # For each candidate, whether it is surely a header, and its number.
    for number, row in enumerate(above):
        cell = row[field] if field < len(row) else ""
        if _is_asked_for(row, hints):
            return number
        if _holds_the_like(row, record[field]):
            continue
        if len(cell) == len(record[field]) >= 16 and forms.guess_form([record[field]]) == "base64":
            continue  # Any word is base64, so only its length gives a vector away.
        if _counts_columns(row) and (len(row) > 1 or not re.fullmatch(forms.DECIMAL, record[0])):
            labelled.append((True, number))
        elif len(row) == len(record) - 1 == field and headings.names_vectors(row[-1]):
            labelled.append((len(row) > 1, number))
        elif headings.names_vectors(cell) and not _has_values(row):
            labelled.append((len(cell.split()) < 3, number))
        elif not (cell in MISSING or _has_values(row) or _is_spoilt(cell, record[field])):
            labelled.append((False, number))
    return max(labelled)[1] if labelled else None


def _header_of_short_cells(
    rows: Sequence[Row], typical: Row, hints: Hints
) -> tuple[int, int | None]:
    """Return the numbers of the first record and the header, where cells are bits or are short."""
    for number, row in enumerate(rows):
        if _is_asked_for(row, hints) or (len(row) > 2 and _counts_columns(row)):
            return number + 1, number
    value = f"{forms.BIT_CELL}|{forms.DECIMAL}"
    if 2 * bit_count(typical) <= len(typical):
        value += f"|{forms.HEX}|{forms.DNA}|{forms.BASE64}="
    usual = share(value, typical)
    first = next((n for n, row in enumerate(rows) if 2 * share(value, row) > usual > 0), None)
    if first is None:
        headed = any(headings.names_vectors(c) or headings.names_other_data(c) for c in rows[0])
        return (1, 0) if headed and (len(rows) > 1 or " " not in "".join(rows[0])) else (0, None)
    counts = [0 if _has_values(row) else len(set(row) - MISSING) for row in rows[:first]]
    count, header = max(((count, number) for number, count in enumerate(counts)), default=(0, 0))
    return first, header if 2 * count > len(typical) - typical.count("") else None


def _is_asked_for(row: Row, hints: Hints) -> bool:
    """Whether the row is an earlier file's header, or has a heading that is being looked for."""
    wanted = {str(hints.column or ""), *hints.joined}
    if hints.wanted == "samples":
        wanted = {"index", "index1", "index2"}
    names = {name.strip().lower() for name in wanted if name and not name.strip().isdigit()}
    if any(
        headings.names_molecules(cell) and " " not in cell.replace(" ", "", 1)
        for cell in row[:_MOST_LOOKED_AT]
    ) and not _has_values(row):
        return True
    return tuple(row) == hints.headings or not names.isdisjoint(map(str.lower, row))


def _counts_columns(row: Row) -> bool:
    """Whether the row is 0, 1, 2, ..., which pandas writes when the columns have no names."""
    cells = list(row[1:] if row[0] == "" else row)
    return bool(cells) and cells == [str(number) for number in range(len(cells))]


def _holds_the_like(row: Row, vector: str) -> bool:
    """Whether any field of the row has a word of this vector's form and about its length."""
    words = [word for cell in row for word in re.split(r"[\s,;|]+", cell)]
    form = forms.guess_form([vector])
    return any(
        abs(len(word) - len(vector)) <= len(vector) // 10 and forms.guess_form([word]) == form
        for word in words
    )


def _has_values(row: Row) -> bool:
    """Whether a row of several cells holds a file name or a path, as no header does."""
    return len(row) > 1 and any(re.search(forms.FILE_NAME, cell[-200:]) for cell in row)


def _is_spoilt(cell: str, vector: str) -> bool:
    """Whether the cell is a damaged vector, or a report that there is none."""
    if re.match(r"(?i)(err|error|fail|failed|-?inf|-?infinity)\b|#[A-Z]+[/!?]", cell):
        return True
    if re.fullmatch(r"[\W\d]+", cell) or re.fullmatch(forms.FLOAT, cell):
        return True
    if headings.names_other_data(cell):
        return False
    if re.fullmatch(forms.DNA, vector):
        return 2 * len(cell) > len(vector) and share("(?i:[ACGTUN])", cell) >= 0.75
    if re.fullmatch(forms.HEX, cell):  # Headings such as "b" and "c2" are hex too.
        return 3 * len(cell) > len(vector) or bool(re.fullmatch(r"(?i)\d.*|ff+0*", cell))
    if 2 * len(cell) <= len(vector) or " " in cell.replace(" ", "", 1):
        return False
    return share("[0-9a-fA-F]", cell) >= 0.75 or cell.endswith("=")
