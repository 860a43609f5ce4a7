"""Every container is parsed into a Table, and one set of rules finds the vectors in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.io import forms, strings
from closepair.io.decode import is_list, is_number
from closepair.io.numbers import Place

Keep = NDArray[np.bool_]  # One entry a record.

_MISSING_LENGTH = max(map(len, forms.MISSING))
_QUOTES_AND_SPACES = " \t\r\n\f\v\xa0\u200b\u202f\u3000\ufeff\"'"


@dataclass
class Column:
    name: str
    values: pa.Array
    form: str | None = None  # Set where the container itself tells, as with JSON's numbers.
    array: NDArray[Any] | None = None  # If set, it is read in place of `values`.

    def __post_init__(self) -> None:
        self.values = _plain(self.values)

    @property
    def is_text(self) -> bool:
        return bool(self.values.type == pa.large_string())

    @cached_property
    def _cells(self) -> tuple[pa.Array, NDArray[np.int64] | None]:
        values, records = self.values, None
        if values.null_count or pa.types.is_floating(values.type):
            records = np.flatnonzero(~strings.flags(values.is_null(nan_is_null=True)))
            values = strings.take(values, records)
        if self.is_text and len(values):
            values = _trimmed(values)
        if self.is_text and len(values) and strings.length_range(values)[0] <= _MISSING_LENGTH:
            short = np.flatnonzero(strings.lengths(values) <= _MISSING_LENGTH)
            missing = pc.is_in(strings.take(values, short), strings.text_array(forms.MISSING))
            if (absent := short[strings.flags(missing)]).size:
                rest = np.delete(np.arange(len(values)), absent)
                values = strings.take(values, rest)
                records = rest if records is None else records[rest]
        return values, None if len(values) == len(self.values) else records

    @property
    def cells(self) -> pa.Array:
        """The values that are not missing, trimmed if they are text."""
        return self._cells[0]

    @property
    def records(self) -> NDArray[np.int64] | None:
        """The record of each of `cells`, or None if nothing is missing."""
        return self._cells[1]

    @cached_property
    def sample(self) -> list[str]:
        """Some of `cells` as text. Empty for a column that is neither text nor numbers."""
        if not self.is_text and not is_number(self.values.type):
            return []
        some = Column("", strings.take(self.values, forms.spread(len(self.values)))).cells
        if not len(some):
            some = strings.take(self.cells, forms.spread(len(self.cells)))
        return [str(cell) for cell in some.to_pylist()]

    @property
    def holds_lists(self) -> bool:
        kind = self.values.type
        while is_list(kind):
            kind = kind.value_type
        return is_list(self.values.type) and is_number(kind)


@dataclass
class Table:
    kind: str  # Such as "CSV".
    columns: Sequence[Column]
    place: Place
    rewrite: Callable[[Keep], bytes] | None = None  # The content again, with only these records.
    vector: Column | None = None  # Set where the container itself tells, as with FASTA.
    key: str = ""  # The sheet, or the path of keys, that leads to it.
    notes: tuple[str, ...] = ()
    headed: bool = True  # Otherwise the columns are named by their numbers, from 1.
    padded: bool = False  # Whether spaces around a name are layout, as in "a.jpg, 3fa0".

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def label(self, column: Column) -> str:
        """The column as a message names it."""
        return forms.shown(column.name) if self.headed else column.name


def _plain(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One chunk, and one type for each of text and bytes."""
    if isinstance(values.type, pa.BaseExtensionType):
        values = values.cast(values.type.storage_type)
    if pa.types.is_dictionary(values.type):
        labels = _large(values.type.value_type)
        values = values.cast(pa.dictionary(values.type.index_type, labels)).cast(labels)
    values = values.cast(_large(values.type))
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _large(kind: pa.DataType) -> pa.DataType:
    if kind in (pa.string(), pa.string_view()) or pa.types.is_decimal(kind):
        return pa.large_string()
    if kind in (pa.binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(kind):
        return pa.large_binary()
    return kind


def _trimmed(cells: pa.Array) -> pa.Array:
    """Without spaces, or the quotes that keep a spreadsheet from rounding: '0123 and ="0123"."""
    data = strings.joined(cells)
    if not len(data) or (data.min() > ord("'") and data.max() < 128):
        return cells
    marked = strings.flags(pc.match_substring(cells, '="')).any()
    if marked:
        cells = pc.replace_substring_regex(cells, '^\\s*="', "")
    trimmed = pc.utf8_trim(cells, _QUOTES_AND_SPACES)
    if strings.flags(pc.match_substring(trimmed, "'")).any():  # B'0101' needs its last quote.
        trimmed = pc.replace_substring_regex(trimmed, "^([bB]'[01]+)$", "\\1'")
    return trimmed
