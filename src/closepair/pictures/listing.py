"""Reads the table that lists pictures, whether it was just made or saved by `closepair hash`."""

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
    """Return the heading of the hash column. It names the hash, so two kinds are never mixed."""
    return "hash" if hash_name == "phash" else hash_name


def hash_in(table: Table) -> str | None:
    """Return the name of the table's hash, or None if the table is not a list of pictures."""
    columns = listed_columns(table)
    return _HASH_OF[columns[1].name] if columns else None


def listed_columns(table: Table) -> list[Column]:
    """Return the columns in the order of HEADINGS, or [] if one is missing. Ignore any others."""
    wanted = [_HASH_OF if heading == "hash" else (heading,) for heading in HEADINGS]
    found = [[column for column in table.columns if column.name in names] for names in wanted]
    return [columns[0] for columns in found] if all(found) else []


def vectors_of_listing(table: Table, hints: Hints, paths: Sequence[Path] | None = None) -> Vectors:
    """Return the hashes in a list of pictures, with the pictures' sizes and times."""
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
    """Keep the spaces around file names, unless the hashes show that all cells are padded."""
    if not table.padded:
        return table
    cells = listed_columns(table)[1].values[:_SAMPLED_NAMES].to_pylist()
    return replace(table, padded=any(" " in (cell or "") for cell in cells))


def _pictures_in(table: Table, paths: Sequence[Path] | None) -> Pictures | str:
    """Return the pictures' sizes and times, or a note if those columns cannot be read."""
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
    """Return the folders near the table in which the records' names lead to pictures.

    For a plain table, that is the current folder or the table's, whichever has more of them.

    If the table has sizes and times to confirm a file, the subfolders of both are tried too, as
    after `closepair hash photos -o hashes.csv`. Every folder with a match is then returned, since a
    backup would outscore an original that has lost some pictures.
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
    """Return whether the file has the record's size and time, or lacking those, is a picture."""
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
