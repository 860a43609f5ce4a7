"""Turns lists of Python values, records or rows into columns.

Integers become decimal text and never pass through a float. Nothing here refuses a value: most
columns are not the vectors, so an odd cell is kept as text and reported only if it is decoded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import spread
from closepair.reading.foreign import is_bit_vector, is_missing, number_of, why_no_vector
from closepair.reading.limits import check_columns, check_expansion, too_many_digits
from closepair.reading.table import Column

_NOTHING = type(None)
SEQUENCES = (list, tuple, np.ndarray)


def column_of(name: str, values: Sequence[Any]) -> Column:
    kinds = set(map(type, values)) - {_NOTHING}
    if kinds - {str, int, bool, bytes, list}:
        values = [_plain(value) for value in values]
        kinds = set(map(type, values)) - {_NOTHING}
        if kinds and all(map(is_bit_vector, kinds)):
            return _column_of_bit_vectors(name, values)
        if kinds and all(issubclass(kind, Set) for kind in kinds):
            return column_of_sets(name, values)
        if cause := next(filter(None, map(why_no_vector, kinds)), ""):
            return Column(
                name,
                strings.text_array(type(value).__name__ for value in values),
                fault=f"holds {cause}",
            )
    if kinds == {bytes} and None not in values:  # `pa.array` would import pandas.
        return Column(name, strings.binary_array(values))
    if kinds == {bytes}:
        return Column(name, pa.array(values, pa.large_binary()))
    if kinds and kinds <= set(SEQUENCES):
        for kind in None, pa.large_list(pa.uint64()):
            try:
                return Column(name, pa.array(values, kind))
            except (pa.ArrowException, OverflowError, TypeError, ValueError):
                continue
    if kinds == {str} and None not in values:
        return Column(name, strings.text_array(values))
    try:
        cells = strings.text_array("" if value is None else str(value) for value in values)
    except ValueError:
        raise too_many_digits() from None
    return Column(name, cells, "decimal" if int in kinds else None)


def column_of_sets(name: str, values: Sequence[Any]) -> Column:
    from closepair.reading.sets.members import lists_of

    try:
        return Column(name, lists_of(values), "sets", fault=f"holds {why_no_vector(set)}")
    except InputError as error:
        return Column(name, pa.nulls(len(values)), "sets", fault=f"is no sets: {error}")


def _column_of_bit_vectors(name: str, values: Sequence[Any]) -> Column:
    numbers = [None if value is None else number_of(value) for value in values]
    widths = {number[1] for number in numbers if number}
    if len(widths) > 1 or 0 in widths:
        lengths = " and ".join(map(str, sorted(widths)))
        fault = f"holds vectors of different lengths, {lengths} bits; search each by itself"
        return Column(name, pa.nulls(len(values)), fault=fault)
    bits = widths.pop()
    packed = [number and number[0].to_bytes(-(-bits // 8), "big") for number in numbers]
    is_rdkit = any(hasattr(value, "ToBitString") for value in values)
    return Column(name, column_of(name, packed).values, "rdkit" if is_rdkit else "packed", bits)


def _plain(value: Any) -> Any:
    """Convert a value from NumPy, pandas or imagehash to a Python value or a flat array."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, (bytearray, memoryview)):
        return bytes(value)
    if isinstance(getattr(value, "hash", None), np.ndarray):  # An imagehash.ImageHash.
        return value.hash.ravel()
    if is_missing(value):
        return None
    return value.ravel() if isinstance(value, np.ndarray) else value


def columns_of(items: Sequence[Any], names: Sequence[str] = (), alone: str = "") -> list[Column]:
    """Return a column for each field of records or rows, or else one column named `alone`."""
    kinds = set(map(type, items)) - {_NOTHING}
    if kinds and all(issubclass(kind, dict) for kind in kinds):
        return list(_fields(items, "", 0)) or [column_of(alone, [None] * len(items))]
    lists = kinds and all(issubclass(kind, (list, tuple)) for kind in kinds)
    if lists and (names or _are_rows(items)):
        count = max(len(item or ()) for item in items)
        _check_cells(items, count)
        labels = [*names, *map(str, range(len(names) + 1, count + 1))]
        fields = zip_longest(*(item or () for item in items))
        return [column_of(*labelled) for labelled in zip(labels, fields, strict=False)]
    return [column_of(alone, items)]


def _fields(records: Sequence[Any], prefix: str, depth: int) -> Iterator[Column]:
    """Yield a column for each key of the records. Nested dicts give columns `outer.inner`."""
    keys = dict.fromkeys(chain.from_iterable(filter(None, records)))
    _check_cells(records, len(keys))
    for key in keys:
        values = [record.get(key) if record else None for record in records]
        is_nested = set(map(type, values)) - {_NOTHING} == {dict} and depth < 3
        if is_nested and len({name for value in values[:100] for name in value or ()}) <= 100:
            yield from _fields(values, f"{prefix}{key}.", depth + 1)
        else:
            yield column_of(f"{prefix}{key}", values)


def _check_cells(items: Sequence[Any], count: int) -> None:
    check_columns(count)
    filled = sum(len(item or ()) for item in items)
    check_expansion(filled, 16 * count * len(items), "give every record the same fields")


def _are_rows(items: Sequence[Any]) -> bool:
    """Whether lists are rows such as (name, hash) or (id, hash), and not vectors themselves."""
    rows = [items[row] for row in spread(len(items)) if items[row]]
    cells = [cell for row in rows for cell in row[:16]]
    if any(isinstance(cell, (str, bytes)) or hasattr(cell, "hash") for cell in cells):
        return True
    if any(is_bit_vector(type(cell)) for cell in cells):
        return True
    if not rows or len(rows[0]) > 4 or set(map(type, cells)) - {_NOTHING} != {int}:
        return any(isinstance(cell, SEQUENCES) for cell in cells) and int in map(type, cells)
    sizes = [{abs(cell or 0) for cell in field} for field in zip(*rows, strict=False)]
    counts = any(max(field) < 2**32 and len(field) == len(rows) > 1 for field in sizes)
    return counts and any(max(field) > 2**48 for field in sizes)
