"""Knows a table that lists pictures, whether it was just made or was saved by `closepair hash`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.io import strings
from closepair.io.cells import spread
from closepair.io.hints import Hints
from closepair.io.source.pictures import is_picture
from closepair.io.table import Column, Table
from closepair.vectors import Pictures, Vectors

HEADINGS = ("path", "hash", "width", "height", "bytes", "time")
_HASH_OF = {"hash": "phash", "dhash": "dhash", "ahash": "ahash"}
_SAMPLED_NAMES = 12


def heading_of(hash_name: str) -> str:
    """The heading says which hash it is, so that two kinds are never compared."""
    return "hash" if hash_name == "phash" else hash_name


def hash_in(table: Table) -> str | None:
    """Which hash it lists, if it is such a table."""
    names = [column.name for column in table.columns]
    is_listing = names[:1] + names[2:] == [HEADINGS[0], *HEADINGS[2:]]
    return _HASH_OF.get(names[1]) if is_listing else None


def settled(table: Table, hints: Hints) -> Hints:
    """Nothing is left to guess in such a table."""
    _, hashes, *_ = table.columns
    if table.paths is None and not (hashes.is_text and hints.column in (None, hashes.name)):
        return hints
    is_ours = {*map(len, hashes.sample)} in ({16}, {64}) and hashes.form is None
    form = hints.form or ("hex" if is_ours else None)
    return replace(hints, column=hashes.name, id_column=hints.id_column or "path", form=form)


def pictures_in(table: Table) -> Pictures | None:
    try:
        widths, heights, sizes = (_whole_numbers(column) for column in table.columns[2:5])
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    return Pictures(widths, heights, sizes, table.paths)


def _whole_numbers(column: Column) -> NDArray[np.int64]:
    """0 for an empty cell."""
    numbers = np.zeros(len(column.values), np.int64)
    filled = slice(None) if column.records is None else column.records
    numbers[filled] = strings.numbers(column.cells.cast(pa.int64()))
    return numbers


def folder_of_names(x: Vectors, table: Path) -> Path | None:
    """Where the records' names lead to pictures, if anywhere near.

    That is here, or beside the table. With the files' sizes to confirm it, it may also be a folder
    in either, as after `closepair hash photos -o hashes.csv`.
    """
    if x._names is None:
        return None
    records = spread(len(x), _SAMPLED_NAMES)
    names = strings.take(x._names, records).to_pylist()
    sizes = x._pictures.sizes[records].tolist() if x._pictures else [None] * len(names)
    counts = {
        folder: sum(map(_is_there, (folder / name for name in names), sizes))
        for folder in _near(table, deep=x._pictures is not None)
    }
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else None


def _near(table: Path, deep: bool) -> Iterator[Path]:
    tops: Sequence[Path] = [table.parent, Path()]
    yield from tops
    for top in tops if deep else ():
        with suppress(OSError):
            yield from sorted(Path(entry.path) for entry in os.scandir(top) if entry.is_dir())


def _is_there(path: Path, size: int | None) -> bool:
    try:
        return size in (None, path.stat().st_size) and path.is_file() and is_picture(path)
    except (OSError, ValueError):
        return False
