"""Chooses a table's column of vectors, and the column that names its records.

A column is chosen as the vectors only when it is the sole candidate. Otherwise the refusal lists
the candidates, so that the user can name one.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.arrays import NOT_BITS, TO_CORRELATE, TO_COUNT_POSITIONS
from closepair.reading.cells import listed, share, shown, spread
from closepair.reading.guess import forms, headings
from closepair.reading.guess.roles import Role, has_failed, holds_dna, reads_as_vectors, role_of
from closepair.reading.hints import Hints
from closepair.reading.table import Column, Table

_CLASS_LABELS = ("label", "class", "target", "y")
_FEWEST_TO_CORRELATE = 3
_ENOUGH_BITS = 16  # Fewer columns of 0 and 1 are more likely flags.
_MOST_PARTS = 32  # More columns than this are separate values, and not parts of one hash.
_FEW_ROWS = 10  # Fewer rows may all be copies of one picture, with a constant hash.
_DIGEST_NOTE = (
    "holds digests, which are close only when they are equal; to find near-duplicates, use a "
    "perceptual hash or a SimHash"
)


class Choice(NamedTuple):
    """The column of vectors, or the columns that each hold a part or one bit of every vector."""

    columns: Sequence[Column]
    is_bitwise: bool = False
    notes: tuple[str, ...] = ()


def pick_table(tables: Sequence[Table], hints: Hints) -> tuple[Table, Hints]:
    """Return the one sheet or key that is wanted, and the hints that apply within it.

    The option `column` may name the table, as `key` or `key.column`. The key is then taken off it.
    """
    wanted = hints.column
    for table in tables:
        if table.key and wanted is not None and not table.with_heading(wanted):
            if wanted == table.key:
                return table, replace(hints, column=None)
            if str(wanted).startswith(prefix := f"{table.key}."):
                column = str(wanted).removeprefix(prefix).replace(f"+{prefix}", "+")
                return table, replace(hints, column=column)
    tables = [table for table in tables if len(table)] or tables[:1]
    if len(tables) == 1:
        return tables[0], hints
    found = _likely_tables(tables, hints)
    if len(found) == 1:
        return found[0], hints
    keys = listed([shown(table.key or table.columns[0].name) for table in found or tables])
    if hints.wanted != "vectors":
        raise InputError(f"it has several parts, {keys}; save the one that is wanted by itself")
    raise InputError(
        f"{len(found) or 'none'} of its parts hold vectors: {keys}. "
        "Choose one with " + option("column") + ", as PART or PART.COLUMN"
    )


def _likely_tables(tables: Sequence[Table], hints: Hints) -> Sequence[Table]:
    if hints.wanted == "sets" and hints.column is None:
        return [t for t in tables if any(headings.names_texts(c.name) for c in t.columns)]
    if hints.wanted in ("series", "categories"):
        return [table for table in tables if len(table) > 1 and len(table.columns) > 1]
    for heading in [hints.column, *hints.joined[:1]] if hints.column is not None else []:
        if found := [table for table in tables if table.with_heading(heading)]:
            return found
    roles = [set(map(role_of, table.columns)) for table in tables]
    strong = {Role.VECTORS, Role.UNREADABLE}
    found = [t for t, held in zip(tables, roles, strict=True) if held & strong or bit_columns(t)]
    weak = [t for t, held in zip(tables, roles, strict=True) if held - {Role.OTHER}]
    named = [table for table in tables if headings.names_vectors(table.key)]
    return found or [table for table in tables if any(table is t for t in weak + named)]


def choose_vectors(table: Table, hints: Hints, others: Sequence[Column]) -> Choice:
    """Return the columns that the user named, or else the only candidates.

    The user has named the `others` for another purpose, so they are no candidates.
    """
    if hints.column is not None:
        return Choice(table.all_named(hints.column, "column"))
    if table.vector:
        return Choice(table.with_heading(table.vector))
    table = replace(table, columns=[c for c in table.columns if c not in others] or table.columns)
    bits = bit_columns(table)
    held: dict[Role, list[Column]] = defaultdict(list)
    taken = set(bits)
    for column in table.columns:
        if column not in taken:
            held[role_of(column)].append(column)
    rivals = held[Role.VECTORS] + held[Role.UNREADABLE]
    digests = held[Role.DIGEST] + held[Role.CONSTANT]
    if len(bits) >= _ENOUGH_BITS and rivals and hints.form is None:
        raise InputError(
            f"there are {len(bits)} columns of bits, and also vectors in {table.labels(rivals)}; "
            "pass " + option("form", "bits") + " or " + option("column")
        )
    if (
        bits
        and hints.form in (None, "bits")
        and (len(bits) >= _ENOUGH_BITS or not rivals + digests)
    ):
        return Choice(bits, is_bitwise=True)
    column = _only_column(table, held)
    if column in held[Role.DIGEST]:
        return Choice([column], notes=(f"column {table.label(column)} {_DIGEST_NOTE}",))
    return Choice([column])


def _only_column(table: Table, held: dict[Role, list[Column]]) -> Column:
    """Return the sole candidate for the vectors, or refuse. `held` has the columns of each role."""
    vectors, unreadable = held[Role.VECTORS], held[Role.UNREADABLE]
    digests, constants = held[Role.DIGEST], held[Role.CONSTANT]
    claimed = [column for column in constants if headings.names_vectors(column.name)]
    if len(vectors) == 1 and not headings.mentions_vectors(vectors[0].name):
        # Its heading does not mention vectors, so columns that are headed as vectors compete with
        # it. If its cells are short, so do digests.
        (candidate,) = vectors
        vectors = vectors + claimed
        if not holds_dna(candidate):
            unreadable = unreadable + list(filter(has_failed, held[Role.POSSIBLE]))
            if share("[0-9a-fA-Fx]{1,14}", candidate.sample) > 0.5:
                vectors += digests
    rivals = vectors + unreadable or digests + constants
    if not vectors + unreadable and len(table) < _FEW_ROWS:
        rivals = claimed or digests or constants
    elif not vectors + unreadable and digests:
        rivals = digests + claimed
    rivals = [column for column in table.columns if column in rivals]

    if unreadable and len(rivals) > 1:
        table.check(unreadable[0])
        others = [column for column in rivals if column is not unreadable[0]]
        raise InputError(
            f"column {table.label(unreadable[0])} {_why_unread(unreadable[0])}. Write them one to "
            f"a cell as hex, decimal, bits or base64; or if {table.labels(others)} is meant, name "
            "it with " + option("column")
        )
    if len(rivals) > 1:
        raise InputError(
            f"{len(rivals)} columns hold vectors: {table.labels(rivals)}. "
            "Choose one with "
            + option("column")
            + _join_advice(table, rivals)
            + (". " + TO_COUNT_POSITIONS if len(rivals) > _FEWEST_TO_CORRELATE else "")
        )
    if vectors or unreadable or len(table.columns) == 1:
        return (rivals or table.columns)[0]
    if rivals:
        return _last_resort(table, rivals[0], held[Role.POSSIBLE])
    filled = [column for column in table.columns if len(column.some) or column.array is not None]
    filled = [column for column in filled if headings.names_vectors(column.name)] or filled
    if len(filled) == 1 and not headings.names_other_data(filled[0].name):
        return filled[0]
    fractions = sum(
        share(forms.FLOAT, column.sample) > 0.5 for column in filled[: _ENOUGH_BITS * 2]
    )
    if fractions >= _ENOUGH_BITS:
        raise InputError(NOT_BITS)
    for column in held[Role.POSSIBLE]:  # A column's own fault says more than the message below.
        table.check(column)
    numbers = sum(share("[-+0-9.eE]+", column.sample) > 0.5 for column in filled[:_ENOUGH_BITS])
    raise InputError(
        f"none of the columns {table.labels(table.columns)} looks like hashes, bits or "
        "barcodes; name the one that holds them with "
        + option("column")
        + _join_advice(table, [])
        + (". " + TO_COUNT_POSITIONS if len(filled) > _FEWEST_TO_CORRELATE else "")
        + (". " + TO_CORRELATE if numbers >= _FEWEST_TO_CORRELATE else "")
    )


def _last_resort(table: Table, column: Column, possible: list[Column]) -> Column:
    """Return this digest or constant column, or refuse if other columns may hold the vectors."""
    doubts = [*possible, *_parts_of(table)]
    is_claimed = headings.names_vectors(column.name) and not headings.names_digests(column.name)
    if not doubts or (is_claimed and len(table) < _FEW_ROWS):
        return column
    holds = "digests" if role_of(column) is Role.DIGEST else "one value throughout"
    raise InputError(
        f"column {table.label(column)} holds {holds}, and the vectors may instead be in "
        f"{table.labels(doubts)}, which cannot be read unaided. Name the column that is meant "
        "with " + option("column") + _join_advice(table, [])
    )


def _why_unread(column: Column) -> str:
    if not len(column.some) and column.array is None:
        return "is headed as hashes, but is empty"
    example = f", such as {shown(column.sample[0])}" if column.sample else ""
    return f"seems to hold hashes, but in no form that is read{example}"


def _parts_of(table: Table) -> list[Column]:
    """Return numbered columns that may each hold a part of one hash, most significant first."""
    groups: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in table.columns:
        if table.headed and (part := headings.as_part(column.name)):
            is_digest = headings.names_digests(column.name)
            if not is_digest and share(f"{forms.DECIMAL}|{forms.HEX}", column.sample) > 0.5:
                groups[part[0]][part[1]] = column
    runs = [
        [group[place] for place in sorted(group)]
        for group in groups.values()
        if len(group) == max(group) - min(group) + 1 > 1
    ]
    return max(runs, key=len, default=[])


def _join_advice(table: Table, rivals: Sequence[Column]) -> str:
    """Return a clause that suggests joining columns, or "" if none look like parts of a vector."""
    if len(rivals) == 2 and all(map(holds_dna, rivals)):
        return ", or for a dual index join them with " + option("column", _as_join(table, rivals))
    parts = _parts_of(table)
    if rivals and not set(parts) & set(rivals):
        lengths = [max(map(len, column.sample), default=0) for column in rivals]
        are_alike = min(lengths) and max(lengths) - min(lengths) <= 2
        parts = [c for c in rivals if are_alike and not headings.mentions_vectors(c.name)]
    if not 2 <= len(parts) <= _MOST_PARTS:
        return ""
    flags = option("column", _as_join(table, parts))
    cells = [cell for column in parts for cell in column.sample]
    if all(forms.guess_form(column.sample) in ("digits", "decimal") for column in parts):
        numbers = [int(cell) for cell in cells if re.fullmatch(r"[-+]?[0-9]{1,30}", cell)]
        needed = max((max(n, ~n).bit_length() + (n < 0) for n in numbers), default=64)
        if 1 < needed <= 32:
            flags += " " + option("bits", len(parts) * max(8, 1 << (needed - 1).bit_length()))
    return ", or if they are parts of one hash, join them with " + flags


def _as_join(table: Table, columns: Sequence[Column]) -> str:
    """Spell the columns as `a+b+c`: by heading where that is unambiguous, and else by number."""
    return "+".join(
        column.name
        if column.name and "+" not in column.name and len(table.with_heading(column.name)) == 1
        else str(table.columns.index(column) + 1)
        for column in columns
    )


def bit_columns(table: Table) -> list[Column]:
    """Return the columns from the first that holds bits to the last, if most of them do.

    Those between are included whatever they hold, so that a stray 2 is reported, and never makes
    its column drop out of the vectors.
    """
    found = [number for number, column in enumerate(table.columns) if _holds_bits(table, column)]
    if len(found) < 2 or 2 * len(found) <= found[-1] - found[0] + 1:
        return []
    return list(table.columns[found[0] : found[-1] + 1])


def _holds_bits(table: Table, column: Column) -> bool:
    if share(forms.BIT_CELL, column.sample) < 0.5:
        return False
    if not table.headed:
        return column.sample[:3] != ["0", "1", "2"]
    heading = headings.words_of(column.name)
    is_index_or_label = heading in ("", "unnamed 0", *_CLASS_LABELS)
    return not is_index_or_label and not headings.names_other_data(heading)


def choose_names(table: Table, used: Sequence[Column]) -> Column | None:
    """Return the column that best tells the records apart: a path, an id, a name, or any text."""
    taken = set(used)
    first = next(number for number, column in enumerate(table.columns) if column in taken)
    ranked = []
    for number, column in enumerate(table.columns):
        if column in taken or column.fault or not (sample := column.sample):
            continue
        rank = headings.rank_as_names(column.name)
        repeats = len(set(sample)) < 0.9 * len(sample)
        if rank is None:
            if reads_as_vectors(column) or forms.guess_form(sample) == "list":
                continue
            has_text = share(rf"[-+0-9.,:/ TZe]+|{forms.BIT_CELL}", sample) < 1
            counts_rows = sample == [str(row) for row in spread(len(table))]
            leads = number == 0 < first and not repeats and not counts_rows
            if not has_text and not leads:
                continue
            rank = 3 if has_text else 4
        ranked.append((repeats, rank, number))
    return table.columns[min(ranked)[2]] if ranked else None
