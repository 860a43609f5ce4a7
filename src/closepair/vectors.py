"""A table of vectors as it was read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.locks import cached_property
from closepair.rows import Rows

if TYPE_CHECKING:
    import pyarrow as pa


POSES = 8  # A picture upright, flipped, and turned by quarters.


@dataclass(frozen=True, eq=False)
class Pictures:
    """What is known of records that are pictures. A number that is not known is 0."""

    widths: NDArray[np.int64]
    heights: NDArray[np.int64]
    sizes: NDArray[np.int64]  # In bytes.
    times: NDArray[np.int64]  # Of the last change, in nanoseconds.
    paths: Sequence[Path] | None  # None if only a table of their hashes was read.
    name_lengths: NDArray[np.int64]

    def preference(self) -> NDArray[np.intp]:
        """A score for each: the most pixels, then the largest file, then the shortest name."""
        keys = np.stack([self.widths * self.heights, self.sizes, -self.name_lengths], axis=1)
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False, repr=False)
class Vectors:
    """What `closepair.read` returns. Pass it to any search.

    Its `len` counts the user's records, empty ones included, so the `i` and `j` of a result
    index both `ids` and the original table.
    """

    _rows: Rows  # The records that hold a vector.
    _description: str = ""  # One line on what was read, and how.
    _names: pa.Array | pa.ChunkedArray | None = None  # A string for each record.
    _records: NDArray[np.int64] | None = None  # Each row's record, rising; None if all are rows.
    _skipped: int = 0
    _notes: tuple[str, ...] = ()
    _array: NDArray[Any] | None = None  # The source, if an array: two are read together.
    _headings: tuple[str, ...] = ()  # If each bit or byte had a column: two match by name.
    # "fps" if a byte's bits count from its low end, "rdkit" if from bit 0, "cells" if not packed.
    _bit_order: str = ""
    _first_gap: str = ""  # Where a gap or an IUPAC code first stands. They are stored as N.
    _scores: NDArray[Any] | None = None  # For each record, from the column that --prefer names.
    _has_indexes: bool = False  # Whether they are dual indexes, or come from a sample sheet.
    _first_index: int = 0  # Its letters, if they are dual indexes.
    _made_by: str = ""  # The type that an FPS file states.
    _hash_name: str = ""  # Such as "phash", if closepair made these hashes of pictures.
    _pictures: Pictures | None = None
    _poses: Rows | None = None  # With --mirrors, each row's hashes in all POSES, side by side.

    def __len__(self) -> int:
        return len(self._rows) + self._skipped

    @property
    def width(self) -> int:
        """Bits in a vector, or letters for DNA."""
        return self._rows.length

    @cached_property
    def ids(self) -> NDArray[np.object_] | None:
        """The name of each record, or None if the table has no names."""
        if self._names is None:
            return None
        return np.array(self._names.to_pylist(), dtype=object)

    @property
    def _record_of_each_row(self) -> NDArray[np.int64]:
        return np.arange(len(self)) if self._records is None else self._records

    def _only(self, records: NDArray[np.int64]) -> Vectors:
        """The bare vectors of these records, each of which has one."""
        rows = records if self._records is None else self._records.searchsorted(records)
        poses = None if self._poses is None else self._poses.take(rows)
        return Vectors(self._rows.take(rows), _poses=poses)

    def _read_from(self, where: str) -> Vectors:
        """Complete a decoder's word on the form, such as 'hex', to the line that the user sees."""
        rows = self._rows
        line = f"{len(rows):,} {'vector' if len(rows) == 1 else 'vectors'} of {rows.length:,} "
        line += f"{rows.alphabet.unit}, read as {self._description} from {where}"
        return replace(self, _description=line)

    def __repr__(self) -> str:
        shape = f"{len(self):,} records of {self.width} {self._rows.alphabet.unit}"
        return f"<Vectors: {'; '.join([self._description or shape, *self._notes])}>"
