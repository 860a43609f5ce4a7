"""The users' names for rows, on their way in and out."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.index.snapshot import Snapshot
from closepair.reading.cells import shown
from closepair.reading.foreign import is_missing

_SHOWN = 6


def encoded(ids: Any) -> list[bytes]:
    """Return a list with each id in UTF-8, where None is empty. A lone id gives a list of one."""
    if hasattr(ids, "columns"):
        raise InputError("ids are one column, not a table; pass it as in `frame['name']`")
    if hasattr(ids, "to_pylist") or hasattr(ids, "tolist"):
        ids = ids.to_pylist() if hasattr(ids, "to_pylist") else ids.tolist()
    if isinstance(ids, (str, bytes)) or not isinstance(ids, Iterable):
        ids = [ids]
    try:
        return [(name if type(name) is str else _as_text(name)).encode() for name in ids]
    except UnicodeEncodeError as error:
        raise InputError(f"the id {error.object!a} is not valid Unicode; correct it") from None


def _as_text(name: Any) -> str:
    if isinstance(name, os.PathLike):
        return os.fsdecode(name)
    if isinstance(name, (str, numbers.Integral, UUID)) and not isinstance(name, bool):
        return str(name)
    if name is not None and not is_missing(name):
        raise InputError(f"an id is a string, an int, a path or a UUID, not {name!r}")
    return ""


def refuse_repeats(names: Sequence[bytes], snapshot: Snapshot) -> None:
    """Raise an error if a name is given twice, or belongs to a stored row."""
    given = list(filter(None, names))
    if len(set(given)) < len(given):
        seen: set[bytes] = set()
        for name in given:
            if name in seen:
                raise InputError(
                    f"the id {shown(name.decode())} is given twice, so nothing was added; "
                    "give each row its own"
                )
            seen.add(name)
    for name, row in snapshot.find_names(given).items():
        raise InputError(
            f"the id {shown(name.decode())} is already that of row {row}, so nothing was added; "
            "remove that row first, or give the new one another id"
        )


class Ids:
    """The id of each row, by its number, read only when it is asked for.

    Index it like an array of objects. A row that has no id, or is not stored, gives None.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __len__(self) -> int:
        return self._snapshot.next_row

    def __getitem__(self, rows: Any) -> Any:
        wanted = np.array(range(len(self))[rows] if isinstance(rows, slice) else rows)
        if wanted.dtype == bool and wanted.shape == (len(self),):
            wanted = np.flatnonzero(wanted)
        if wanted.size and wanted.dtype.kind not in "iu":
            raise IndexError(f"ids are found by row numbers, not by {wanted.dtype.name}")
        if wanted.size and not -len(self) <= wanted.min() <= wanted.max() < len(self):
            raise IndexError(f"the rows are numbered below {len(self):,}")
        names = self._snapshot.names_of(wanted.astype(np.int64).ravel() % max(1, len(self)))
        return names.reshape(wanted.shape)[()]

    def __iter__(self) -> Iterator[str | None]:
        return iter(self.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[np.arange(len(self))], dtype)

    def tolist(self) -> list[str | None]:
        return list(np.asarray(self))

    def __repr__(self) -> str:
        more = ", ..." if len(self) > _SHOWN else ""
        return f"<ids: {', '.join(map(repr, self[:_SHOWN]))}{more}>"
