"""Knows a table that lists pictures, whether it was just made or was saved by `closepair hash`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import spread
from closepair.reading.hints import Hints
from closepair.reading.named import as_names
from closepair.reading.scores import scores_in
from closepair.reading.source.pictures import is_picture
from closepair.reading.table import Column, Table
from closepair.reading.vectors.assemble import vectors_of
from closepair.vectors import Pictures, Vectors

HEADINGS = ("path", "hash", "width", "height", "bytes", "time")
_HASH_OF = {"hash": "phash", "dhash": "dhash", "ahash": "ahash"}
_SAMPLED_NAMES = 12


def heading_of(hash_name: str) -> str:
    """The heading says which hash it is, so that two kinds are never compared."""
    return "hash" if hash_name == "phash" else hash_name


def hash_in(table: Table) -> str | None:
    """Which hash it lists, if it is such a table. It may have gained other columns."""
    columns = listed_columns(table)
    return _HASH_OF[columns[1].name] if columns else None


def listed_columns(table: Table) -> list[Column]:
    """In the order of HEADINGS, or none unless it has all of them."""
    wanted = [_HASH_OF if heading == "hash" else (heading,) for heading in HEADINGS]
    found = [[column for column in table.columns if column.name in names] for names in wanted]
    return [columns[0] for columns in found] if all(found) else []


def vectors_of_listing(table: Table, hints: Hints, paths: Sequence[Path] | None = None) -> Vectors:
    """The hashes of such a table, in which nothing is left to guess, with what else it tells."""
    hash_name, (names, hashes, *_) = hash_in(table), listed_columns(table)
    if hashes.is_text and hints.column in (None, hashes.name):
        is_ours = {*map(len, hashes.sample)} in ({16}, {64}) and hashes.form is None
        form = hints.form or ("hex" if is_ours else None)
        hints = replace(hints, column=hashes.name, id_column=hints.id_column or "path", form=form)
    table = _with_whole_names(table)
    has_folders = any(column.name == "folder" for column in table.columns)
    if "folder" in (hints.by or "").split("+") and not has_folders:
        folders = pc.replace_substring_regex(as_names(table, names), "[^/]*$", "/")
        x = vectors_of(replace(table, columns=[*table.columns, Column("folder", folders)]), hints)
    else:
        x = vectors_of(table, hints)
    is_hashes = hints.column is None or table.all_named(hints.column, "column") == [hashes]
    if not is_hashes or not isinstance(x._content, Bits) or x.width not in (64, 256):
        return x
    pictures = _pictures_in(table, paths)
    if isinstance(pictures, str):
        return x._with_notes(pictures)
    return x._with_records(pictures=pictures)._with_content(hash_name=hash_name)


def _with_whole_names(table: Table) -> Table:
    """A file's name may start with a space. Spaces are layout only if the hashes have them too."""
    if not table.padded:
        return table
    cells = listed_columns(table)[1].values[:_SAMPLED_NAMES].to_pylist()
    return replace(table, padded=any(" " in (cell or "") for cell in cells))


def _pictures_in(table: Table, paths: Sequence[Path] | None) -> Pictures | str:
    """What the other columns tell, or else a note on why they cannot."""
    names, _, *columns = listed_columns(table)
    facts = []
    for column in columns:
        try:
            facts.append(scores_in(table, column).filled(0).astype(np.int64))
        except InputError:
            return (
                f"column {table.label(column)} is not as `closepair hash` writes it, so this was "
                "read as a plain table, of which `dedupe` keeps the earlier rows, not the largest"
            )
    widths, heights, sizes, times = facts
    lengths = strings.lengths(strings.whole(as_names(table, names)))
    return Pictures(widths, heights, sizes, times, paths, lengths)


def folders_of_names(x: Vectors, table: Path) -> list[Path]:
    """Where the records' names lead to pictures, if anywhere near.

    That is here or beside the table, whichever has more. With the files' sizes and times to confirm
    it, it may also be a folder in either, as after `closepair hash photos -o hashes.csv`. Then
    every such folder counts, since a backup outdoes an original that has lost some pictures.
    """
    if x._records.names is None:
        return []
    records = spread(len(x), _SAMPLED_NAMES)
    names = strings.take(x._records.names, records).to_pylist()
    folders = {
        folder.resolve(): folder for folder in _near(table, deep=x._records.pictures is not None)
    }
    counts = {
        folder: sum(
            is_as_listed(folder / name, x, at) for name, at in zip(names, records, strict=True)
        )
        for folder in folders.values()
    }
    least = 1 if x._records.pictures else max(1, *counts.values())
    return [folder for folder, count in counts.items() if count >= least]


def is_as_listed(path: Path, x: Vectors, record: int) -> bool:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return False
    if (pictures := x._records.pictures) is None:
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
