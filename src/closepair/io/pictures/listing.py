"""Knows a table that lists pictures, whether it was just made or was saved by `closepair hash`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.cells import spread
from closepair.io.hints import Hints
from closepair.io.names import as_names
from closepair.io.source.pictures import is_picture
from closepair.io.table import Table
from closepair.io.vectors.scores import scores_in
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


def with_whole_names(table: Table) -> Table:
    """A file's name may start with a space. Spaces are layout only if the hashes have them too."""
    if not table.padded:
        return table
    cells = table.columns[1].values[:_SAMPLED_NAMES].to_pylist()
    return replace(table, padded=any(" " in (cell or "") for cell in cells))


def with_pictures(x: Vectors, table: Table, hash_name: str) -> Vectors:
    """The hashes of such a table, with what its other columns tell."""
    paths, _, *columns = table.columns
    facts = []
    for column in columns:
        try:
            facts.append(scores_in(table, column).filled(0).astype(np.int64))
        except InputError:
            note = (
                f"column {table.label(column)} is not as `closepair hash` writes it, so this was "
                "read as a plain table, of which `dedupe` keeps the earlier rows, not the largest"
            )
            return replace(x, _notes=(*x._notes, note))
    widths, heights, sizes, times = facts
    lengths = strings.lengths(strings.whole(as_names(table, paths)))
    pictures = Pictures(widths, heights, sizes, times, table.paths, lengths)
    return replace(x, _pictures=pictures, _poses=table.poses, _hash_name=hash_name)


def folders_of_names(x: Vectors, table: Path) -> list[Path]:
    """Where the records' names lead to pictures, if anywhere near.

    That is here or beside the table, whichever has more. With the files' sizes and times to confirm
    it, it may also be a folder in either, as after `closepair hash photos -o hashes.csv`. Then
    every such folder counts, since a backup outdoes an original that has lost some pictures.
    """
    if x._names is None:
        return []
    records = spread(len(x), _SAMPLED_NAMES)
    names = strings.take(x._names, records).to_pylist()
    folders = {folder.resolve(): folder for folder in _near(table, deep=x._pictures is not None)}
    counts = {
        folder: sum(
            is_as_listed(folder / name, x, at) for name, at in zip(names, records, strict=True)
        )
        for folder in folders.values()
    }
    least = 1 if x._pictures else max(1, *counts.values())
    return [folder for folder, count in counts.items() if count >= least]


def is_as_listed(path: Path, x: Vectors, record: int) -> bool:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return False
    if (pictures := x._pictures) is None:
        return path.is_file() and is_picture(path)
    return bool(
        (status.st_size, status.st_mtime_ns) == (pictures.sizes[record], pictures.times[record])
    )


def _near(table: Path, deep: bool) -> Iterator[Path]:
    tops: Sequence[Path] = [table.parent, Path()]
    yield from tops
    for top in tops if deep else ():
        with suppress(OSError):
            yield from sorted(Path(entry.path) for entry in os.scandir(top) if entry.is_dir())
