"""`closepair.Index`."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from closepair.errors import InputError, warn
from closepair.index import stream
from closepair.index.fitting import Kind, fitted
from closepair.index.ids import Ids, encoded, refuse_repeats
from closepair.index.records import Names, NumberedRows, RowNumbers
from closepair.index.snapshot import Change
from closepair.index.store import FolderStore, Store
from closepair.options import whole_number
from closepair.reading.cells import shown
from closepair.reading.source.listing import expanded
from closepair.results import Pair, counted
from closepair.rows import MAX_BITS, check_size
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from typing_extensions import Self

_ALL = 2**62


class _Closed:
    """Replaces the store of a closed index, so that no call has to ask whether it is open."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError("the index is closed; open it again")


class Index:
    """An exact index of binary vectors or DNA, to check each new item against all before it.

    Rows are numbered from 0 as they are added, and keep their numbers for good. An index is also an
    input to every search, where a removed row is a record without a vector.

    Args:
        path: A folder, which is made if need be. A change is then on the disk when its call
            returns, whole or not at all, and many processes may share the index. Each sees it as it
            was at its opening, or its last write or `refresh`. Without a path, it is in memory.
        bits: The width of a vector. By default the first rows settle it.

    >>> index = Index(bits=8)
    >>> index.add([0b0000, 0b0111], ids=["a", "b"]).tolist()
    [0, 1]
    >>> index.query(0b0001, radius=2)
    [(0, 1), (1, 2)]
    >>> index.add_new([0b0011, 0b11110000], radius=1).tolist()
    [1, 2]
    """

    def __init__(
        self, path: str | os.PathLike[str] | None = None, *, bits: int | None = None
    ) -> None:
        if bits is not None:
            check_size(0, bits := whole_number("bits", bits, 1))
        remedy = "to fill one, make it first and then call `add`"
        store = Store() if path is None else FolderStore(_folder(path, remedy), create=True)
        self._store = store
        self._closest: stream.Closest | None = None
        if bits is not None and store.snapshot.kind is None:
            with store.writing() as commit:
                if store.snapshot.kind is None:
                    commit(Change(store.snapshot.next_row), Kind(bits))
        if bits is not None and (kind := store.snapshot.kind) and kind.width != f"{bits:,} bits":
            raise InputError(f"{path} holds vectors of {kind.width}, not {bits:,} bits")

    def add(self, x: Any, ids: Any = None) -> RowNumbers:
        """Store the rows of `x`, which is any input of a search, and return their numbers.

        `ids` gives each row a name, which no other stored row may have. By default the ids are
        those that `closepair.read` found.
        """
        return self._add(x, ids, None)[0]

    def add_new(self, x: Any, ids: Any = None, *, radius: int) -> RowNumbers:
        """Store each row of `x` in turn, unless a stored row lies within the radius.

        Return, for each row, the number of the earliest such stored row, or else its own new
        number. The rows that are kept are therefore those that `deduplicate` keeps, however the
        stream is cut into calls. No other writer comes between the check and the storing.
        """
        return self._add(x, ids, whole_number("radius", radius))[0]

    def remove(self, rows: Any = None, *, ids: Any = None) -> None:
        """Remove rows, given by their numbers or by their ids.

        If one of them is not stored, raise InputError and remove none.
        """
        if (rows is None) == (ids is None):
            raise InputError("give either rows or ids")
        names = None if ids is None else encoded(ids)
        numbers = _row_numbers(rows) if names is None else np.empty(0, np.int64)
        with self._store.writing() as commit:
            snapshot = self._store.snapshot
            if names is not None:
                found = snapshot.find_names(list(filter(None, names)))
                for name in names:
                    if name not in found:
                        raise InputError(
                            f"no row has the id {shown(name.decode())}, so none was removed"
                        )
                numbers = np.fromiter(found.values(), np.int64)
            elif not (held := snapshot.holds(numbers)).all():
                raise InputError(f"row {numbers[held.argmin()]} is not stored, so none was removed")
            if len(numbers) and snapshot.kind:
                commit(Change(snapshot.next_row, removed=numbers), snapshot.kind)

    def query(
        self, vector: Any, *, radius: int | None = None, k: int | None = None
    ) -> list[tuple[int, int]]:
        """Return the (row, distance) of every row within `radius`, or of the `k` nearest.

        Given both, return the `k` nearest within the radius.

        Rows are ordered by distance, then by number. `vector` is an int, bytes, a string, a 1-D
        array or an object such as imagehash's.
        """
        prober = self._store.snapshot.prober
        # The checks take longer than a probe, so a plain radius passes without them.
        if k is None and type(radius) is int and 0 <= radius <= MAX_BITS:
            return prober.query(vector, radius, _ALL)
        if radius is None and k is None:
            raise InputError("give radius, for all the rows within it, or k, for the nearest")
        radius = _ALL if radius is None else min(_ALL, whole_number("radius", radius))
        k = _ALL if k is None else min(_ALL, whole_number("k", k))
        return prober.query(vector, radius, k) if k else []

    def closest_pair(self) -> Pair:
        """Return the closest pair of stored rows; among ties, the first in (i, j) order.

        A later call searches only from the rows that were added since, unless the pair has gone.
        """
        known = self._closest  # Read this first, since the snapshot must be no older than it.
        closest, report = stream.closest_now(self._store.snapshot, known)
        self._closest = closest
        return Pair(closest.i, closest.j, closest.distance, report)

    @property
    def ids(self) -> Ids | None:
        """The id of each row, as in `index.ids[row]`. None if no row has had one."""
        snapshot = self._store.snapshot
        return Ids(snapshot) if snapshot.has_names else None

    def find(self, id: Any) -> int | None:
        """Return the number of the stored row that has this id, or None if there is none."""
        (name,) = encoded([id])
        return self._store.snapshot.find_names([name]).get(name) if name else None

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copy the index to a new or empty folder, which `Index(path)` then opens.

        The copy holds every change that was made before the call, and each change whole. Others
        may write meanwhile, and are not held up. This also saves an index that is in memory.
        """
        self._store.backup(_folder(path, "name a new folder for the copy"))

    def compact(self) -> None:
        """Rewrite the files that hold removed rows, so that none keeps such a row or its id.

        The stored rows keep their numbers.
        """
        self._store.compact()

    def refresh(self) -> None:
        """See what other processes, or other `Index` objects, have written since."""
        self._store.refresh()

    def close(self) -> None:
        """Release the memory and the files. Every change has been saved already."""
        self._store = cast("Store", _Closed())

    def __len__(self) -> int:
        return self._store.snapshot.count

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """An index in a folder goes to another process as its path."""
        if not isinstance(self._store, FolderStore):
            raise TypeError("an index in memory cannot be pickled or copied; give it a path")
        return type(self), (self._store.folder,)

    def __repr__(self) -> str:
        if isinstance(store := self._store, _Closed):
            return "<Index: closed>"
        width = f" of {kind.width}" if (kind := store.snapshot.kind) else ""
        where = store.folder if isinstance(store, FolderStore) else "memory"
        return f"<Index: {counted(len(self), 'row')}{width} in {where}>"

    def _as_vectors(self) -> Vectors:
        return self._store.snapshot.as_vectors()

    def _add(self, x: Any, ids: Any, radius: int | None) -> tuple[RowNumbers, int]:
        """Return the row number for each record, and the index's next number before the call."""
        store = self._store
        # An iterator may run the caller's code, which must not wait for the lock.
        x = list(x) if hasattr(x, "__next__") else x
        if isinstance(ids, (set, frozenset)):
            raise InputError("a set has no order; pass the ids in a list, in the order of the rows")
        names = None if ids is None else encoded(ids)
        with store.writing() as commit:
            snapshot = store.snapshot
            vectors, kind = fitted(x, snapshot.kind, snapshot.sample())
            if names is None and vectors._records.names is not None:
                names = encoded(vectors._records.names)
            if names is not None and len(names) != len(vectors):
                raise InputError(
                    f"{counted(len(vectors), 'vector')} came with {counted(len(names), 'id')}; "
                    "give one id for each"
                )
            if not len(vectors):
                return np.empty(0, np.int64), snapshot.next_row
            if kind is None:
                raise InputError("the first rows of an index must hold a vector, or give it `bits`")
            if vectors._records.empty and ids is not None:
                warn(
                    f"{counted(vectors._records.empty, 'record')} had no vector, so no id is stored"
                )
            snapshot = snapshot if snapshot.kind else replace(snapshot, kind=kind)
            answers, is_new = stream.numbered(snapshot, vectors, radius)
            records = vectors._record_of_each_row
            words, records = vectors._rows.words[is_new[records]], records[is_new[records]]
            names = [names[record] for record in records.tolist()] if names else []
            refuse_repeats(names, snapshot)
            if is_new.any():
                added = NumberedRows(
                    words, answers[records], Names.of(names) if any(names) else None
                )
                commit(Change(snapshot.next_row + int(is_new.sum()), added), kind)
        return answers, snapshot.next_row


def _folder(path: Any, remedy: str) -> Path:
    if not (isinstance(path, (str, os.PathLike)) and os.fspath(path)):
        raise InputError(f"the path of an index is a folder's name, not {shown(path)}; {remedy}")
    return expanded(path)


def _row_numbers(rows: Any) -> RowNumbers:
    is_loose = hasattr(rows, "__iter__") and not hasattr(rows, "__array__")
    numbers = np.array(list(rows) if is_loose and not isinstance(rows, (str, bytes)) else rows)
    if numbers.ndim > 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise InputError(
            f"rows are whole numbers in a flat list, not {shown(rows)}; "
            "for ids, pass `ids=`, and for a mask, `np.flatnonzero(mask)`"
        )
    return numbers.astype(np.int64).ravel()
