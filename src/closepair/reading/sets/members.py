"""Members are hashed as text, so 7 is the same in a sparse matrix, in JSON and in CSV."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair import spill
from closepair.advice import option
from closepair.engine.sets import token_hashes
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place, share, shown
from closepair.reading.foreign import is_missing
from closepair.rows import Words
from closepair.runs import Counts

_TEXT = pa.large_string()
_ALLOWED = "a member is a string, bytes, a whole number or a tuple of those"
_BRACKETED = r"(?s)\s*(?:[\[{(].*[\]})]|set\(\))\s*"
_NUMBERS_IN_BRACKETS = r"\s*(?:[\[{(][-0-9,\s]*[\]})]\s*)?"
_ITEM = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s,\[\]{}()'"]+|[^\s,]"""


def hashed_members(lists: pa.Array) -> tuple[Words, Counts]:
    """The hashes of all the lists' members, and where each list's end."""
    sizes = strings.numbers(pc.list_value_length(lists)).astype(np.int64)
    if lists.null_count:
        sizes[strings.flags(lists.is_null())] = 0
    members = lists.flatten()
    if pa.types.is_dictionary(members.type):
        members = members.dictionary_decode()
    kind = members.type
    is_binary = kind in (pa.binary(), pa.large_binary())
    if kind == pa.bool_() or pa.types.is_nested(kind) or (members.null_count and len(members)):
        held = "empty items" if members.null_count else f"items of {kind}"
        raise InputError(f"its lists hold {held}, but {_ALLOWED}")
    try:
        members = members.cast(pa.int64()) if pa.types.is_floating(kind) else members
        members = members.cast(pa.large_binary() if is_binary else _TEXT)
    except pa.ArrowException:
        raise InputError(
            f"its lists hold {kind}, but {_ALLOWED}. For embeddings pass "
            + option("form", "floats")
        ) from None
    offsets = strings.offsets_of(members) if len(members) else np.zeros(1, np.int64)
    text = strings.joined(members) if len(members) else np.empty(0, np.uint8)
    return token_hashes(text, offsets - offsets[0]), sizes.cumsum()


def lists_of(sets: Sequence[Any]) -> pa.Array:
    """From Python's collections. A missing one is empty."""
    sets = [() if one is None or is_missing(one) else one for one in sets]
    for kind in set(map(type, sets)):
        if issubclass(kind, (str, bytes)) or not issubclass(kind, Collection):
            raise InputError(f"a row is {kind.__name__}, where a set or a list is expected")
    members = list(chain.from_iterable(sets))
    kinds = set(map(type, members))
    spelled = members if kinds == {str} else map(str if kinds == {int} else _spelled, members)
    return lists_from(strings.text_array(spelled), np.cumsum([0, *map(len, sets)]))


def lists_from(members: pa.Array, offsets: Counts) -> pa.Array:
    offsets = np.ascontiguousarray(offsets, np.int64)
    kind, buffers = pa.large_list(members.type), [None, pa.py_buffer(offsets)]
    return pa.Array.from_buffers(kind, len(offsets) - 1, buffers, children=[members])


def separator_in(chunks: Sequence[pa.Array], sample: Sequence[str]) -> str:
    """Nothing if the cells are in brackets. Otherwise commas if there are any, or else spaces."""
    if share(_BRACKETED, sample) > 0.5:
        return ""
    for cells in chunks:
        if (strings.joined(cells) == ord(",")).any():
            return ","
        spill.release()
    return r"\s"


def printed_lists(cells: pa.Array, separator: str, place: Place) -> pa.Array:
    """From `[1, 2]`, `{'a', 'b'}` or `a, b`."""
    if separator:
        return _split(cells, separator)
    if strings.matching(cells, _NUMBERS_IN_BRACKETS).all():
        return _split(cells, r"[,\s\[\]{}()]")
    return lists_of([_parsed(cell, place(row)) for row, cell in enumerate(cells.to_pylist())])


def _split(cells: pa.Array, separator: str) -> pa.Array:
    pieces = pc.split_pattern_regex(cells, f"(?:{separator})+")
    members = pc.utf8_trim_whitespace(pieces.flatten())
    is_filled = strings.filled(members)
    ends = strings.numbers(pc.list_value_length(pieces)).cumsum()
    offsets = np.append(0, is_filled.cumsum())[np.append(0, ends)]
    return lists_from(strings.take(members, np.flatnonzero(is_filled)), offsets)


def _parsed(cell: str, place: str) -> list[Any]:
    """A list as JSON, Python, NumPy or Postgres writes one."""
    with suppress(ValueError, RecursionError):
        if isinstance(members := json.loads(cell), list):
            return members
    cell = cell.strip()
    items = re.findall(_ITEM, cell[1:-1]) if cell != "set()" else []
    is_list = not cell or re.fullmatch(_BRACKETED, cell)
    with suppress(ValueError, SyntaxError):
        if is_list and not any(re.fullmatch(r"\.\.\.|[\[\]{}()'\"]", item) for item in items):
            return [ast.literal_eval(item) if item[0] in "'\"" else item for item in items]
    raise InputError(f"{place}: {shown(cell)} is no whole, flat list; correct it")


def _spelled(member: Any) -> str:
    if isinstance(member, str):
        return member
    if isinstance(member, bytes):
        return member.decode(errors="surrogateescape")
    if isinstance(member, tuple):
        return repr(tuple(map(_spelled, member)))
    if isinstance(member, Real) and not isinstance(member, bool) and member % 1 == 0:
        return str(int(member))  # type: ignore[call-overload]
    raise InputError(f"a set holds {shown(repr(member))}, but {_ALLOWED}")
