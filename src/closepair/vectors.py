"""A table of vectors as it was read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.rows import Rows

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False, repr=False)
class Vectors:
    """What `closepair.read` returns. Pass it to any search.

    Its `len` counts the user's records, empty ones included, so the `i` and `j` of a result
    index both `ids` and the original table.
    """

    _rows: Rows  # The records that hold a vector.
    _description: str = ""  # One line on what was read, and how.
    _names: pa.Array | None = None  # A string for each record.
    _records: NDArray[np.int64] | None = None  # Each row's record, rising; None if all are rows.
    _skipped: int = 0
    _notes: tuple[str, ...] = ()
    _array: NDArray[Any] | None = None  # The source, if an array: two are read together.
    _bit_headings: tuple[str, ...] = ()  # If each bit had a column.
    _origin: Any = None  # The reader's note of the file, from which it can be written again.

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

    def __repr__(self) -> str:
        shape = f"{len(self):,} records of {self.width} {self._rows.alphabet.unit}"
        return f"<Vectors: {'; '.join([self._description or shape, *self._notes])}>"
