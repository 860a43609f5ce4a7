"""Decides whether two inputs can be compared, be they files, arrays or an index."""

from __future__ import annotations

import glob
import shlex
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Bits, Categories, Letters, Packed, Series, Sets, kind_of
from closepair.errors import InputError, warn
from closepair.reading.arrays import (
    is_signed_bytes,
    mixed_bytes,
    rows_from_arrays,
    rows_from_patterns,
)
from closepair.reading.cells import shown, spread
from closepair.reading.vectors.packaging import wrapped_like
from closepair.rows import ACGTN, BINARY, Rows
from closepair.vectors import Vectors

_ONE_VECTOR = "if it is one vector, pass it inside a list, as in [[1, 2, 3]] or `x[None]`"
_FEWEST_BITS_WITH_ORDER = 128  # With fewer bits, no sample could show their order.
_FEWEST_SET_BITS = 8
_SAMPLED_BITS = 1 << 17
_SURE = 5  # Standard errors.


def alike(x: Vectors, y: Vectors, *, is_stored: bool = False) -> tuple[Vectors, Vectors]:
    """Return both inputs in one layout, or refuse if they cannot be compared.

    With `is_stored`, x is a sample of an index. Its width and its kind are then known, not guessed.
    """
    names = ("the index", "this input") if is_stored else ("the first input", "the second input")
    first, second = x._content, y._content
    if isinstance(first, Series) and isinstance(second, Series):
        return x, replace(y, _content=_series_alike(first, second))
    if isinstance(first, Categories) and isinstance(second, Categories):
        first, second = _categories_alike(first, second)
        return replace(x, _content=first), replace(y, _content=second)
    if isinstance(first, Sets) or isinstance(second, Sets):
        held = [c.made_of if isinstance(c, Sets) else kind_of(c) for c in (first, second)]
        if held[0] != held[1]:
            raise InputError(
                f"{names[0]} was read as {held[0]} and {names[1]} as {held[1]}; read both with "
                "the same " + option("form") + " and " + option("shingles")
            )
        _check_lines(x, y)
        _check_lines(y, x)
        return x, y
    if isinstance(first, Categories) or isinstance(second, Categories):
        name = names[0] if isinstance(first, Categories) else names[1]
        raise InputError(
            f"only {name} was read as categories; read both with the same " + option("form")
        )
    if isinstance(first, Series) or isinstance(second, Series):
        name = names[0] if isinstance(first, Series) else names[1]
        raise InputError(
            f"only {name} was read as numbers. Read both with "
            + option("form", "floats")
            + ", and compare them with "
            + option("metric", "cosine")
            + " or "
            + option("metric", "pearson")
        )
    a, b = first.rows, second.rows
    if isinstance(first, Bits) and isinstance(second, Bits):
        _check_origins(first, second)
        a, b = _read_together(first, second, names, is_stored)
    if not a or not b:  # An empty table has no width of its own.
        model = max(first, second, key=len)
        first, second = (side or _none_like(model) for side in (first, second))
        a, b = (side or (a or b).take(slice(0)) for side in (a, b))
    doubt = _one_vector_note(names[1], b, a) or (
        "" if is_stored else _one_vector_note(names[0], a, b)
    )
    if (a.length, a.alphabet.unit) != (b.length, b.alphabet.unit):
        remedy = doubt or _width_remedy(a, b)
        raise InputError(
            f"{names[0]} has "
            + _width_of(x, a)
            + f" but {names[1]} has "
            + _width_of(y, b)
            + "; only vectors of one kind and width can be compared"
            + (". " + remedy if remedy else "")
        )
    if doubt:
        warn(doubt)
    if isinstance(first, Bits) and isinstance(second, Bits):
        b = _in_bit_order_of(first, a, second, b)
    if isinstance(first, Letters) and isinstance(second, Letters):
        _check_indexes(first, second, names)
    if a.alphabet != b.alphabet:
        a, b = (
            side if side.alphabet == ACGTN else Rows.from_letters(side.symbols(), ACGTN)
            for side in (a, b)
        )
    if a.swapped != b.swapped:  # The larger may be a file that should stay mapped.
        a, b = (a, _swapped(b)) if len(b) < len(a) else (_swapped(a), b)
    return _holding(x, first, a), _holding(y, second, b)


def _holding(vectors: Vectors, content: Packed, rows: Rows) -> Vectors:
    """Return the vectors with this content and these rows, or unchanged if they have them."""
    is_same = content is vectors._content and rows is content.rows
    return vectors if is_same else replace(vectors, _content=replace(content, rows=rows))


def _check_lines(lone: Vectors, other: Vectors) -> None:
    """Warn of a file's lines against whole files, since it may be meant as one document too."""
    if lone._records.are_lines_by_default and other._records.document_folder is not None:
        name = lone._records.source
        pattern = shlex.quote(f"{glob.escape(name[:-1])}[{name[-1]}]")
        warn(
            f"{name} was read as a text on each line, but {other._records.source} as a text in "
            f"each file. To compare it as one document, pass it as the pattern {pattern}"
        )


def _categories_alike(first: Categories, second: Categories) -> tuple[Categories, Categories]:
    from closepair.reading.categories.codes import in_codes_of
    from closepair.reading.series.matching import order_of_categories

    if first.width != second.width:
        raise InputError(
            f"the first input has {first.width:,} positions but the second has {second.width:,}; "
            "keep the same columns in both"
        )
    order, doubt = order_of_categories(list(first.headings), list(second.headings))
    if doubt:
        warn(doubt)
    second = in_codes_of(first, second, order or range(first.width))
    return replace(first, codes=first.codes.astype(second.codes.dtype, copy=False)), second


def _series_alike(first: Series, second: Series) -> Series:
    from closepair.reading.series.matching import aligned

    if first.width != second.width and first.frequencies and second.frequencies:
        raise InputError(
            f"the first input has {first.width:,} people but the second has {second.width:,}; keep "
            "the same in both"
        )
    if first.width != second.width:
        raise InputError(
            f"the first input's series have {first.width:,} values but the second's have "
            f"{second.width:,}; only series of one length can be compared"
        )
    second, doubt = aligned(first, second)
    if doubt:
        warn(doubt)
    return second


def _none_like(model: Packed) -> Packed:
    empty = replace(model, rows=model.rows.take(slice(0)))
    if isinstance(empty, Bits) and empty.poses is not None:
        return replace(empty, poses=empty.poses.take(slice(0)))
    return empty


def _width_remedy(a: Rows, b: Rows) -> str:
    if BINARY not in (a.alphabet, b.alphabet):
        return "Trim reads to their barcode first"
    if {a.length, b.length} == {166, 167}:
        return (
            "RDKit's MACCS keys start with an unused bit, which "
            + option("bits", 167)
            + " gives the others"
        )
    return ""


def _check_origins(x: Bits, y: Bits) -> None:
    """Refuse inputs whose bits are known to mean different things, or warn if they may."""
    if x.hash_name and y.hash_name and x.hash_name != y.hash_name:
        raise InputError(
            f"a {x.hash_name} cannot be compared with a {y.hash_name}; hash both in one way, with "
            + option("column")
            + " for a folder of pictures"
        )
    if x and y and (x.poses is None) != (y.poses is None):
        raise InputError("read both inputs with " + option("mirrors") + ", or neither")
    # One type may list more of its settings than the other.
    settings = [set(side.made_by.split()) for side in (x, y)]
    if not (settings[0] <= settings[1] or settings[1] <= settings[0]):
        warn(
            f"the fingerprints are of two types, {shown(x.made_by)} and {shown(y.made_by)}, "
            "whose bits may not mean the same"
        )


def _check_indexes(x: Letters, y: Letters, names: tuple[str, str]) -> None:
    if x.first_index and y.first_index and x.first_index != y.first_index:
        raise InputError(
            f"the first index has {x.first_index} letters in {names[0]} and {y.first_index} in "
            f"{names[1]}; put the two indexes in one order"
        )


def _in_bit_order_of(x: Bits, a: Rows, y: Bits, b: Rows) -> Rows:
    """Return y's rows b with their bits in the order of x's rows a. Warn if that is in doubt."""
    b = _in_order(b, y.headings, x.headings)
    orders = {x.bit_order, y.bit_order}
    if orders == {"fps", "rdkit"}:
        b = Rows.from_bytes(np.packbits(b.symbols(), axis=1, bitorder="little"))
    if orders == {"fps", "cells"}:
        warn(
            "an FPS file's bytes are compared with the other input's bits, first bit highest. If "
            "those are numbered as in RDKit, pass its bit vectors, or "
            '`np.packbits(x, axis=1, bitorder="little")`'
        )
    if _look_reversed(a, b):
        warn(
            "the two inputs fit each other far better with the bits of each byte reversed, so "
            "close pairs are likely missed. FPS files, RDKit's hex and "
            '`np.packbits(x, axis=1, bitorder="little")` start a byte at its low end, and all else '
            "at its high end; write both inputs in one way"
        )
    return b


def _look_reversed(a: Rows, b: Rows) -> bool:
    """Whether the inputs fit each other far better with the bits of each byte reversed.

    Some bits of a fingerprint are far commoner than others, and they should be the same bits in
    both inputs.
    """
    if a.alphabet != BINARY or a.length % 8 or a.length < _FEWEST_BITS_WITH_ORDER or not (a and b):
        return False
    rows = max(4, _SAMPLED_BITS // a.length)
    ours, theirs = (side.take(np.array(spread(len(side), rows))).symbols() for side in (a, b))
    if min(ours.any(axis=0).sum(), theirs.any(axis=0).sum()) < _FEWEST_SET_BITS:
        return False
    # Subtract each byte's mean, which is the same in either order.
    shares = (bits.mean(axis=0).reshape(-1, 8) for bits in (ours, theirs))
    first, second = (share - share.mean(axis=1, keepdims=True) for share in shares)
    as_given, reversed_ = (first * second).sum(), (first * second[:, ::-1]).sum()
    scale = np.sqrt(np.square(first).sum() * np.square(second).sum())
    return bool(reversed_ - as_given > scale * max(0.25, _SURE * (2 / a.length) ** 0.5))


def _read_together(x: Bits, y: Bits, names: tuple[str, str], is_stored: bool) -> list[Rows]:
    """Return the rows of both inputs. Whether an array is packed may show only beside the other."""
    arrays, rows = [x.array, y.array], [x.rows, y.rows]
    is_joint = x.array is not None and y.array is not None and not is_stored
    if is_joint:
        rows = rows_from_arrays(*arrays)  # type: ignore[arg-type]
    if rows[0].length != rows[1].length:
        rows = list(map(_packed_if_that_fits, arrays, rows, rows[::-1]))
    are_signed = list(map(is_signed_bytes, arrays, rows))
    if not is_joint and all(rows) and are_signed[0] != are_signed[1]:  # Hex and bytes are unsigned.
        raise mixed_bytes(*(names if are_signed[0] else names[::-1]))
    return [rows[0], wrapped_like(rows[1], rows[0]) if is_stored else rows[1]]


def _packed_if_that_fits(array: NDArray[Any] | None, rows: Rows, other: Rows) -> Rows:
    """Read the array again as packed bits if that gives it the other input's width.

    A few packed rows can happen to hold only small numbers, and so be misread on their own.
    """
    if array is None or array.ndim != 2 or array.dtype.kind not in "iu" or array.dtype == np.int8:
        return rows
    if 8 * array.shape[1] == other.length and rows.length == array.shape[1] and array.min() >= 0:
        return rows_from_patterns(array.astype(np.uint8))
    fits = 8 * array.itemsize * array.shape[1] == other.length
    return rows_from_patterns(array) if fits else rows


def _one_vector_note(name: str, rows: Rows, other: Rows) -> str:
    """Return a warning if the rows may be the bits, bytes or words of one vector, and else ""."""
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
        f"{name} was read as {len(rows)} vectors, but has the shape of one vector of "
        f"the other; {_ONE_VECTOR}"
    )


def _width_of(vectors: Vectors, rows: Rows) -> str:
    how = " (" + vectors._description + ")" if vectors._description else ""
    return f"{rows.length:,} {rows.alphabet.unit}" + how


def _in_order(rows: Rows, headings: tuple[str, ...], wanted: tuple[str, ...]) -> Rows:
    """Return the rows with their columns in the wanted order, if they are the same columns."""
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


def _swapped(rows: Rows) -> Rows:
    return replace(rows, words=rows.words.byteswap(), swapped=not rows.swapped)
