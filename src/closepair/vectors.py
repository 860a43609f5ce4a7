"""An input as it was read: its rows, and what the table around them said of each record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from closepair.contents import Bits, Content, Letters, Packed, kind_of
from closepair.errors import InputError
from closepair.locks import cached_property
from closepair.rows import BINARY, Indices, Rows

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Pictures:
    """What is known of records that are pictures. A number that is not known is 0."""

    widths: NDArray[np.int64]
    heights: NDArray[np.int64]
    sizes: NDArray[np.int64]  # In bytes.
    times: NDArray[np.int64]  # When each file was last changed, in nanoseconds.
    paths: Sequence[Path] | None  # None if only a table of their hashes was read.
    name_lengths: NDArray[np.int64]
    images: Sequence[Any] | None = None  # The pictures themselves, if they came from Pillow.
    glimpses: Sequence[bytes] = ()  # See `Hashed`. Empty unless the pictures were just hashed.
    tops: Sequence[Path] = ()  # The folders that were walked.
    folders_to_keep: Sequence[Path] = ()  # Absolute. Nothing under them is dropped.

    def preference(self) -> NDArray[np.intp]:
        """Return each picture's rank: most pixels wins, then largest file, then shortest name."""
        keys = np.stack([self.widths * self.heights, self.sizes, -self.name_lengths], axis=1)
        return np.unique(keys, axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False)
class Records:
    """The lines of the user's table. Each column here has an entry for every record.

    A record with an empty cell has no row in the content, but keeps its number. So does a variant
    that was left out as too rare.
    """

    of_rows: NDArray[np.int64] | None = None  # Each row's record, rising. None if none is empty.
    empty: int = 0
    names: pa.Array | pa.ChunkedArray | None = None
    chromosomes: pa.Array | None = None
    positions: pa.Array | None = None  # In base pairs.
    # The details of variants, if they were asked for. The frequency is that of the counted allele.
    alleles: pa.Array | None = None
    other_alleles: pa.Array | None = None
    frequencies: pa.Array | None = None
    molecules: pa.Array | None = None  # SMILES or mol blocks, if the rows were made from them.
    texts: pa.Array | pa.ChunkedArray | None = None  # The texts behind shingles or embeddings.
    pictures: Pictures | None = None
    scores: NDArray[Any] | None = None  # From the column that was named to rank the rows.
    labels: pa.Table | None = None  # The columns that were named to group the rows.
    are_rows_of_table: bool = True  # False if the records are the table's columns.
    source: str = ""  # The path or the pattern that was read, if any.
    document_folder: Path | None = None  # If each text is a whole file, the folder they are in.
    are_lines_by_default: bool = False  # A lone file of text was read as a text a line.

    def of(self, rows: Indices) -> NDArray[np.int64]:
        """Return the record of each of these rows."""
        return rows.astype(np.int64, copy=False) if self.of_rows is None else self.of_rows[rows]


@dataclass(frozen=True, eq=False, repr=False)
class Vectors:
    """What `closepair.read` returns. Pass it to any search.

    Its `len` counts the user's records, empty ones included, so the `i` and `j` of a result
    index both `ids` and the original table.
    """

    _content: Content
    _description: str = ""  # One line on what was read, and how.
    _notes: tuple[str, ...] = ()
    _records: Records = Records()

    def __len__(self) -> int:
        return len(self._content) + self._records.empty

    @property
    def width(self) -> int:
        """Bits in a vector, letters for DNA, values in a series, or members of the largest set."""
        return self._content.width

    @cached_property
    def ids(self) -> NDArray[np.object_] | None:
        """The name of each record, or None if the table has no names."""
        names = self._records.names
        return None if names is None else np.array(names.to_pylist(), dtype=object)

    @property
    def _packed(self) -> Packed:
        """The content, which must be bits or letters. Any other kind raises InputError."""
        if not isinstance(self._content, Packed):
            raise InputError(
                f"this takes bits or DNA, but the input holds {kind_of(self._content)}"
            )
        return self._content

    @property
    def _rows(self) -> Rows:
        return self._packed.rows

    @property
    def _record_of_each_row(self) -> NDArray[np.int64]:
        return self._records.of(np.arange(len(self._content)))

    def _with_content(self, **changes: Any) -> Vectors:
        return replace(self, _content=replace(self._content, **changes))

    def _with_records(self, **changes: Any) -> Vectors:
        return replace(self, _records=replace(self._records, **changes))

    def _with_notes(self, *notes: str) -> Vectors:
        return replace(self, _notes=(*self._notes, *notes))

    def _read_from(self, where: str) -> Vectors:
        """Expand a description that names only the form, such as 'hex', into the full line."""
        count, content = len(self._content), self._content
        shape = (
            f"{count:,} {'vector' if count == 1 else 'vectors'} of {self.width:,} {content.unit}"
        )
        return self._described(f"{shape}, read as " + self._description + f" from {where}")

    def _described(self, description: str) -> Vectors:
        return replace(self, _description=description)

    def __repr__(self) -> str:
        shape = f"{len(self):,} records of {self.width} {self._content.unit}"
        return f"<Vectors: {'; '.join([self._description or shape, *self._notes])}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_from_flat_pickle(state) if "_rows" in state else state)


def _from_flat_pickle(state: dict[str, Any]) -> dict[str, Any]:
    """Convert a pickle of release 0.1.0, which holds the content's and records' fields together."""
    rows = state["_rows"]
    if rows.alphabet == BINARY:
        fields = "array", "headings", "bit_order", "made_by", "hash_name", "poses"
        content: Content = Bits(rows, **{name: state[f"_{name}"] for name in fields})
    else:
        content = Letters(rows, state["_first_gap"], state["_has_indexes"], state["_first_index"])
    records = Records(
        state["_records"], state["_skipped"], state["_names"], pictures=state["_pictures"]
    )
    return vars(Vectors(content, state["_description"], state["_notes"], records))
