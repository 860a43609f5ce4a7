"""Every container is parsed into a Table, and one set of rules finds what is wanted in it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.reading import strings
from closepair.reading.cells import (
    LITERAL,
    MISSING,
    SAMPLE_SIZE,
    SPACES,
    Place,
    listed,
    shown,
    spread,
)
from closepair.reading.limits import check_expansion

Keep = NDArray[np.bool_]  # Whether each record is kept.
Rewrite = Callable[[Keep], Iterable[bytes]]  # Gives the file's bytes with only the kept records.

_MISSING_LENGTH = max(map(len, MISSING))
_TEXT = pa.large_string()


@dataclass(eq=False)
class Column:
    name: str
    values: pa.Array | pa.ChunkedArray  # One for each record.
    form: str | None = None  # Set where the container itself tells, as with JSON's numbers.
    bits: int | None = None  # The width, where the container states it.
    array: NDArray[Any] | None = None  # If set, it is read in place of `values`.
    parts: tuple[str, ...] = ()  # The headings of the array's own columns, if it was a frame.
    fault: str = ""  # Why the column cannot be read. This is raised only if the column is used.

    def __post_init__(self) -> None:
        if self.values.type != _TEXT and self.form != "coded":
            self.form = "decimal" if pa.types.is_decimal(self.values.type) else self.form
            self.values = _plain(self.values)

    @property
    def is_text(self) -> bool:
        return bool(self.values.type == _TEXT)

    @property
    def holds_text(self) -> bool:
        """Whether it is text, or "coded" text: a dictionary that takes a fifth of the memory."""
        return self.is_text or self.form == "coded"

    @property
    def is_matrix(self) -> bool:
        return self.array is not None and self.array.ndim > 1

    @property
    def cells(self) -> pa.Array:
        """The values that are not missing, in one chunk, and trimmed if they are text."""
        return self._filled[0]

    @property
    def records(self) -> NDArray[np.int64] | None:
        """The record of each of `cells`, or None if nothing is missing."""
        return self._filled[1]

    @property
    def filled(self) -> NDArray[np.int64] | slice:
        """An index that picks the records of `cells` from an array with one item per record."""
        return slice(None) if self.records is None else self.records

    @cached_property
    def some(self) -> pa.Array:
        """A sample of `cells`, spread from the first to the last."""
        some = Column("", strings.take(self.values, spread(len(self.values)))).cells
        if len(some) < SAMPLE_SIZE // 8 < len(self.values):
            return strings.take(self.cells, spread(len(self.cells)))
        return some

    @cached_property
    def sample(self) -> list[str]:
        """`some` as strings. It is empty for a column that holds neither text nor numbers."""
        if not self.holds_text and not is_number(self.values.type):
            return []
        return [str(cell) for cell in self.some.to_pylist()]

    @property
    def holds_lists(self) -> bool:
        kind = self.values.type
        while is_list(kind):
            kind = kind.value_type
        return is_list(self.values.type) and is_number(kind)

    @property
    def holds_records(self) -> bool:
        """Whether each cell is a list of records, such as the messages of a chat."""
        return is_list(self.values.type) and pa.types.is_struct(self.values.type.value_type)

    def with_nulls(self) -> pa.Array:
        """Return a text column's values, with null in place of each empty cell."""
        return pc.if_else(
            pc.binary_length(self.values).cast(pa.bool_()),
            self.values,
            pa.nulls(len(self.values), _TEXT),
        )

    def drain_chunks(self) -> Iterator[pa.Array]:
        """Yield the chunks, and free each after use. The column keeps its length and sample."""
        _ = self.sample  # Cache it while the values are still here.
        chunks = deque(strings.chunks(self.values))
        self.values = pa.nulls(len(self.values), self.values.type)
        while chunks:
            yield chunks.popleft()
            pa.default_memory_pool().release_unused()

    @cached_property
    def _filled(self) -> tuple[pa.Array, NDArray[np.int64] | None]:
        self.values = values = strings.whole(_plain(self.values))  # This frees the chunks.
        records = None
        if values.null_count or pa.types.is_floating(values.type):
            records = np.flatnonzero(~strings.flags(values.is_null(nan_is_null=True)))
            values = strings.take(values, records)
        if self.is_text and len(values):
            values = trimmed_cells(values)
        if self.is_text and len(values) and strings.length_range(values)[0] <= _MISSING_LENGTH:
            short = np.flatnonzero(strings.lengths(values) <= _MISSING_LENGTH)
            missing = pc.is_in(strings.take(values, short), strings.text_array(MISSING))
            if (absent := short[strings.flags(missing)]).size:
                rest = np.delete(np.arange(len(values)), absent)
                values = strings.take(values, rest)
                records = rest if records is None else records[rest]
        return values, None if len(values) == len(self.values) else records


@dataclass
class Table:
    kind: str  # Such as "CSV".
    columns: Sequence[Column]
    place: Place
    rewrite: Rewrite | None = None  # None if the file cannot be rewritten faithfully.
    vector: str = ""  # The column of vectors, where the container itself tells, as FASTA does.
    key: str = ""  # The sheet, the database table, or the path of keys that leads to it.
    notes: tuple[str, ...] = ()
    headed: bool = True  # Otherwise the columns are named by their numbers, from 1.
    padded: bool = False  # Whether spaces around a name are layout, as in "a.jpg, 3fa0".
    typed: bool = False  # Whether the format declares types, so that "12" is text, not a number.
    delimiter: str = ""  # What separates the fields, if the table is text.
    open_ends: tuple[int, ...] = ()  # Records with no line end, which may have been cut short.
    settings: Mapping[str, str] = field(default_factory=dict)  # From a sample sheet or FPS file.

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def label(self, column: Column) -> str:
        """Return the column's name as a message shows it."""
        return shown(column.name) if self.headed else column.name

    def labels(self, columns: Sequence[Column]) -> str:
        return listed([self.label(column) for column in columns[:21]])

    def with_heading(self, wanted: str | int) -> list[Column]:
        """Return the columns with this heading. If none has it, ignore case and outer spaces."""
        exact = [column for column in self.columns if column.name == str(wanted)]
        loose = str(wanted).strip().lower()
        return exact or [column for column in self.columns if column.name.strip().lower() == loose]

    def named(self, wanted: str | int, keyword: str) -> Column:
        """Return the column with this heading, or this number from 1. Errors name `keyword`."""
        found, text = self.with_heading(wanted), str(wanted)
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns are named {text!r}; give "
                + option(keyword)
                + " a number, from 1"
            )
        if found:
            return found[0]
        if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        raise InputError(
            f"there is no column {wanted!r}; "
            + option(keyword)
            + f" takes one of {self.labels(self.columns)}"
        )

    def all_named(self, wanted: str | int, keyword: str) -> list[Column]:
        """Return the columns of a join such as `a+b+c`, or the one column with that heading."""
        parts, pieces = str(wanted).split("+"), str(wanted).split(",")
        if pieces[1:] and all(map(self.with_heading, pieces)) and not self.with_heading(wanted):
            raise InputError("join columns with a plus, as in " + option(keyword, "+".join(pieces)))
        if not all(parts) or self.with_heading(wanted):
            return [self.named(wanted, keyword)]
        return [self.named(part, keyword) for part in parts]

    def check(self, column: Column) -> Column:
        """Return the column, or raise its fault if it has one."""
        if column.fault:
            name = f"column {self.label(column)}" if column.name else "it"
            raise InputError(f"{name} " + column.fault)
        return column


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, (pa.ListType, pa.LargeListType, pa.FixedSizeListType))


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind == pa.bool_())


def _plain(values: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Decode Arrow's special layouts, and cast all text to one type and all bytes to another."""
    kind = values.type
    if isinstance(kind, pa.BaseExtensionType):
        return _plain(values.cast(kind.storage_type))
    if pa.types.is_dictionary(kind):
        decoded = [_plain(chunk.dictionary).take(chunk.indices) for chunk in strings.chunks(values)]
        return pa.chunked_array(decoded or [_plain(pa.nulls(0, kind.value_type))])
    if pa.types.is_run_end_encoded(kind):
        check_expansion(values.get_total_buffer_size(), 8 * len(values), "store it decoded")
        return _plain(pc.run_end_decode(values))
    if isinstance(kind, (pa.ListViewType, pa.LargeListViewType)):
        return _from_list_view(strings.whole(values))
    if pa.types.is_decimal(kind):
        text = (values.cast(pa.decimal256(76, 0)) if kind.scale < 0 else values).cast(_TEXT)
        # Databases give whole numbers a scale too, and Arrow writes their zero as 0E-9.
        return (
            pc.replace_substring_regex(text, r"\.0*$|^(0)E-[0-9]+$", r"\1")
            if kind.scale > 0
            else text
        )
    if kind in (pa.string(), pa.string_view()):
        return values.cast(_TEXT)
    if kind in (pa.binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(kind):
        return values.cast(pa.large_binary())
    return values


def _from_list_view(lists: pa.Array) -> pa.Array:
    absent = lists.is_null()
    sizes = np.where(strings.flags(absent), 0, strings.numbers(lists.sizes).astype(np.int64))
    check_expansion(lists.get_total_buffer_size(), int(sizes.sum()), "store it as plain lists")
    offsets = pa.array(np.append(0, sizes.cumsum()), pa.int64())
    return pa.LargeListArray.from_arrays(offsets, _plain(lists.flatten()), mask=absent)


def trimmed_cells(cells: pa.Array) -> pa.Array:
    """Apply `cells.bare` to a whole column."""
    data = strings.joined(cells)
    if not len(data) or (data.min() > ord("'") and data.max() < 128):
        return cells
    cells = pc.utf8_trim(cells, SPACES)
    if ord("'") not in data and ord('"') not in data:
        return cells
    unquoted = pc.utf8_trim(pc.replace_substring_regex(cells, '^="', ""), SPACES + "\"'")
    return pc.if_else(pc.match_substring_regex(cells, f"^(?:{LITERAL})$"), cells, unquoted)
