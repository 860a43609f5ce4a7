"""Reads NumPy arrays as rows. A cell's meaning depends on the values first, then on the dtype.

all 0 or 1, or all -1 or +1    a bit
all 0 to 255, or -128 to 127   a byte, in a matrix of any integer dtype
otherwise                      a word as wide as the dtype
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import call, option
from closepair.errors import InputError
from closepair.rows import Rows, check_size

UNLIKE_BYTES = (
    "sentence-transformers' `binary` is its `ubinary` minus 128, and not a cast of it: convert "
    "with `(x.astype(np.int16) + 128).astype(np.uint8)`, or back with "
    "`(x.astype(np.int16) - 128).astype(np.int8)`. Only if they are the same bytes, use a plain "
    "`astype`"
)
TO_COUNT_POSITIONS = (
    "To count the positions at which rows differ, pass "
    + option("form", "alleles")
    + " for allele numbers, or else "
    + option("form", "categories")
)
TO_CORRELATE = (
    "To correlate the numbers, search with "
    + option("metric", "pearson")
    + " (a file is read with "
    + option("form", "floats")
    + "), or use "
    + call("correlated_pairs", "correlated")
)
NOT_BITS = (
    "floats are not bits. Embeddings, one a row, are compared by their cosine: search with "
    + option("metric", "cosine")
    + " and "
    + option("min_similarity")
    + ". Hashes that went through floats have lost their low bits. "
    + TO_CORRELATE
)


def are_embeddings(array: NDArray[Any]) -> bool:
    """Whether the array is a matrix of floats that cannot be read as bits."""
    is_matrix = array.ndim == 2 and array.dtype.kind == "f" and array.size > 0
    return is_matrix and not _holds_only_bits(array)


def mixed_bytes(signed: str, other: str) -> InputError:
    """Return the error for two named inputs, of which only `signed` is packed int8."""
    return InputError(f"{signed} is packed int8 and {other} is not. {UNLIKE_BYTES}")


def mixed_inputs(is_first_signed: bool) -> InputError:
    sides = (
        ["the first input", "the second"] if is_first_signed else ["the second input", "the first"]
    )
    return mixed_bytes(*sides)


def rows_from_arrays(*arrays: NDArray[Any]) -> list[Rows]:
    """Read one array as rows, or two arrays by one convention."""
    arrays = tuple(_checked(array) for array in arrays)
    are_bits = [_holds_only_bits(array) for array in arrays]
    for array, holds_bits in zip(arrays, are_bits, strict=True):
        if array.dtype.kind == "f" and not holds_bits:
            raise InputError(NOT_BITS)

    # A few packed rows may hold only 0 and 1 by chance, so both count as packed if either is.
    is_one_shape = len({array.shape[1:] for array in arrays}) == 1
    if is_one_shape and not all(are_bits):
        are_bits = [array.dtype.kind in "bf" for array in arrays]
    packed = list(arrays)
    if not all(are_bits):
        packed = as_bytes(*arrays) if is_one_shape else [as_bytes(array)[0] for array in arrays]
    read = [
        Rows.from_cells(array if array.ndim == 2 else array[:, None])
        if holds_bits
        else rows_from_patterns(words)
        for array, words, holds_bits in zip(arrays, packed, are_bits, strict=True)
    ]
    same_width = len(read) == 2 and read[0].length == read[1].length
    if same_width and len(set(map(is_signed_bytes, packed, read))) > 1:
        raise mixed_inputs(is_signed_bytes(packed[0], read[0]))
    return read


def as_bytes(*arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """Return the matrices as uint8 or int8 if all of them hold only bytes, or else unchanged."""
    fitting = [_byte_types(array) for array in arrays]
    if not all(fitting):
        return list(arrays)
    shared = [kind for kind in fitting[0] if kind in fitting[-1]]
    return [
        a.astype((shared or own)[0], copy=False) for a, own in zip(arrays, fitting, strict=True)
    ]


def _byte_types(array: NDArray[Any]) -> list[np.dtype[Any]]:
    """Return those of uint8 and int8 that an integer matrix can be read as."""
    if array.ndim != 2 or array.dtype.kind not in "iu":
        return []
    if array.itemsize == 1:
        return [array.dtype]
    kinds: list[np.dtype[Any]] = [np.dtype(np.uint8), np.dtype(np.int8)]
    for rows in array[:1], array[:64], array:  # The first rows usually rule out bytes.
        low, high = int(rows.min(initial=0)), int(rows.max(initial=0))
        kinds = [k for k in kinds if np.iinfo(k).min <= low and high <= np.iinfo(k).max]
        if not kinds:
            break
    return kinds


def is_signed_bytes(array: NDArray[Any] | None, rows: Rows) -> bool:
    """Whether the rows came from packed int8, which two conventions fill in different ways."""
    is_packed = array is not None and (rows.length // 8,) == array.shape[1:]
    return is_packed and as_bytes(np.asarray(array))[0].dtype == np.int8


def _checked(array: NDArray[Any]) -> NDArray[Any]:
    if hasattr(array, "mask") and np.ma.is_masked(array):
        raise InputError("the array has masked cells; fill them or drop their rows")
    if array.ndim not in (1, 2):
        raise InputError(
            f"expected one vector a row, in 1 or 2 dimensions, but the shape is {array.shape}; "
            "for a stack of bit matrices pass `x.reshape(len(x), -1)`"
        )
    if array.dtype.kind not in "biuf":
        raise InputError(f"cannot read bits from an array of {array.dtype}; pass integers or bools")
    if array.shape[1:] == (0,):
        raise InputError(f"the rows have no bits: the shape is {array.shape}")
    check_size(len(array), array.shape[1] if array.ndim == 2 else 1)
    return np.asarray(array, np.uint64 if array.shape == (0,) else None)  # np.array([]) is float.


def _holds_only_bits(array: NDArray[Any]) -> bool:
    """Whether the cells are bools, all 0 or 1, or all -1 or +1."""
    if array.dtype.kind == "b":
        return True
    if array.ndim == 1:
        return False
    lows = [0] if array.dtype.kind == "u" else [0, -1]
    start, step = 0, 1  # The first row usually rules out bits, so start small.
    while lows and start < len(array):
        chunk = array[start : start + step]
        others = chunk != 1
        lows = [low for low in lows if not (others & (chunk != low)).any()]
        start, step = start + step, min(16 * step, 1 + (1 << 22) // array.shape[1])
    return bool(lows)


def rows_from_patterns(array: NDArray[Any]) -> Rows:
    """Read each integer as a word as wide as its dtype, whatever its value."""
    table = array if array.ndim == 2 else array[:, None]
    size = array.dtype.itemsize
    check_size(len(table), 8 * size * table.shape[1])
    if size == 8:
        words = np.require(table, table.dtype.newbyteorder("="), ["C", "A"]).view(np.uint64)
        return Rows(words, 64 * table.shape[1])
    return Rows.from_bytes(np.require(table, table.dtype.newbyteorder(">"), "C").view(np.uint8))
