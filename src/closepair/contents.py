"""The kinds of row that an input can hold, each with the facts that apply only to that kind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from closepair.calls import Calls
from closepair.locks import cached_property
from closepair.rows import BINARY, Rows

POSES = 8  # A picture upright, flipped, and turned by quarters.
EXACT_IN_DOUBLE = 2**53
_CELLS_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Packed:
    """Rows in the layout that the kernels read."""

    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return self.rows.length

    @property
    def unit(self) -> str:
        return self.rows.alphabet.unit


@dataclass(frozen=True, eq=False, repr=False)
class Bits(Packed):
    # The array that the bits came from, if any. Two arrays must be interpreted in the same way.
    array: NDArray[Any] | None = None
    # The column names, if each bit or byte had a column. Two inputs are aligned by these.
    headings: tuple[str, ...] = ()
    # "fps" if a byte's bits count from its low end, "rdkit" if from bit 0, "cells" if not packed.
    bit_order: str = ""
    made_by: str = ""  # The type that an FPS file states.
    hash_name: str = ""  # Such as "phash", if closepair made these hashes of pictures.
    poses: Rows | None = None  # With mirrors, each row's hashes in all POSES, side by side.
    are_fingerprints: bool = False  # Whether they were made from molecules, or read from FPS.
    # If the bits are digests, which have no similarity: a column of texts or embeddings to suggest.
    better_column: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Letters(Packed):
    first_gap: str = ""  # Where the first gap or IUPAC code is, for messages. Both are stored as N.
    has_indexes: bool = False  # Whether they are dual indexes, or come from a sample sheet.
    first_index: int = 0  # The length of the first index, if the rows are dual indexes.


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """A matrix of numbers, with one series or variant a row."""

    unit: ClassVar[str] = "values"

    values: Any  # An array or `Calls`, in the shape (series, observations). NaN is missing.
    missing: int | None = None  # The code of a missing value, if the values are integers.
    observations: list[str] | None = None  # Their names: people, or dates.
    # Returns each variant's allele frequency. It is None unless the rows are genotypes.
    frequencies: Callable[[], NDArray[np.float64]] | None = None
    wanted: NDArray[np.bool_] | None = None  # The rows to search. Others only keep their numbers.
    codes_checked: bool = False  # Whether the reader has looked for a code such as -9.
    # If a value looks like a code for a missing one: the refusal of a search that sets `missing`.
    suspect_code: str = ""
    # The offset subtracted from each row whose numbers a double would round. Only cosines need it.
    origins: NDArray[np.float64] | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def some_rows(self, rows: slice) -> NDArray[Any] | Calls:
        """Return a slice of the rows, without unpacking them if they are `Calls`."""
        values = self.values
        return (
            Calls(values.packed[rows], values.people) if isinstance(values, Calls) else values[rows]
        )

    @property
    def unwanted(self) -> int:
        return 0 if self.wanted is None else len(self) - int(self.wanted.sum())

    def searched(self, varying: NDArray[np.bool_]) -> NDArray[np.uint32]:
        """Return the numbers of the rows that are both wanted and not constant."""
        flags = varying if self.wanted is None else varying & self.wanted
        return np.flatnonzero(flags).astype(np.uint32)


@dataclass(frozen=True, eq=False, repr=False)
class Categories:
    """Rows whose cells are only equal or not. Each position has its own numbering of its values."""

    unit: ClassVar[str] = "positions"

    codes: NDArray[Any]  # In uint16 or uint32, and the shape (rows, positions). 0 is missing.
    values: tuple[Any, ...]  # For each position, an Arrow array of what its codes from 1 stand for.
    headings: tuple[str, ...] = ()  # The column names, if any. Two inputs are aligned by these.

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        return int(self.codes.shape[1])

    @cached_property
    def gaps(self) -> NDArray[np.int64]:
        gaps = np.empty(len(self), np.int64)
        for start in range(0, len(self), step := 1 + _CELLS_AT_ONCE // self.width):
            gaps[start : start + step] = (self.codes[start : start + step] == 0).sum(axis=1)
        return gaps


@dataclass(frozen=True, eq=False, repr=False)
class Sets:
    """Sets of 64-bit hashes, none of them empty. Set s is members[starts[s] : starts[s + 1]]."""

    unit: ClassVar[str] = "members"

    members: NDArray[np.uint64]  # Rising within each set.
    starts: NDArray[np.int64]
    sums: NDArray[np.uint64]  # The sum of each set's members, which finds identical sets.
    made_of: str  # Such as "members". Only sets that agree in this can be compared.
    is_spilled: bool = False  # Whether the members are mapped. See `closepair.spill`.

    def __len__(self) -> int:
        return len(self.sums)

    @property
    def width(self) -> int:
        return int(np.diff(self.starts).max(initial=0))


Content = Packed | Series | Categories | Sets


def kind_of(content: Content) -> str:
    """Return the word that messages use for this kind of row."""
    if isinstance(content, Sets):
        return "sets" if content.made_of == Sets.unit else "texts"
    if isinstance(content, Packed):
        return content.unit
    return "numbers" if isinstance(content, Series) else "categories"


def packed(rows: Rows) -> Packed:
    """Wrap bare rows as `Bits` or `Letters`, according to their alphabet."""
    return Bits(rows) if rows.alphabet == BINARY else Letters(rows)


def hash_name_of(content: Content) -> str:
    """Return the kind of hash if closepair made the rows from pictures, and otherwise ""."""
    return content.hash_name if isinstance(content, Bits) else ""


def exact_offsets(values: NDArray[Any] | Calls) -> NDArray[Any] | None:
    """Return each row's least value if a double might round the values, and otherwise None.

    Subtracting these offsets before the conversion keeps the differences within a row precise.
    """
    if isinstance(values, Calls):
        return None
    if values.dtype.kind == "f" and values.dtype.itemsize > 8:
        return np.nan_to_num(np.fmin.reduce(values, axis=1), posinf=0, neginf=0)  # type: ignore[no-any-return]
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8 or not values.size:
        return None
    lows: NDArray[Any] = values.min(axis=1)
    return lows if max(-int(lows.min()), int(values.max())) > EXACT_IN_DOUBLE else None


def without_offsets(cells: NDArray[Any], offsets: NDArray[Any]) -> NDArray[np.float64]:
    if cells.dtype.kind != "f":  # The difference may not fit in a signed word.
        cells, offsets = cells.astype(np.uint64), offsets.astype(np.uint64)
    differences: NDArray[Any] = cells - offsets[:, None]
    return differences.astype(np.float64)


def absent_in(cells: NDArray[Any], marker: int | None) -> NDArray[np.bool_]:
    absent: NDArray[np.bool_] = np.isnan(cells) if marker is None else cells == marker
    return absent
