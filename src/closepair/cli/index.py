"""The commands under `closepair index`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray

import closepair as cp
from closepair.api.pairs import NEEDS_RADIUS
from closepair.cli.columns import with_names
from closepair.cli.duplicates import announced_radius
from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say, shows_progress
from closepair.cli.options import PATHS, Output, Radius
from closepair.cli.reading import Reading
from closepair.errors import InputError
from closepair.options import Options
from closepair.reading.source.listing import expanded
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.targets import Target
from closepair.writing.terminal import write_lines

if TYPE_CHECKING:
    from closepair.index.store import FolderStore

Store = Annotated[str, Argument(metavar="STORE", help="The folder of the index.")]


@shows_first("--if-new", "--radius", "--output", "--column")
def add(
    store: Store,
    file: Annotated[
        str, Argument(metavar="FILE", help="Pictures, hashes, fingerprints or DNA. " + PATHS)
    ],
    *,
    if_new: Annotated[
        bool, Option("--if-new", help="Add only the rows that have no stored row within --radius.")
    ] = False,
    radius: Radius = None,
    output: Output,
    reading: Reading,
) -> None:
    """Add a file's rows and their names to an index, creating it if needed.

    \b
    Examples:
      closepair index add uploads.index hashes.csv -o rows.csv
      closepair index add uploads.index today.csv --if-new --radius 8

    Prints each row i with its number in the index. With --if-new, the column `new` is 0 for a row
    that was left out, and `row` is then the earliest stored row within the radius.
    """
    if radius is not None and not if_new:
        raise InputError("--radius goes with --if-new; give both or neither")
    target = output.target(file, store)
    x, _ = reading.read(file)
    if if_new and (radius := announced_radius(radius, x)) is None:
        raise InputError("give " + NEEDS_RADIUS)
    with cp.Index(store) as index:
        rows, first_new = index._add(_by_path(x), None, radius)
        is_new = np.zeros(len(x), bool)
        numbers, firsts = np.unique(rows, return_index=True)
        is_new[firsts[numbers >= first_new]] = True
        table = {"i": np.arange(len(x)), "row": rows}
        batches = with_names([table | {"new": is_new.astype(np.int64)} if if_new else table], i=x)
        if if_new and (ids := index.ids) is not None:
            from closepair.reading.strings import text_array

            batches = (
                {**batch, "id_row": text_array(name or "" for name in ids[batch["row"]])}
                for batch in batches
            )
        if if_new and x._records.pictures:
            _say_doubts(index, x, rows, is_new)
        added = is_new[x._record_of_each_row].sum()
        # The summary comes first, so that it is not lost if the table cannot be written.
        say(f"Added {added:,} of {counted(len(x), 'row')}; {store} now holds {len(index):,}")
        target.write(batches)


def remove(
    store: Store,
    ids: Annotated[list[str], Argument(metavar="ID...", help="The names of the rows to remove.")],
    *,
    rows: Annotated[
        bool, Option("--rows", help="Take each ID as a row's number in the index, not as its name.")
    ] = False,
) -> None:
    """Remove rows from an index by name. If any is not found, none is removed.

    \b
    Examples:
      closepair index remove uploads.index cat.jpg dog.jpg
      closepair index remove uploads.index --rows 17 204
    """
    _opened(store)  # Refuse a mistyped path, where `Index` would create a new index.
    with cp.Index(store) as index:
        if rows and not all(text.isdecimal() and len(text) < 19 for text in ids):
            raise InputError("with --rows, each ID is a row's number")
        if not rows and index.ids is None:
            raise InputError(f"the rows of {store} have no names; pass --rows and their numbers")
        if rows:
            index.remove([int(text) for text in ids])
        else:
            index.remove(ids=ids)
        say(f"Removed {counted(len(set(ids)), 'row')}; {store} now holds {len(index):,}")


def info(
    store: Store,
    *,
    check: Annotated[bool, Option("--check", help="Also test every byte for damage.")] = False,
) -> None:
    """Show the size of an index, and the kind of its rows.

    \b
    Example:
      closepair index info uploads.index --check
    """
    from closepair.index.log import FORMAT

    opened = _opened(store)
    snapshot = opened.snapshot
    for segment in snapshot.segments if check else ():
        segment.arrays.read_all()
    facts = {
        "rows": f"{snapshot.count:,}",
        "next row": f"{snapshot.next_row:,}",
        "width": snapshot.kind.width if snapshot.kind else "not settled yet",
        "names": "yes" if snapshot.has_names else "no",
        "segments": len(snapshot.segments),
        "bytes": f"{opened.size():,}",
        "format": FORMAT,
    }
    facts |= {"damage": "none"} if check else {}
    with Target("-").open() as stream:
        write_lines(stream, [f"{name:<10} {fact}" for name, fact in facts.items()])


def backup(
    store: Store,
    copy: Annotated[str, Argument(metavar="COPY", help="A new or empty folder.")],
) -> None:
    """Copy an index. This is safe while others write to it.

    \b
    Example:
      closepair index backup uploads.index backups/monday.index
    """
    _opened(store)  # Refuse a mistyped path, where `Index` would create a new index.
    with cp.Index(store) as index:
        index.backup(copy)
        say(f"Copied {store} to {copy}")


def compact(store: Store) -> None:
    """Rewrite an index so that none of its files holds a removed row or its name.

    \b
    Example:
      closepair index compact uploads.index
    """
    opened = _opened(store)
    before = opened.size()
    opened.compact()
    say(f"{store} now takes {opened.size():,} bytes, from {before:,}")


def _say_doubts(
    index: cp.Index, x: Vectors, rows: NDArray[np.int64], is_new: NDArray[np.bool_]
) -> None:
    """Say where a picture that was left out may not be a copy of the stored one.

    The index holds only hashes. The stored path may be gone, or hold another picture by now.
    """
    from closepair.pictures.audit import doubts_about_stored

    left_out = [record for record in x._record_of_each_row.tolist() if not is_new[record]]
    if left_out and index.ids is not None:
        stored = [name or "" for name in index.ids[rows[left_out]]]
        for doubt in doubts_about_stored(x, left_out, stored, Options(progress=shows_progress())):
            say(f"Of the pictures left out, {doubt}. So `id_row` may not name a copy")


def _by_path(x: Vectors) -> Vectors:
    """Name pictures by their paths, since two folders can each hold an IMG_0001.jpg."""
    from closepair.reading.strings import text_array

    paths = x._records.pictures and x._records.pictures.paths
    return x._with_records(names=text_array(map(str, paths))) if paths else x


def _opened(store: str) -> FolderStore:
    from closepair.index.store import FolderStore

    return FolderStore(expanded(store), create=False)
