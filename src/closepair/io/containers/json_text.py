"""JSON and JSON Lines. Python's parser is used because it keeps integers of any size exact."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np

from closepair.errors import InputError, LimitError
from closepair.io import forms
from closepair.io.containers.documents import Found, tables_in
from closepair.io.containers.objects import columns_of
from closepair.io.limits import MAX_JSON_DEPTH, too_many_digits
from closepair.io.options import Options
from closepair.io.table import Keep, Table

_START = re.compile(
    rb"""\s* (?: (?:\#|//|/\*) [^\n]*\n\s* ){0,100}
    (?: \{ \s* (?: ["'}/] | [A-Za-z_]+\s*: )
      | \[ \s* (?: ["'\[\]{/] | true | false | null | NaN | -?[0-9.]+ \s* (?: , | \]\s*(?:\[|$) ) )
    )""",
    re.VERBOSE,
)
_SPACE = re.compile(r"[ \t\r\n\ufeff\x1a]*")


def is_json(text: bytes) -> bool:
    return bool(_START.match(text))


def parse_json(data: bytes, options: Options) -> list[Table]:
    _check_depth(data)
    text = data.decode()
    values, starts = _values(text)
    if len(values) == 1 and not _is_one_line_of_bits(values[0]):
        return [
            replace(found.table, rewrite=partial(_dump, text, values[0], found))
            if found.holders
            else found.table
            for found in tables_in(values[0], "JSON", options)
        ]

    def place(record: int) -> str:
        return f"line {_line_at(text, starts[record]):,}"

    def rewrite(keep: Keep) -> bytes:
        spans = compress(pairwise([*starts, len(text)]), keep)
        return "".join(text[start:end] for start, end in spans).encode()

    odd = [type(value) is not type(values[0]) and value is not None for value in values]
    if values[0] is not None and any(odd):
        raise InputError(f"{place(odd.index(True))} is not like the first record; correct it")
    return [Table("JSON Lines", columns_of(values), place, rewrite)]


def _is_one_line_of_bits(value: Any) -> bool:
    return isinstance(value, list) and len(value) >= 8 and all(v in (-1, 0, 1) for v in value)


def _check_depth(data: bytes) -> None:
    others = bytes(set(range(256)) - set(b'"[]{}'))
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, others), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    # Brackets open with bit 1 set. The depth passes the limit before it can overflow.
    depths = ((brackets & 2).view(np.int8) - np.int8(1)).cumsum(dtype=np.int8)
    if depths.max(initial=0) > MAX_JSON_DEPTH:
        raise LimitError(
            f"the JSON is nested past the limit of {MAX_JSON_DEPTH} levels; "
            "move the vectors nearer to the top"
        )


def _values(text: str) -> tuple[list[Any], list[int]]:
    """The documents that follow each other in the text, and where each starts."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    values, starts, end = [], [], 0
    try:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
            starts.append(start)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {_line_at(text, error.pos):,}, column {error.colno:,}: not valid JSON "
            f"({error.msg}). Correct it: JSON has double quotes, no comments and no last comma"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise too_many_digits() from None
    return values, starts


def _line_at(text: str, position: int) -> int:
    return 1 + max(text.count("\n", 0, position), text.count("\r", 0, position))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(
            f"the key {forms.shown(key)} comes twice in one object, so one value would be lost; "
            "rename or remove one"
        )
    return found


def _dump(text: str, document: Any, found: Found, keep: Keep) -> bytes:
    """The document without the dropped records, indented and spaced as it was."""
    found.drop(keep)
    indent = re.match(r"\s*[\[{](\r?\n)([ \t]*)", text)
    spaced = re.search(r'"[:,]( ?)|$', text)[1] or ""  # type: ignore[index]
    dumped = json.dumps(
        document,
        ensure_ascii=text.isascii(),
        indent=indent[2] if indent else None,
        separators=("," if indent else f",{spaced}", f":{spaced}"),
    )
    dumped = dumped.replace("\n", indent[1]) if indent else dumped
    return (dumped + text[len(text.rstrip()) :]).encode(errors="backslashreplace")
