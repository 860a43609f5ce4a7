"""`closepair.read`: vectors from a file, with no options if the file is an ordinary one.

    bytes -> source (compression, encoding) -> containers -> Table -> choose -> decode -> Vectors

Arrow is imported only once there is something for it to parse.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from closepair.errors import InputError, LimitError
from closepair.io.columns import read_values
from closepair.io.numbers import from_array, row_number
from closepair.io.options import Options, described
from closepair.io.origin import Origin
from closepair.vectors import Vectors


def read(
    path: str | os.PathLike[str] | Any,
    *,
    column: str | int | None = None,
    id_column: str | int | None = None,
    form: str | None = None,
    bits: int | None = None,
) -> Vectors:
    """Read hashes, bits or DNA barcodes from a file, to pass to any search.

    The container, the column and the form are told from the content. Where two readings are both
    plausible, `InputError` names the argument that settles it. Bits are most significant first.

    Args:
        path: Text, CSV, JSON, Parquet, Arrow, .npy, .npz, xlsx, FPS, FASTA or FASTQ, which may be
            compressed; "-" for standard input. Also a list, a column or a data frame.
        column: The column that holds the vectors: its name, or its number counting from 1.
            "index+index2" joins two columns of DNA.
        id_column: The column that names the rows, in the same way.
        form: How a vector is written: "hex", "decimal", "bits", "base64" or "dna".
        bits: The width of a vector. Shorter values get leading zeros; wider ones are refused.
    """
    options = Options(column, id_column, form, bits)
    if not isinstance(path, (str, os.PathLike)):
        return read_values(path, options)
    try:
        return read_file(path, options)
    except InputError as error:
        flag = re.search(r" --(bits|column|id-column|form)\b", str(error))
        if flag is None:
            raise
        keyword = flag[1].replace("-", "_")
        raise InputError(
            f"{error} (in Python the flags are keywords: `cp.read(path, {keyword}=...)`)"
        ) from None


def read_file(path: str | os.PathLike[str], options: Options) -> Vectors:
    """`read` for the command line, whose messages name only flags."""
    name = "standard input" if path == "-" else os.fsdecode(path)
    with blaming(name):
        vectors = _read_origin(Origin.of(path, name, options))
    notes = tuple(f"{name}: {note}" for note in vectors._notes)
    return replace(vectors, _description=f"{name}: {vectors._description}", _notes=notes)


def _read_origin(origin: Origin) -> Vectors:
    array = _mapped_array(origin)
    if array is not None:
        vectors = described(from_array(array, origin.options.bits, row_number), ".npy")
    else:
        from closepair.io.containers.detect import parse
        from closepair.io.tables import read_tables

        vectors = read_tables(parse(origin.content(), origin.options), origin.options)
    return replace(vectors, _origin=origin)


def _mapped_array(origin: Origin) -> np.memmap[Any, Any] | None:
    """The file as a memory map, if it is a .npy file of numbers."""
    if origin.piped is not None or replace(origin.options, bits=None, form=None) != Options():
        return None
    try:
        array: np.memmap[Any, Any] = np.lib.format.open_memmap(origin.path, "r")
    except Exception:  # Whatever it is instead, the general reader says what is wrong with it.
        return None
    return array if array.dtype.kind in "biuf" else None


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the input's name in front of whatever goes wrong."""
    try:
        yield
    except (InputError, LimitError) as error:
        raise type(error)(f"{name}: {error}") from None
    except MemoryError:
        raise LimitError(
            f"{name}: it does not fit in memory; split it, or save the vectors as .npy, "
            "which is memory-mapped"
        ) from None
