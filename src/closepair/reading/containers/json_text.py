"""JSON and JSON Lines. Python's parser is used because it keeps integers of any size exact."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from closepair.errors import InputError, LimitError
from closepair.reading import strings
from closepair.reading.cells import shown
from closepair.reading.containers.documents import Found, is_one_text, tables_in
from closepair.reading.containers.json_lines import regular_columns
from closepair.reading.containers.lines import Batches, Lines, Numbers
from closepair.reading.containers.objects import column_of, column_of_sets, columns_of
from closepair.reading.containers.shelving import shelved
from closepair.reading.containers.stack import stacked
from closepair.reading.hints import Hints
from closepair.reading.limits import MAX_JSON_DEPTH, too_many_digits
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Keep, Table

_SPACE = re.compile(r"[ \t\r\n\ufeff\x1a]*")


def parse_json(text: Text, hints: Hints) -> list[Table]:
    batches = Batches(text, long_lines=True, reads_ahead=hints.threads != 1)
    parts: list[list[Column]] = []
    kind: Any = None  # The type of the records.
    model: list[Column] = []  # The columns of the first batch that has a record other than null.
    is_by_lines = True  # Whether no two records share a line.
    for lines in batches:
        if kind in (None, dict) and (columns := regular_columns(lines, hints.threads)):
            numbers, kind = np.arange(len(lines)), dict
            batches.took(lines, numbers, numbers)
            parts.append(_shelved(columns, hints))
            continue
        document = lines.text.decode()
        _check_depth(lines.text)
        values, starts, end = _values(document, lines)
        may_be_one_document = not parts and len(values) <= 1
        ends_inside_a_line = document[max(document.rfind(c, 0, end) for c in "\r\n") + 1 : end]
        if not lines.is_last and (may_be_one_document or ends_inside_a_line.strip()):
            batches.least_bytes = float("inf")
            batches.put_back(lines, 0)
            continue
        if not parts and len(values) == 1 and not _is_one_line(values[0], text.name, hints):
            return [
                _in_document(found, text, document, values[0])
                for found in tables_in(values[0], "JSON", hints)
            ]
        first, last, rest = _line_spans(lines, document, starts, end)
        values = values[: len(first)]
        batches.put_back(lines, rest)
        batches.took(lines, first, last)
        for value, line in zip(values, first, strict=True):
            kind = kind or (None if value is None else type(value))
            if value is not None and type(value) is not kind:
                raise InputError(f"{lines.place(line)} is not like the first record; correct it")
        if values:
            columns = _columns(values, model if kind is list else [], hints)
            parts.append(_shelved(columns, hints))
            model = model or (parts[-1] if kind else [])
        is_by_lines &= bool((last >= first).all())
    table = batches.table("JSON Lines", stacked(parts))
    return [replace(table, open_ends=(), rewrite=table.rewrite if is_by_lines else None)]


def _shelved(columns: list[Column], hints: Hints) -> list[Column]:
    return [replace(column, values=shelved(column.values, hints)) for column in columns]


def _columns(values: list[Any], model: list[Column], hints: Hints) -> list[Column]:
    """Return a batch's columns. Lists are read as rows or as vectors, as they were in `model`."""
    if hints.form == "sets" and dict not in map(type, values):
        return [column_of_sets("", values)]
    names = [column.name for column in model]
    return [column_of("", values)] if names == [""] else columns_of(values, names)


def _in_document(found: Found, text: Text, source: str, document: Any) -> Table:
    """Return the found table, with a `rewrite` that dumps the document less the dropped rows."""

    def rewrite(keep: Keep) -> Iterator[bytes]:
        found.drop(keep)
        return text.stored([_dumped(source, document, is_unicode=not text.notes)])

    return replace(found.table, rewrite=rewrite if found.holders else None, notes=text.notes)


def _line_spans(
    lines: Lines, document: str, starts: list[int], end: int
) -> tuple[Numbers, Numbers, int]:
    """Return each value's first and last line, and the line at which the next batch starts."""
    offsets = lines.offsets
    if not document.isascii():
        offsets = np.append(0, strings.numbers(pc.utf8_length(lines.raw)).cumsum())
    bounds = offsets.searchsorted([*starts, end], "right") - 1
    whole = bounds[:-1] < bounds[-1]  # A line is taken with all the values that start on it.
    return bounds[:-1][whole], bounds[1:][whole] - 1, int(bounds[-1])


def _is_one_line(value: Any, name: str, hints: Hints) -> bool:
    """Whether the only value in a file is a single record, as opposed to the whole table."""
    if not isinstance(value, dict):
        return isinstance(value, list) and len(value) >= 8 and all(v in (-1, 0, 1) for v in value)
    if hints.wants_sets and re.search(r"\.(jsonl|ndjson)\b", name, re.I):
        return True
    return is_one_text(value, hints)


def _check_depth(data: bytes) -> None:
    others = bytes(set(range(256)) - set(b'"[]{}'))
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, others), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    # Bit 1 is set in [ and {, but not in ] and }. The depth passes the limit before int8 overflows.
    depths = ((brackets & 2).view(np.int8) - np.int8(1)).cumsum(dtype=np.int8)
    if depths.max(initial=0) > MAX_JSON_DEPTH:
        raise LimitError(
            f"the JSON is nested past the limit of {MAX_JSON_DEPTH} levels; "
            "move the vectors nearer to the top"
        )


def _values(document: str, lines: Lines) -> tuple[list[Any], list[int], int]:
    """Parse consecutive JSON values. Return them, their starts, and the start of the rest."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values, starts, end = [], [], 0
    try:
        while (start := _SPACE.match(document, end).end()) < len(document):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(document, start)
            values.append(value)
            starts.append(start)
    except json.JSONDecodeError as error:
        if lines.is_last or document[error.pos :].strip():
            line = max(document.count(mark, 0, error.pos) for mark in "\r\n")
            remedy = "Correct it: JSON has double quotes, no comments and no last comma"
            if not document[error.pos :].strip() or error.msg.startswith("Unterminated"):
                remedy = "It ends too soon; copy the file again"
            raise InputError(
                f"{lines.place(line)}, column {error.colno:,}: not valid JSON ({error.msg}). "
                + remedy
            ) from None
    except InputError:
        raise
    except ValueError:
        raise too_many_digits() from None
    return values, starts, start


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(
            f"the key {shown(key)} comes twice in one object, so one value would be lost; "
            "rename or remove one"
        )
    return found


def _dumped(text: str, document: Any, is_unicode: bool) -> bytes:
    """Return the document as JSON, indented and spaced as `text` was."""
    indent = re.match(r"\s*[\[{](\r?\n)([ \t]*)", text)
    spaced = re.search(r'"[:,]( ?)|$', text)[1] or ""  # type: ignore[index]
    dumped = json.dumps(
        document,
        ensure_ascii=text.isascii() or not is_unicode,  # A code page lacks most characters.
        indent=indent[2] if indent else None,
        separators=("," if indent else f",{spaced}", f":{spaced}"),
    )
    dumped = dumped.replace("\n", indent[1]) if indent else dumped
    return (dumped + text[len(text.rstrip()) :]).encode(errors="backslashreplace")
