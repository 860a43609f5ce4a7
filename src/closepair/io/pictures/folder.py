"""Hashes the pictures of an input, and makes the table that `closepair hash` writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.cells import listed
from closepair.io.hints import Hints
from closepair.io.pictures.decode import each_picture
from closepair.io.pictures.hashing import Hashed, Hasher
from closepair.io.pictures.listing import HEADINGS, heading_of
from closepair.io.source.files import Files, Source
from closepair.io.table import Column, Table
from closepair.results import counted
from closepair.rows import Rows
from closepair.vectors import POSES

Stamp = tuple[str, str, str]  # A picture's name, size and time, as the table spells them.

_MOST_NAMED = 50


def hasher_for(hints: Hints) -> Hasher:
    """A folder is a table whose columns of hashes are made when they are asked for."""
    if hints.query is not None or hints.form not in (None, "hex"):
        raise InputError("--query and --form are for tables, not pictures; leave them out")
    name = "phash" if hints.column in (None, "hash") else str(hints.column)
    return Hasher(name, hints.bits or 64, hints.mirrors)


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
    table = Table(
        kind=counted(len(hashed), "picture"),
        columns=[Column(h, strings.text_array(c)) for h, c in zip(headings, cells, strict=True)],
        place=lambda record: names[record],
        notes=_notes(names, hashed),
        paths=[source.path for source in files.sources],
    )
    if not hasher.mirrors:
        return table
    packed = np.frombuffer(b"".join(one.hashes for one in hashed), np.uint8)
    return replace(table, poses=Rows.from_bytes(packed.reshape(-1, POSES * size)))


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
