"""Reads plain lists of ints, bytes, hex or DNA without Arrow, so a small search stays quick."""

from __future__ import annotations

import binascii
import re
from dataclasses import replace
from typing import Any

import numpy as np

from closepair.contents import Letters
from closepair.reading.cells import row_number
from closepair.reading.vectors.numbers import from_array, from_ints, from_packed, padding_note
from closepair.reading.vectors.packaging import refuse_rdkit_binary
from closepair.rows import Rows, letter_numbers
from closepair.vectors import Vectors


def from_plain_list(values: list[Any], bits: int | None) -> Vectors | None:
    """Return the vectors, or None if the list needs the general reader."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return from_ints(values, bits, row_number)
    if len(kinds) == 1 and isinstance(values[0], np.integer):
        return from_array(np.array(values), bits, row_number)
    refuse_rdkit_binary(values[:8])
    if kinds == {bytes}:
        return _plain_bytes(values, bits)
    return (_plain_dna(values, bits) or _plain_hex(values, bits)) if kinds == {str} else None


def _plain_bytes(values: list[bytes], bits: int | None) -> Vectors | None:
    """Read bytes of one length, unless they are all ASCII and so may spell text."""
    data = b"".join(values)
    if len(set(map(len, values))) > 1 or data.isascii():
        return None
    packed = np.frombuffer(data, np.uint8).reshape(len(values), -1)
    return from_packed(packed, 8 * packed.shape[1], "bytes", bits, row_number)


def _plain_dna(values: list[str], bits: int | None) -> Vectors | None:
    """Read capital letters of one length. They must be longer than NA or NAN, which mean empty."""
    if bits is not None or not re.fullmatch("[ACGTN]{4,}", values[0]):
        return None
    data = "".join(values).encode(errors="replace")
    if len(set(map(len, values))) > 1 or data.translate(None, b"ACGTN"):
        return None
    return Vectors(Letters(Rows.from_letters(letter_numbers(data).reshape(len(values), -1))), "DNA")


def _plain_hex(values: list[str], bits: int | None) -> Vectors | None:
    """Read whole words of hex, of which a few may have lost leading zeros.

    There must be a letter from d to f, which rules out decimal, bits and DNA.
    """
    cells = [value.removeprefix("0x") for value in values]
    length = max(map(len, cells))
    short = [row for row, cell in enumerate(cells) if len(cell) < length]
    if length % 16 or 2 * len(short) > len(cells):
        return None
    if any(len(cells[row]) <= length - 8 or cells[row][0] == "0" for row in short):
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
