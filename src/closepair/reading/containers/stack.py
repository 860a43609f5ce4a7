"""Stacks batches of records, or the tables of many files. Columns are matched by name."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import accumulate

import numpy as np
import pyarrow as pa

from closepair.reading import strings
from closepair.reading.arrays import UNLIKE_BYTES
from closepair.reading.table import Column, is_list


def stacked(parts: Sequence[Sequence[Column]]) -> list[Column]:
    """Return the columns of all the parts, with nulls wherever a part lacks a column."""
    if len(parts) == 1:
        return list(parts[0])
    starts = [0, *accumulate(len(part[0].values) if part else 0 for part in parts)]
    pieces: dict[tuple[str, int], dict[Column, int]] = defaultdict(dict)
    for part, start in zip(parts, starts, strict=False):
        for key, column in _keyed(part):
            pieces[key][column] = start
    nulls = cache(partial(pa.nulls, starts[-1]))  # Every gap in every column is a slice of these.
    return [_column(name, placed, nulls) for (name, _), placed in pieces.items()]


def _keyed(columns: Sequence[Column]) -> Iterator[tuple[tuple[str, int], Column]]:
    """Key each column by its heading and its occurrence, since headings may repeat."""
    seen: Counter[str] = Counter()
    for column in columns:
        seen[column.name] += 1
        yield (column.name, seen[column.name]), column


def _column(name: str, starts: dict[Column, int], nulls: Callable[..., pa.Array]) -> Column:
    """Join the pieces of one column, or return a column with a fault if their types conflict.

    `starts` has the first record of each piece. `nulls` makes a full-length null array of a type.
    """
    held, nothing = list(starts), nulls()
    if len({piece.values.type for piece in held}) > 1:  # Ignore the types of empty pieces.
        held = [piece for piece in held if len(piece.some) or piece.array is not None] or held[:1]
    if fault := next((piece.fault for piece in held if piece.fault), ""):
        return Column(name, nothing, fault=fault)

    arrays = [piece.array for piece in held if piece.array is not None]
    shapes = {(array.dtype.newbyteorder("="), array.shape[1:]) for array in arrays}
    is_whole = sum(map(len, arrays)) == len(nothing) and len(arrays) == len(starts)
    array = np.concatenate(arrays) if is_whole and len(shapes) == 1 else None
    if array is not None or all(array.ndim == 1 for array in arrays):
        for kind in _common_types(held):
            with suppress(pa.ArrowException):
                chunks, end = [], 0
                for piece in held:
                    chunks += [nulls(kind)[end : starts[piece]]] if end < starts[piece] else []
                    chunks += strings.chunks(piece.values.cast(kind))
                    end = starts[piece] + len(piece.values)
                chunks += [nulls(kind)[end:]] if end < len(nothing) else []
                values = pa.chunked_array(chunks, kind)
                return Column(name, values, _common_form(held), held[0].bits, array)
    kinds = " and ".join(dict.fromkeys(map(_type_name, held)))
    are_bytes = {"int8", "uint8"} <= set(re.findall(r"\w+", kinds))
    remedy = UNLIKE_BYTES if are_bytes else "save it all in one type"
    return Column(name, nothing, fault=f"holds {kinds} in different places; {remedy}")


def _common_types(pieces: list[Column]) -> list[pa.DataType]:
    """Return the types to try casting all the pieces to. A cast that changes a value fails."""
    kinds = list(dict.fromkeys(piece.values.type for piece in pieces))
    if (
        len({piece.bits for piece in pieces}) > 1
        or len({piece.form for piece in pieces} - {None}) > 1
    ):
        return []
    if len(kinds) == 1 or all(map(is_list, kinds)):
        return kinds
    if all(pa.types.is_integer(kind) or kind == pa.large_string() for kind in kinds):
        return [pa.large_string()]  # pandas may save one file signed and the next unsigned.
    if all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds):
        return [pa.float64()]
    return []


def _common_form(pieces: list[Column]) -> str | None:
    has_integers = any(pa.types.is_integer(piece.values.type) for piece in pieces)
    return next((p.form for p in pieces if p.form), "decimal" if has_integers else None)


def _type_name(column: Column) -> str:
    if column.array is not None:
        return f"{column.array.dtype} rows of shape {column.array.shape[1:]}"
    width = f" of {column.bits} bits" if column.bits else ""
    return f"{column.form or column.values.type}{width}".replace("large_", "")
