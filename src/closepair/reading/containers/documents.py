"""Finds the tables in a parsed JSON document, or in a user's list or dict.

    ["3fa0", ...]                        {"a.jpg": "3fa0", ...}
    [{"name": ..., "hash": ...}, ...]    {"a.jpg": {"hash": ...}, ...}
    [["a.jpg", "3fa0"], ...]             {"name": [...], "hash": [...]}

Any of these may sit under a key, at any depth.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from closepair.reading.cells import row_number, shown
from closepair.reading.containers.objects import SEQUENCES, column_of, column_of_sets, columns_of
from closepair.reading.foreign import is_missing
from closepair.reading.guess import forms, headings
from closepair.reading.guess.header import find_head
from closepair.reading.guess.roles import Role, role_of
from closepair.reading.hints import Hints
from closepair.reading.limits import MAX_JSON_DEPTH, check_columns
from closepair.reading.table import Column, Keep, Table

_MOST_PARTS = 4  # A dict with at most this many entries may hold parts, such as train and test.


@dataclass(frozen=True)
class Found:
    """A table inside a document, with the lists and dicts that hold one entry per record."""

    table: Table
    holders: Sequence[Any]
    skip: int = 0  # The number of entries before the first record.

    def drop(self, keep: Keep) -> None:
        """Remove from the document the records that are not kept."""
        for holder in self.holders:
            if isinstance(holder, list):
                holder[self.skip :] = compress(holder[self.skip :], keep)
            else:
                for key in list(compress(holder, ~keep)):
                    del holder[key]


def tables_in(document: Any, kind: str, hints: Hints, key: str = "") -> Iterator[Found]:
    """Yield the document as a table if it is one, or else the tables under its keys."""

    def found(
        columns: list[Column], *holders: Any, place: Callable[[int], str] = row_number
    ) -> Found:
        headed = not any(column.name == "1" for column in columns[:1])
        return Found(Table(kind, columns, place, key=key, headed=headed), holders)

    if hints.form == "sets" and _are_sets(document):
        keys = [column_of("key", list(map(str, document)))] if isinstance(document, dict) else []
        yield found([*keys, column_of_sets("value" if keys else "", _entries(document))], document)
        return
    if isinstance(document, list):
        header = _header_of_rows(document, hints)
        if header is None:
            yield found(columns_of(document), document)
        else:
            yield replace(found(columns_of(document[1:], header), document), skip=1)
        return
    if not isinstance(document, dict) or not document or key.count(".") > MAX_JSON_DEPTH:
        return
    names, values = list(map(str, document)), list(document.values())
    is_joined = len(hints.joined) > 1 and all(name in document for name in hints.joined)
    if _is_one_record(document, hints):
        yield found(columns_of([document]))
    elif not is_joined and _is_mapping(document):
        columns = [column_of("key", names), *columns_of(values, alone="value")]
        is_alone = {Role.OTHER, Role.POSSIBLE}.issuperset(map(role_of, columns[1:]))
        if is_alone and role_of(columns[0]) is Role.VECTORS:
            columns[0].name = "hash"  # {hash: name}, as scripts keep it to find exact copies.
        yield found(columns, document, place=lambda record: f"key {shown(names[record])}")
    elif isinstance(document.get("data"), list) and _is_list_of(document.get("columns"), str):
        # pandas' orient="split"
        holders = [document[name] for name in ("data", "index") if name in document]
        yield found(columns_of(document["data"], document["columns"]), *holders)
    elif parallel := _parallel(document):
        columns = [column_of(str(name), _entries(held)) for name, held in parallel.items()]
        yield found(columns, *parallel.values())
    else:
        # Named hashes may stand beside metadata. A lone hash is more likely the file's checksum.
        loose = {str(k): v for k, v in document.items() if isinstance(v, (str, int))}
        hashes = [name for name in loose if forms.looks_like_a_vector(str(loose[name]))]
        if 2 * len(hashes) > len(loose) and (len(hashes) > 1 or "." in hashes[0]):
            yield found([column_of("key", [*loose]), column_of("value", [*loose.values()])])
        check_columns(len(document) - len(loose))
        for name, value in zip(names, values, strict=True):
            yield from tables_in(value, kind, hints, f"{key}.{name}" if key else name)


def _are_sets(document: Any) -> bool:
    """Whether the document is a list of collections, or a dict of flat collections."""
    if not isinstance(document, (list, dict)):
        return False
    entries = [entry for entry in _entries(document) if not is_missing(entry)]
    if not _is_list_of(entries, *SEQUENCES, set, frozenset, range, type(None)):
        return False
    members = (member for entry in entries[:100] if entry is not None for member in entry)
    return isinstance(document, list) or not any(isinstance(m, (list, set, dict)) for m in members)


def _header_of_rows(items: list[Any], hints: Hints) -> list[str] | None:
    """Return the first of a list of rows if it is a header, or else None."""
    if len(items) < 2 or not _is_list_of(items[0], str) or not isinstance(items[1], (list, tuple)):
        return None
    rows = [[str(cell)[:200] for cell in row or [""]] for row in items[:2]]
    head = find_head(rows, hints, range(2))
    return head.names if head.vector_fields and head.start == 1 else None


def _is_list_of(value: Any, *kinds: type) -> bool:
    return isinstance(value, (list, tuple)) and bool(value) and set(map(type, value)) <= set(kinds)


def _is_one_record(document: dict[Any, Any], hints: Hints) -> bool:
    """Whether a dict such as {"name": ..., "hash": ...} is one record, not two named hashes."""
    if len(document) > 100 or any(map(_holds_records, document.values())):
        return False
    return any(
        (key == hints.column or (headings.names_vectors(key) and not set(key) & set("./\\")))
        and _is_vector(value)
        for key, value in document.items()
        if isinstance(key, str)
    ) and len({key.rstrip("0123456789") for key in map(str, document)}) == len(document)


def is_one_text(document: dict[str, Any], hints: Hints) -> bool:
    """Whether a dict is one record of a corpus, and not hashes beside a title named `text`."""
    wanted = [v for key, v in document.items() if key == hints.column or headings.names_texts(key)]
    if all(isinstance(text, (list, dict)) for text in wanted):
        return False
    if hints.wants_sets or ("text" in hints.other_forms and tuple(document) == hints.headings):
        return True
    if "text" not in hints.other_forms or hints.column is not None:
        return False
    is_hash = forms.looks_like_a_vector(str(wanted[0]))
    return not is_hash and not any(map(_holds_records, document.values()))


def _holds_records(value: Any) -> bool:
    """Whether a list or dict seems to hold vectors or records, as opposed to being one vector."""
    if isinstance(value, dict):
        return any(_holds_records(v) or forms.looks_like_a_vector(str(v)) for v in value.values())
    if not isinstance(value, SEQUENCES) or _is_vector(value):
        return False
    items = [item for item in value[:100] if item is not None]
    return any(
        isinstance(item, (dict, *SEQUENCES)) or forms.looks_like_a_vector(str(item))
        for item in items
    )


def _is_vector(value: Any) -> bool:
    """Whether the value could be one vector: a scalar, or a list of bits or bytes."""
    if isinstance(value, (list, tuple)):
        return _is_list_of(value, int, bool, float) and max(map(abs, value)) < 256
    return not isinstance(value, dict) and getattr(value, "ndim", 0) < 2


def _is_mapping(document: dict[Any, Any]) -> bool:
    """Whether the dict has the form {name: vector}, {name: record} or {vector: names}."""
    values = [value for value in document.values() if value is not None]
    if all(isinstance(value, dict) for value in values):
        some = values[:100]
        fields = Counter(str(key) for value in some for key in value)
        shared = [field for field, count in fields.items() if 2 * count > len(some)]
        lists = [v for value in some for v in value.values() if isinstance(v, list)]
        if any(map(_holds_records, lists)):
            # Tell records whose hash is a list of words from a few parts, such as train and test.
            return len(some) > _MOST_PARTS and 2 * len(shared) > len(fields) and _are_short(lists)
        held = [value for value in some if _holds_records(value)]
        if held and all(_is_one_record(value, Hints()) for value in held):
            return True
        if len(some) == 1:
            return _is_one_record(some[0], Hints())
        if any(headings.names_vectors(field) and "." not in field for field in shared):
            return True
        columns = any(headings.names_vectors(str(key)) for key in document)
        return not columns and 2 * len(shared) > len(fields)
    if _is_list_of(values, str, int):
        return True
    if all(map(_is_vector, values)):
        has_lists = any(isinstance(value, SEQUENCES) for value in values)
        return not has_lists or not any(key in ("hash", "hashes") for key in document)
    keys = [str(key) for key in list(document)[:100]]
    return all(map(forms.looks_like_a_vector, keys)) and not any(map(_holds_records, values[:100]))


def _are_short(lists: list[list[Any]]) -> bool:
    return all(len(items) <= 64 and not _is_list_of(items, dict) for items in lists)


def _parallel(document: dict[Any, Any]) -> dict[Any, Any]:
    """Return the entries that are a table's columns, or {} if there is no such table.

    Columns are lists of one length, or dicts with the same keys, as pandas writes them.
    """
    held = {
        key: value
        for key, value in document.items()
        if isinstance(value, (dict, *SEQUENCES)) and len(value)
    }
    shapes = {
        key: list(value) if isinstance(value, dict) else len(value) for key, value in held.items()
    }
    longest = max(held, key=lambda key: len(held[key]), default=None)
    columns = {key: value for key, value in held.items() if shapes[key] == shapes[longest]}
    others = [value for key, value in held.items() if key not in columns]
    if len(columns) < 2 or any(map(_holds_records, others)):
        return {}
    check_columns(len(columns))
    nested = any(isinstance(_entries(value)[0], dict) for value in columns.values())
    return {} if nested else columns


def _entries(holder: Any) -> list[Any]:
    return list(holder.values() if isinstance(holder, dict) else holder)
