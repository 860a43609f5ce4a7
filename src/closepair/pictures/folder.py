"""Hashes the pictures of an input, and makes the table that `closepair hash` writes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import POSES, Bits
from closepair.errors import InputError, warn
from closepair.pictures.decode import each_picture
from closepair.pictures.hashing import Hashed, Hasher
from closepair.pictures.listing import HEADINGS, heading_of, vectors_of_listing
from closepair.reading import strings
from closepair.reading.cells import listed
from closepair.reading.containers.load import FileShare
from closepair.reading.hints import Hints
from closepair.reading.source.companions import Companions
from closepair.reading.source.files import Files, Source
from closepair.reading.table import Column, Table
from closepair.results import counted
from closepair.rows import Rows
from closepair.vectors import Pictures, Vectors

if TYPE_CHECKING:
    from PIL.Image import Image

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
    """Return a result for each file. A file whose stamp is in `known` is not opened."""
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
    """Hash the files, and read the result as if `closepair hash` had saved it as a table."""
    hasher = _hasher_for(hints)
    hashed = hash_all(files, hasher, hints, {})
    table = table_of(files, hasher, hashed)
    if not any(one.hashes for one in hashed):
        # The reader refuses a table without a vector, yet flat or animated files can be identical.
        stand_ins = [one._replace(hashes=bytes(hasher.bits // 8)) for one in hashed]
        table = replace(table_of(files, hasher, stand_ins), notes=table.notes)
    if not any(one.size for one in hashed):
        raise InputError(f"no picture has a hash: {'; '.join(table.notes[-3:])}")
    x = vectors_of_listing(table, replace(hints, column=None), [s.path for s in files.sources])
    assert x._records.pictures is not None
    x = _with_hashes(x, hasher, hashed, replace(x._records.pictures, tops=files.tops))
    return x._read_from(table.kind)


def read_images(images: Sequence[Image], hints: Hints) -> Vectors:
    """Hash a list of Pillow images. The result keeps them, so their pixels can be compared."""
    hints.refuse(["id_column"], "a list of pictures has no names")
    hasher = _hasher_for(hints)
    hasher.prepare()
    hashed = list(each_picture(hasher, images, "hashing", hints.progress, hints.threads))
    widths, heights = np.array([one.size or (0, 0) for one in hashed], np.int64).T
    unknown = np.zeros(len(images), np.int64)
    pictures = Pictures(widths, heights, unknown, unknown, None, unknown, images=images)
    notes = _notes([f"row {row}" for row in range(len(images))], hashed)
    x = Vectors(Bits(Rows.from_bytes(np.empty((0, hasher.bits // 8), np.uint8))), _notes=notes)
    return _with_hashes(x, hasher, hashed, pictures)._read_from(counted(len(images), "picture"))


def companions_of(files: Files, is_kept: NDArray[np.bool_]) -> list[FileShare]:
    """Return the companion files of the kept pictures, as parts that hold no record."""
    top, companions = files.folder, Companions()
    kept = compress(files.sources, is_kept.tolist())
    paths = sorted({path for source in kept for path in companions.of(source.path)})
    names = {p: p.relative_to(top).as_posix() for p in paths if top and p.is_relative_to(top)}
    if outside := [str(path) for path in paths if path not in names]:
        count = counted(len(outside), "companion")
        warn(f"did not copy {count} outside the input: {listed(outside, 3)}")
    return [
        FileShare(Source.of_picture(p, name), "companion", 0, None) for p, name in names.items()
    ]


def _hasher_for(hints: Hints) -> Hasher:
    if hints.query is not None or hints.form not in (None, "hex"):
        raise InputError(
            option("query")
            + " and "
            + option("form")
            + " are for tables, not pictures; leave them out"
        )
    name = "phash" if hints.column in (None, "hash") else str(hints.column)
    return Hasher(name, hints.bits or 64, hints.mirrors)


def _with_hashes(
    x: Vectors, hasher: Hasher, hashed: Sequence[Hashed], pictures: Pictures
) -> Vectors:
    size = hasher.bits // 8
    packed = np.frombuffer(b"".join(one.hashes for one in hashed), np.uint8)
    packed = packed.reshape(-1, size * (POSES if hasher.mirrors else 1))
    poses = Rows.from_bytes(packed) if hasher.mirrors else None
    content = Bits(Rows.from_bytes(packed[:, :size].copy()), hash_name=hasher.name, poses=poses)
    empty = len(hashed) - len(packed)
    x = x._with_records(
        of_rows=np.flatnonzero([bool(one.hashes) for one in hashed]) if empty else None,
        empty=empty,
        pictures=replace(pictures, glimpses=[one.glimpse for one in hashed]),
    )
    return replace(x, _content=content, _description=hasher.name)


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
