"""`closepair.read`, and the same for the command line and for what is passed to a search."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.engine.progress import has_terminal
from closepair.errors import InputError, warn
from closepair.io.cells import row_number
from closepair.io.foreign import is_bit_vector, why_no_vector
from closepair.io.hints import Hints
from closepair.io.source.files import Files, blaming
from closepair.io.vectors.numbers import from_array, from_packed
from closepair.io.vectors.plain import from_plain_list
from closepair.rows import BINARY, Rows
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.io.containers.load import Part

_FLAG = r"--(bits|column|id-column|form|query)\b"


def read(
    path: str | os.PathLike[str] | Any,
    *,
    column: str | int | None = None,
    id_column: str | int | None = None,
    form: str | None = None,
    bits: int | None = None,
    query: str | None = None,
) -> Vectors:
    """Read hashes, bits or DNA barcodes from files, to pass to any search.

    The container, the column and the form are told from the content. Where two readings are both
    plausible, `InputError` names the argument that settles it. What may not be as it was meant
    gets a warning. Bits are most significant first.

    Args:
        path: Text, CSV, JSON, Parquet, Arrow, .npy, .npz, xlsx, SQLite, FPS, FASTA or FASTQ, which
            may be compressed; "-" for standard input. A folder, a pattern or a list of `Path`s is
            read as one table, in sorted order. Also a folder of pictures, which are hashed; an
            index's folder; or a list, a column or a data frame.
        column: The column that holds the vectors: its name, or its number counting from 1.
            "a+b" joins columns, most significant first. In a database, "TABLE.COLUMN".
            For pictures, "phash", "dhash" or "ahash".
        id_column: The column that names the rows, in the same way.
        form: How a vector is written: "hex", "decimal", "bits", "base64" or "dna".
        bits: The width of a vector. Shorter values get leading zeros; wider ones are refused.
        query: For SQLite, the SELECT that makes the table.
    """
    hints = Hints(column, id_column, form, bits, query, progress=has_terminal())
    if isinstance(path, Iterator):  # Such as Path.glob gives.
        path = list(path)
    if hasattr(path, "_as_vectors"):
        with _in_keywords():
            return _as_asked(as_vectors(path), hints)
    if not _names_files(path):
        return read_values(path, hints)
    try:
        files = Files.of(path)
        vectors = read_files(files, hints)
    except InputError as error:
        if not (flag := re.search(f" {_FLAG}", str(error))):
            raise
        keyword = flag[1].replace("-", "_")
        raise InputError(
            f"{error} (in Python the flags are keywords: `cp.read(path, {keyword}=...)`)"
        ) from None
    _warn(note for note in vectors._notes if note not in files.notes)
    return vectors


def read_files(files: Files, hints: Hints) -> Vectors:
    """`read` for the command line, whose messages name flags and not keywords."""
    if files.index is not None:
        return _named(_in_index(files, hints), files)
    is_plain = files.folder is None and not files.are_pictures
    is_plain = is_plain and replace(hints, bits=None, form=None) == Hints()
    if not is_plain or (array := files.sources[0].mapped_array()) is None:
        return read_with_parts(files, hints)[0]
    with blaming(files.name):  # Without Arrow, which takes longer to import than this to read.
        return _named(from_array(array, hints.bits, row_number)._read_from(".npy"), files)


def read_with_parts(files: Files, hints: Hints) -> tuple[Vectors, Sequence[Part]]:
    """The vectors, and each file's share of them, so that it can be written again."""
    from closepair.io.containers.load import load
    from closepair.io.vectors.assemble import vectors_of

    with blaming(files.name):
        loaded = load(files, hints)
        return _named(vectors_of(loaded.table, loaded.hints), files), loaded.parts


def _in_index(files: Files, hints: Hints) -> Vectors:
    from closepair.index.store import FolderStore

    assert files.index is not None
    if hints.mirrors:
        raise InputError(
            f"--mirrors has to see the pictures themselves, but {files.name} is an index"
        )
    stored = FolderStore(files.index, create=False).snapshot.as_vectors()
    with blaming(files.name):
        return _as_asked(stored, hints)


def _as_asked(stored: Vectors, hints: Hints) -> Vectors:
    """The rows of an index, in the width that is asked for. Other options must fit it as it is."""
    is_dna = stored._rows.alphabet != BINARY
    unfit = {
        "--prefer": hints.prefer is not None,
        "--column": hints.column not in (None, stored._hash_name),
        "--id-column": hints.id_column is not None,
        "--query": hints.query is not None,
        "--form": hints.form is not None and (hints.form == "dna") != is_dna,
    }
    for flag in filter(unfit.__getitem__, unfit):
        if flag == "--prefer" or not hints.is_for_both:
            held = f"{stored._hash_name or 'vectors'} of {stored._rows.alphabet.unit}"
            raise InputError(f"this is an index of {held}, with no columns; leave out {flag}")
    if hints.bits is None or (hints.bits == stored.width and not is_dna):
        return stored
    if is_dna:
        raise InputError("DNA is measured in letters; leave out --bits")
    records = stored._record_of_each_row
    packed, width = stored._rows.to_bytes(), stored.width
    resized = from_packed(packed, width, "", hints.bits, lambda row: f"row {records[row]:,}")
    description = f"{stored._description}, read as {hints.bits:,} bits"
    return replace(stored, _rows=resized._rows, _description=description, _array=None, _headings=())


def _named(vectors: Vectors, files: Files) -> Vectors:
    notes = files.notes + tuple(f"{files.name}: {note}" for note in vectors._notes)
    return replace(vectors, _description=f"{files.name}: {vectors._description}", _notes=notes)


def as_vectors(source: Any) -> Vectors:
    """Whatever was passed to a search."""
    if isinstance(source, Vectors):
        return source
    if hasattr(source, "_as_vectors"):  # An Index.
        return as_vectors(source._as_vectors())
    if _names_files(source):
        raise InputError(
            "expected vectors but got a string or a path. For files pass `cp.read(path)`; "
            "for one vector pass a list of one"
        )
    if not isinstance(source, np.ndarray) or source.dtype.kind in "OSTUV":
        return read_values(source, Hints())
    vectors = from_array(source, None, row_number)
    if source.ndim == 1 and source.dtype == bool and len(source) > 2:
        _warn([f"read as {len(source):,} rows of one bit; for one vector pass `x[None]`"])
    _warn(vectors._notes)
    return replace(vectors, _description="")


def _names_files(source: Any) -> bool:
    if isinstance(source, (list, tuple, set)) and source:
        return all(isinstance(item, os.PathLike) for item in source)
    return isinstance(source, (str, os.PathLike))


def read_values(values: Any, hints: Hints) -> Vectors:
    with _in_keywords():
        vectors = _vectors_in(values, hints)
    _warn(vectors._notes)
    return vectors


def _vectors_in(values: Any, hints: Hints) -> Vectors:
    if hasattr(values, "getpixel"):  # Pillow offers a picture's pixels as a column.
        raise InputError(f"the input holds {why_no_vector(type(values))}")
    is_arrow = hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")
    is_one = isinstance(values, (bytes, bytearray)) or is_bit_vector(type(values))
    if is_one or not (is_arrow or isinstance(values, Iterable)):
        raise InputError(
            f"expected a list, an array, a column or a table of vectors, not "
            f"{type(values).__name__}; for one vector pass a list of one"
        )
    if hints.query is not None:
        raise InputError("--query is for SQLite files; leave it out")
    if isinstance(values, Mapping):
        values = dict(values)
    elif not is_arrow and not hasattr(values, "shape"):
        values = list(values)
        if hints == Hints(bits=hints.bits) and (plain := from_plain_list(values, hints.bits)):
            return plain._read_from("a list")
        if not values:
            return Vectors(Rows(np.empty((0, 1), np.uint64), 64), "an empty list")
        if isinstance(values[0], str) and os.path.isfile(values[0]) and "." in values[0]:  # noqa: PTH113
            raise InputError("strings are read as vectors; for many files pass a list of `Path`s")

    from closepair.io.containers.frames import tables_of
    from closepair.io.guess.columns import pick_table
    from closepair.io.vectors.assemble import vectors_of

    return vectors_of(*pick_table(tables_of(values, hints), hints))


@contextmanager
def _in_keywords() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not re.search(_FLAG, str(error)):
            raise
        raise InputError(
            f"{_as_keywords(str(error))} (options go to `cp.read(values, ...)`)"
        ) from None


def _as_keywords(message: str) -> str:
    message = re.sub(r"--(form) (?=hex|dec|bits|base|dna)(\w+)", r'\1="\2"', message)
    message = re.sub(r"--column (\w+(?:\+\w+)+)", r"--column '\1'", message)
    message = re.sub(rf"{_FLAG}(?: ([0-9]+|(?=')))?", r"\1=\2", message)
    return message.replace("id-column=", "id_column=")


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warn(_as_keywords(note))
