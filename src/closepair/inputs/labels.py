"""Turns the labels that `by` gives into numbers, which are equal where the labels are."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.engine import native
from closepair.engine.join import Numbers
from closepair.errors import InputError, warn
from closepair.reading.foreign import is_missing
from closepair.results import counted

_ROWS_WORTH_ARROW = 100_000  # Python numbers fewer strings in less time than Arrow takes to load.


def numbered_labels(by: Any, sizes: Sequence[int]) -> list[Numbers]:
    """Return a number for each record of each input. Missing labels are equal to each other."""
    if len(sizes) == 1:
        each = [by]
    elif isinstance(by, (tuple, list)) and len(by) == 2:
        each = [by[0], _in_order_of(*by)]
    else:
        raise InputError("with two inputs, " + option("by") + " is a pair: the labels of each")
    tables = list(map(_columns, each, sizes))
    if len(tables[0]) != len(tables[-1]):
        raise InputError(
            option("by") + f" has {counted(len(tables[0]), 'column')} for the first input and "
            f"{len(tables[-1])} for the second; give both the same"
        )
    columns = [_numbered(sides) for sides in zip(*tables, strict=True)]
    found = np.split(reduce(native.first_equal_in_both, columns), sizes[:-1])
    if len(sizes) == 2 and all(sizes) and not np.isin(found[0], found[1]).any():
        warn("no label of " + option("by") + " is in both inputs, so no rows are paired")
    return found


def _in_order_of(first: Any, second: Any) -> Any:
    """Return the second table with its columns in the first's order, if they have equal names."""
    names, own = (
        list(getattr(t, "column_names", getattr(t, "columns", []))) for t in (first, second)
    )
    if names == own or len(set(names)) != len(own) or set(names) != set(own):
        return second
    return second[names] if hasattr(second, "iloc") else second.select(names)


def _columns(labels: Any, size: int) -> list[Any]:
    """Return the columns of a table of labels, or a list of one column for a plain sequence."""
    is_sized = hasattr(labels, "__len__") and getattr(labels, "ndim", 1) > 0
    if isinstance(labels, (str, bytes, set, frozenset, dict)) or not is_sized:
        raise InputError(
            option("by") + " is a label for each row, in their order, as in `by=frame['cell']` or "
            f"`by=frame[['cell', 'gene']]`, not a {type(labels).__name__}"
        )
    if len(labels) != size:
        raise InputError(
            option("by") + f" needs a label for each of {size:,} rows, but has {len(labels):,}; "
            "for several columns, pass a table of them"
        )
    if hasattr(labels, "iloc") and labels.ndim == 2:
        columns = [column for _, column in labels.items()]
    elif isinstance(labels, np.ndarray) and labels.ndim == 2:
        columns = list(labels.T)
    else:
        columns = (
            labels.get_columns()
            if hasattr(labels, "get_columns")
            else getattr(labels, "columns", [labels])
        )
    if not columns:
        raise InputError(option("by") + " has no columns; give it at least one")
    return list(columns)


def _numbered(sides: Sequence[Any]) -> Numbers:
    """Number one column of labels from each input, and return the numbers end to end."""
    arrays = [array for side in sides if (array := _as_integers(side)) is not None]
    if len(arrays) == len(sides) and np.result_type(*arrays).kind in "iu":  # Not int64 with uint64.
        joined = np.concatenate(arrays) if arrays[1:] else arrays[0]
        return _of_integers(joined.astype(np.int64, copy=False))
    is_arrow = hasattr(sides[0], "null_count")
    coded = _of_text(sides) if is_arrow or sum(map(len, sides)) >= _ROWS_WORTH_ARROW else None
    numbers, blanks = coded or _of_objects(sides)
    if blanks:
        warn(
            f"the label is missing in {counted(blanks, 'row')}; "
            + option("by")
            + " takes all missing labels of a column as equal"
        )
    return numbers


def _as_integers(labels: Any) -> NDArray[np.integer] | None:
    if isinstance(labels, (list, tuple, range)):
        if set(map(type, labels)) - {int}:
            return None
    elif (
        np.ma.is_masked(labels)
        or "int" not in str(getattr(labels, "dtype", getattr(labels, "type", ""))).lower()
    ):
        return None
    array = np.asarray(labels)
    return array if array.dtype.kind in "iu" and array.ndim == 1 else None


def _of_integers(labels: NDArray[np.int64]) -> Numbers:
    if not len(labels) or int(labels.max()) - int(low := labels.min()) >= len(labels):
        return native.first_identical(np.ascontiguousarray(labels).view(np.uint64)[:, None])
    numbers = np.empty(len(labels), np.uint32)
    np.subtract(labels, low, out=numbers, casting="unsafe")
    return numbers


def _of_text(sides: Sequence[Any]) -> tuple[Numbers, int] | None:
    """Return the numbers and the count of blank labels, or None unless all labels are text."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from closepair.reading import strings

    chunks = []
    for side in sides:
        try:
            if not isinstance(side, (pa.Array, pa.ChunkedArray)):
                side = side.to_arrow() if hasattr(side, "to_arrow") else pa.array(side)
        except (pa.ArrowException, TypeError, ValueError, OverflowError):
            return None
        kind = side.type.value_type if pa.types.is_dictionary(side.type) else side.type
        if kind not in (pa.string(), pa.large_string(), pa.string_view()):
            return None
        chunks += strings.chunks(side.cast(pa.large_string()))
    texts = strings.whole(pa.chunked_array(chunks, pa.large_string()))
    texts = pc.fill_null(texts, strings.text_array([""])[0])
    numbers = strings.numbers(texts.dictionary_encode().indices).astype(np.uint32)
    return numbers, int((strings.lengths(texts) == 0).sum())


def _of_objects(sides: Sequence[Any]) -> tuple[Numbers, int]:
    cells = [list(map(_plain, _listed(side))) for side in sides]
    kinds = [{isinstance(cell, Number) for cell in side if cell != ""} for side in cells]
    if len(kinds[0]) == len(kinds[-1]) == 1 and kinds[0] != kinds[-1]:
        raise InputError(
            option("by") + " has numbers for one input and not for the other, so no label would "
            "match; give both one type"
        )
    number_of: dict[Any, int] = {}
    try:
        numbers = [number_of.setdefault(cell, len(number_of)) for side in cells for cell in side]
    except TypeError as error:
        raise InputError(option("by") + f" needs labels that can be compared ({error})") from None
    return np.array(numbers, np.uint32), sum(side.count("") for side in cells)


def _listed(labels: Any) -> Any:
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "mM":
        # `tolist` makes dates, times or integers of them, by their unit.
        unit = labels.dtype.kind + "8[us]"
        return (labels if (labels.astype(unit) < labels).any() else labels.astype(unit)).tolist()
    for method in "to_pylist", "tolist", "to_list":
        if hasattr(labels, method):
            return getattr(labels, method)()
    return labels


def _plain(label: Any) -> Any:
    """Return the label in a hashable form, with "" for every kind of missing value."""
    if isinstance(label, (tuple, list, np.ndarray)):
        return tuple(map(_plain, label))
    return "" if label is None or is_missing(label) or label != label else label
