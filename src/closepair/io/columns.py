"""Reads vectors that are already in memory: lists, and pandas, Polars and Arrow columns.

Plain lists of ints, bytes, hex or DNA are read here, without Arrow, so a small search stays quick.
"""

from __future__ import annotations

import binascii
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from closepair.errors import InputError
from closepair.io.numbers import from_array, from_ints, from_packed, padding_note, row_number
from closepair.io.options import Options, described
from closepair.rows import Rows
from closepair.vectors import Vectors


def read_column(values: Any) -> Vectors:
    """Read a list, a column or a data frame by the same rules as a file."""
    if isinstance(values, (str, os.PathLike)):
        raise InputError(
            "expected vectors but got a string or a path. For a file pass `cp.read(path)`; "
            "for one vector pass a list of one"
        )
    return read_values(values, Options())


def read_values(values: Any, options: Options) -> Vectors:
    try:
        return _read(values, options)
    except InputError as error:
        if "--" not in str(error):
            raise
        message = re.sub(r"--(form) (?=hex|dec|bits|base|dna)(\w+)", r'\1="\2"', str(error))
        message = re.sub(r"--(bits|column|id-column|form)\b(?: ([0-9]+|(?=')))?", r"\1=\2", message)
        message = message.replace("id-column=", "id_column=")
        raise InputError(f"{message} (options go to `cp.read(values, ...)`)") from None


def _read(values: Any, options: Options) -> Vectors:
    is_arrow = hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")
    if isinstance(values, (bytes, bytearray)) or not (is_arrow or isinstance(values, Iterable)):
        raise InputError(
            f"expected a list, an array, a column or a table of vectors, not "
            f"{type(values).__name__}; for one vector pass a list of one"
        )
    if isinstance(values, Mapping):
        values = dict(values)
    elif not is_arrow and not hasattr(values, "shape"):
        values = list(values)
        if options == Options(bits=options.bits) and (plain := _plain_list(values, options.bits)):
            return described(plain, "a list")
        if not values:
            return Vectors(Rows(np.empty((0, 1), np.uint64), 64), "an empty list")

    from closepair.io.containers.frames import tables_of
    from closepair.io.tables import read_tables

    return read_tables(tables_of(values, options), options)


def _plain_list(values: list[Any], bits: int | None) -> Vectors | None:
    kinds = set(map(type, values))
    if kinds == {int}:
        return from_ints(values, bits, row_number)
    if len(kinds) == 1 and isinstance(values[0], np.integer):
        return from_array(np.array(values), bits, row_number)
    if kinds == {bytes}:
        return _plain_bytes(values, bits)
    return (_plain_dna(values, bits) or _plain_hex(values, bits)) if kinds == {str} else None


def _plain_bytes(values: list[bytes], bits: int | None) -> Vectors | None:
    """Bytes of one length, unless they may spell text."""
    data = b"".join(values)
    if len(set(map(len, values))) > 1 or data.isascii():
        return None
    packed = np.frombuffer(data, np.uint8).reshape(len(values), -1)
    return from_packed(packed, 8 * packed.shape[1], "bytes", bits, row_number)


def _plain_dna(values: list[str], bits: int | None) -> Vectors | None:
    """Capitals of one length, too long to be NA or NAN, which stand for an empty record."""
    if bits is not None or not re.fullmatch("[ACGTN]{4,}", values[0]):
        return None
    data = "".join(values).encode(errors="replace")
    if len(set(map(len, values))) > 1 or data.translate(None, b"ACGTN"):
        return None
    letters = np.frombuffer(data.translate(bytes.maketrans(b"ACGTN", bytes(range(5)))), np.uint8)
    return Vectors(Rows.from_letters(letters.reshape(len(values), -1)), "DNA")


def _plain_hex(values: list[str], bits: int | None) -> Vectors | None:
    """Whole words of hex, less a few lost zeros, with a letter that no other form has."""
    cells = [value.removeprefix("0x") for value in values]
    length = max(map(len, cells))
    short = [row for row, cell in enumerate(cells) if len(cell) < length]
    if length % 16 or any(len(cells[row]) <= length - 8 or cells[row][0] == "0" for row in short):
        return None
    digits = "".join([cell.rjust(length, "0") for cell in cells] if short else cells)
    if not re.search("[d-fD-F]", digits):
        return None
    try:
        packed = np.frombuffer(binascii.a2b_hex(digits), np.uint8).reshape(len(cells), -1)
    except ValueError:
        return None
    vectors = from_packed(packed, 4 * length, "hex", bits, row_number)
    notes = (padding_note(len(short), length, row_number(short[0])),) if short else ()
    return replace(vectors, _notes=notes)
