"""Brings two inputs into one layout, so that a position means the same in both."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.arrays import is_signed_bytes, mixed_inputs, rows_from_arrays, rows_from_patterns
from closepair.errors import InputError, warn
from closepair.io.cells import shown, spread
from closepair.rows import ACGTN, BINARY, Rows
from closepair.vectors import Vectors

_ONE_VECTOR = "if it is one vector, pass it inside a list, as in [[1, 2, 3]] or `x[None]`"
_FEWEST_BITS_WITH_ORDER = 128  # With fewer, no sample could tell.
_FEWEST_SET_BITS = 8
SAMPLED_BITS = 1 << 17
_SURE = 5  # Standard errors.


def alike(x: Vectors, y: Vectors) -> tuple[Vectors, Vectors]:
    check_origins(x, y, ("one input", "the other"))
    a, b = _read_together(x, y)
    if not a or not b:  # An empty table has no width of its own.
        model = max(a, b, key=len)
        a, b = (side or model.take(slice(0)) for side in (a, b))
    doubt = one_vector_note("first", a, b) or one_vector_note("second", b, a)
    if (a.length, a.alphabet.unit) != (b.length, b.alphabet.unit):
        remedy = doubt or _width_remedy(a, b)
        raise InputError(
            f"the first input has {width_of(x, a)} but the second has {width_of(y, b)}; "
            f"only vectors of one kind and width can be compared{remedy and f'. {remedy}'}"
        )
    if doubt:
        warn(doubt)
    b = in_order(b, y._headings, x._headings)
    if are_in_opposite_orders(x._bit_order, y._bit_order):
        a, b = (bytes_reversed(a), b) if x._bit_order == "rdkit" else (a, bytes_reversed(b))
    warn_if_reversed(a, b)
    if a.alphabet != b.alphabet:
        a, b = (Rows.from_letters(side.symbols(), ACGTN) for side in (a, b))
    if a.swapped != b.swapped:  # The larger may be a file that should stay mapped.
        a, b = (a, _swapped(b)) if len(b) < len(a) else (_swapped(a), b)
    return replace(x, _rows=a), replace(y, _rows=b)


def _width_remedy(a: Rows, b: Rows) -> str:
    if BINARY not in (a.alphabet, b.alphabet):
        return "Trim reads to their barcode first"
    if {a.length, b.length} == {166, 167}:
        return "RDKit's MACCS keys start with an unused bit, which --bits 167 gives the others"
    return ""


def check_origins(x: Vectors, y: Vectors, names: tuple[str, str]) -> None:
    """Refuse inputs whose positions are known to mean different things, or warn if they may."""
    if x._hash_name and y._hash_name and x._hash_name != y._hash_name:
        raise InputError(
            f"a {x._hash_name} cannot be compared with a {y._hash_name}; hash both in one way, "
            "with --column for a folder of pictures"
        )
    if x._first_index and y._first_index and x._first_index != y._first_index:
        raise InputError(
            f"the first index has {x._first_index} letters in {names[0]} and {y._first_index} in "
            f"{names[1]}; put the two indexes in one order"
        )
    if x._made_by and y._made_by and x._made_by != y._made_by:
        warn(
            f"the fingerprints are of two types, {shown(x._made_by)} and {shown(y._made_by)}, "
            "whose bits may not mean the same"
        )


def warn_if_reversed(a: Rows, b: Rows) -> None:
    if _look_reversed(a, b):
        warn(
            "the two inputs fit each other far better with the bits of each byte reversed, so "
            "close pairs are likely missed. FPS files, RDKit's hex and "
            '`np.packbits(x, axis=1, bitorder="little")` start a byte at its low end, and all else '
            "at its high end; write both inputs in one way"
        )


def _look_reversed(a: Rows, b: Rows) -> bool:
    """Some bits of a fingerprint are far commoner than others, and in both inputs alike."""
    if a.alphabet != BINARY or a.length % 8 or a.length < _FEWEST_BITS_WITH_ORDER or not (a and b):
        return False
    rows = max(4, SAMPLED_BITS // a.length)
    ours, theirs = (side.take(np.array(spread(len(side), rows))).symbols() for side in (a, b))
    if min(ours.any(axis=0).sum(), theirs.any(axis=0).sum()) < _FEWEST_SET_BITS:
        return False
    # Less each byte's mean, which is the same in either order.
    shares = (bits.mean(axis=0).reshape(-1, 8) for bits in (ours, theirs))
    first, second = (share - share.mean(axis=1, keepdims=True) for share in shares)
    as_given, reversed_ = (first * second).sum(), (first * second[:, ::-1]).sum()
    scale = np.sqrt(np.square(first).sum() * np.square(second).sum())
    return bool(reversed_ - as_given > scale * max(0.25, _SURE * (2 / a.length) ** 0.5))


def are_in_opposite_orders(first: str, second: str) -> bool:
    """Of the bits in each byte. See `Vectors`."""
    if {first, second} == {"fps", "cells"}:
        warn(
            "an FPS file's bytes are compared with the other input's bits, first bit highest. If "
            "those are numbered as in RDKit, pass its bit vectors, or "
            '`np.packbits(x, axis=1, bitorder="little")`'
        )
    return {first, second} == {"fps", "rdkit"}


def _read_together(x: Vectors, y: Vectors) -> list[Rows]:
    """What a cell of an array is may show only beside the other input."""
    arrays, rows = [x._array, y._array], [x._rows, y._rows]
    if x._array is not None and y._array is not None:
        rows = rows_from_arrays(x._array, y._array)
    if rows[0].length != rows[1].length:
        rows = list(map(packed_if_that_fits, arrays, rows, rows[::-1]))
    if (x._array is None or y._array is None) and any(map(is_signed_bytes, arrays, rows)):
        raise mixed_inputs(x._array is not None)  # Hex and bytes are unsigned.
    return rows


def packed_if_that_fits(array: NDArray[Any] | None, rows: Rows, other: Rows) -> Rows:
    """A few packed rows can happen to hold only small numbers. The other input's width tells."""
    if array is None or array.ndim != 2 or array.dtype.kind not in "iu" or array.dtype == np.int8:
        return rows
    if 8 * array.shape[1] == other.length and rows.length == array.shape[1] and array.min() >= 0:
        return rows_from_patterns(array.astype(np.uint8))
    fits = 8 * array.itemsize * array.shape[1] == other.length
    return rows_from_patterns(array) if fits else rows


def one_vector_note(side: str, rows: Rows, other: Rows) -> str:
    """A flat list of bits, bytes or words is read as many short vectors."""
    if len(rows) < 2 or rows.word_count > 1 or other.length % len(rows) or rows.alphabet != BINARY:
        return ""
    item_bits = other.length // len(rows)
    if item_bits not in (1, 8, 16, 32, 64):
        return ""
    values = rows.unswapped().words[:, 0].view(np.int64)
    if item_bits < rows.length and (abs(values) >> item_bits).any():
        return ""
    if rows.length == other.length and item_bits > 8:
        return ""
    return (
        f"the {side} input was read as {len(rows)} vectors, but has the shape of one vector of "
        f"the other; {_ONE_VECTOR}"
    )


def width_of(table: Vectors, rows: Rows) -> str:
    how = f" ({table._description})" if table._description else ""
    return f"{rows.length} {rows.alphabet.unit}{how}"


def in_order(rows: Rows, headings: tuple[str, ...], wanted: tuple[str, ...]) -> Rows:
    """The rows with their columns in the wanted order, if they are the same columns."""
    if headings == wanted or sorted(headings) != sorted(wanted):
        return rows
    if len(set(headings)) < len(headings):
        raise InputError(
            "the inputs have the same columns in different orders, and some share a name; "
            "put them in one order"
        )
    place_of = {heading: place for place, heading in enumerate(headings)}
    cells = rows.symbols().reshape(len(rows), len(headings), -1)
    return Rows.from_cells(cells[:, [place_of[name] for name in wanted]].reshape(len(rows), -1))


def bytes_reversed(rows: Rows) -> Rows:
    """With the bits of each byte in the opposite order."""
    return Rows.from_bytes(np.packbits(rows.symbols(), axis=1, bitorder="little"))


def _swapped(rows: Rows) -> Rows:
    return replace(rows, words=rows.words.byteswap(), swapped=not rows.swapped)
