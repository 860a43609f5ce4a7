"""Hashes the pictures of an input, and makes the table that `closepair hash` writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from closepair.advice import option
from closepair.contents import POSES
from closepair.errors import InputError
from closepair.pictures.decode import each_picture
from closepair.pictures.hashing import Hashed, Hasher
from closepair.pictures.listing import HEADINGS, heading_of, vectors_of_listing
from closepair.reading import strings
from closepair.reading.cells import listed
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files, Source
from closepair.reading.table import Column, Table
from closepair.results import counted
from closepair.rows import Rows
from closepair.vectors import Vectors

Stamp = tuple[str, str, str]  # A picture's name, size and time, as the table spells them.

_MOST_NAMED = 50


def stamp_of(source: Source) -> Stamp:
    name = source.name.encode(errors="backslashreplace").decode()
    if source.stamp is None:
        return name, "", ""
    return name, str(source.stamp[0]), f"{np.datetime64(source.stamp[1], 'ns')}Z"


def hash_all(
    files: Files, hasher: Hasher, hints: Hints, known: Mapping[Stamp, Hashed]
) -> list[Hashed]:
    """Those that are known are not opened."""
    found = [known.get(stamp_of(source)) if known else None for source in files.sources]
    paths = [source.path for source, had in zip(files.sources, found, strict=True) if had is None]
    if paths:
        hasher.prepare()
    made = iter(list(each_picture(hasher, paths, "hashing", hints.progress, hints.threads)))
    return [had or next(made) for had in found]


def table_of(files: Files, hasher: Hasher, hashed: Sequence[Hashed]) -> Table:
    names, sizes, times = zip(*map(stamp_of, files.sources), strict=True)
    size = hasher.bits // 8
    cells = [
        names,
        [one.hashes[:size].hex() for one in hashed],
        *([str(one.size[side]) if one.size else "" for one in hashed] for side in (0, 1)),
        sizes,
        times,
    ]
    headings = [heading_of(hasher.name) if name == "hash" else name for name in HEADINGS]
    return Table(
        kind=counted(len(hashed), "picture"),
        columns=[Column(h, strings.text_array(c)) for h, c in zip(headings, cells, strict=True)],
        place=lambda record: names[record],
        notes=_notes(names, hashed),
    )


def read_pictures(files: Files, hints: Hints) -> Vectors:
    """A folder is read as the table of its hashes, whose column is made when it is asked for."""
    if hints.query is not None or hints.form not in (None, "hex"):
        raise InputError(
            option("query")
            + " and "
            + option("form")
            + " are for tables, not pictures; leave them out"
        )
    name = "phash" if hints.column in (None, "hash") else str(hints.column)
    hasher = Hasher(name, hints.bits or 64, hints.mirrors)
    hashed = hash_all(files, hasher, hints, {})
    table = table_of(files, hasher, hashed)
    if not any(one.hashes for one in hashed):
        raise InputError(f"no picture has a hash: {'; '.join(table.notes[-3:])}")
    paths = [source.path for source in files.sources]
    x = vectors_of_listing(table, replace(hints, column=None), paths)
    if hasher.mirrors:
        packed = np.frombuffer(b"".join(one.hashes for one in hashed), np.uint8)
        x = x._with_content(poses=Rows.from_bytes(packed.reshape(-1, POSES * hasher.bits // 8)))
    return replace(x, _description=name)._read_from(table.kind)


def _notes(names: Sequence[str], hashed: Sequence[Hashed]) -> tuple[str, ...]:
    pairs = list(zip(names, hashed, strict=True))
    notes = [f"skipped {name} ({one.fault})" for name, one in pairs if one.fault]
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [
            f"skipped {len(notes) - _MOST_NAMED:,} more; `closepair hash` lists all with no width"
        ]
    if apart := [name for name, one in pairs if not one.fault and not one.hashes]:
        notes.append(
            f"set apart {counted(len(apart), 'picture')} that a hash cannot judge, being flat or "
            f"having several frames: {listed(apart, 5)}"
        )
    return tuple(notes)
