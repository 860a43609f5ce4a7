"""Hashes the members of sets as text, so that 7 is the same in a sparse matrix, JSON and CSV."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from closepair.advice import option
from closepair.engine.sets import token_hashes
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import shown
from closepair.reading.foreign import is_missing
from closepair.reading.table import is_list
from closepair.rows import Words
from closepair.runs import Counts

_TEXT = pa.large_string()
_ALLOWED = "a member is a string, bytes, a whole number or a tuple of those"


def hashed_members(lists: pa.Array) -> tuple[Words, Counts]:
    """Return the hashes of all the lists' members, and the offset at which each list ends."""
    if is_list(lists.type.value_type):  # Tuples, such as n-grams.
        lists = lists_of(lists.to_pylist())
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
    return token_hashes(text, offsets - offsets[0]), strings.list_lengths(lists).cumsum()


def lists_of(sets: Sequence[Any]) -> pa.Array:
    """Return Python's collections as Arrow lists of text. A missing collection becomes empty."""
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


def _spelled(member: Any) -> str:
    if isinstance(member, str):
        return member
    if isinstance(member, bytes):
        return member.decode(errors="surrogateescape")
    if isinstance(member, (tuple, list)):
        return repr(tuple(map(_spelled, member)))
    if isinstance(member, Real) and not isinstance(member, bool) and member % 1 == 0:
        return str(int(member))  # type: ignore[call-overload]
    raise InputError(f"a set holds {shown(repr(member))}, but {_ALLOWED}")
