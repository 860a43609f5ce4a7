"""Reads the one vector of a query of an index."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.index.fitting import HEX, PLAIN_LETTERS, Kind, fitted, look_64_bits_wide
from closepair.reading.cells import shown
from closepair.reading.foreign import is_frame
from closepair.rows import ACGTN
from closepair.vectors import Vectors

_BYTE = np.dtype(np.uint8)
_WHOLE_NUMBERS = (int, np.uint64, np.int64)
_CODEWORDS = bytes.maketrans(b"ACGTN", bytes(ACGTN.codewords))


def query_packer(kind: Kind) -> Callable[[Any], bytes]:
    """Return a function that turns one vector into the stored layout, as big-endian bytes.

    A probe takes microseconds, so the usual forms are recognised here. The rest go to `fitted`.
    """
    size, ndarray = kind.plain_bytes, np.ndarray
    shape, values = (size,), 1 << 8 * size
    lowest = -values // 2

    def pack_any(vector: Any) -> bytes:
        rows = fitted(_as_table(vector, kind), kind)[0]._rows
        if len(rows) != 1:
            raise InputError(
                f"a query is one vector, but {shown(vector)} holds {len(rows):,}; "
                "for many, use `closepair.nearest(x, index)` or `closepair.pairs_within`"
            )
        return rows.to_bytes().tobytes()

    def pack_letters(vector: Any) -> bytes:
        if type(vector) is str and len(vector) == kind.length and PLAIN_LETTERS(vector):
            return vector.encode().translate(_CODEWORDS)
        return pack_any(vector)

    def pack_bits(vector: Any) -> bytes:
        if type(vector) is ndarray and vector.dtype is _BYTE and vector.shape == shape:
            return vector.tobytes()
        if type(vector) in _WHOLE_NUMBERS and lowest <= (number := int(vector)) < values:
            if size <= 8 or not look_64_bits_wide([number]):
                return (number % values).to_bytes(size, "big")
        elif type(vector) is str and len(vector) == 2 * size and HEX(vector):
            return bytes.fromhex(vector)
        elif (bits := _bools_in(vector)) is not None and bits.size == kind.length:
            return np.packbits(bits).tobytes()
        return pack_any(vector)

    return pack_bits if size else pack_letters if kind.is_dna else pack_any


def _bools_in(vector: Any) -> NDArray[np.bool_] | None:
    """Return the vector if it is a flat array of bools, or an imagehash's grid, or else None."""
    bits = getattr(vector, "hash", vector)
    is_bools = type(bits) is np.ndarray and bits.dtype == bool
    return bits if is_bools and (bits.ndim == 1 or bits is not vector) else None


def _as_table(vector: Any, kind: Kind) -> Any:
    """Wrap one vector as an input of one row."""
    is_pandas_row = hasattr(vector, "iloc") and vector.ndim == 1
    if is_pandas_row and kind.headings and {*vector.index} == {*kind.headings}:
        return vector.to_frame().T
    if isinstance(vector, Vectors) or is_frame(vector):
        return vector
    if isinstance(vector, np.integer) and 8 * vector.itemsize == kind.length:
        return np.array([vector])
    if isinstance(vector, (np.integer, bytearray, memoryview)):
        return [int(vector) if isinstance(vector, np.integer) else bytes(vector)]
    if not hasattr(vector, "__array__") or isinstance(vector, (str, bytes)):
        is_list_of_one = isinstance(vector, (list, tuple)) and len(vector) == 1
        return vector if is_list_of_one else [vector]
    array = np.asarray(vector)
    is_grid = array.ndim > 1 and array.size == kind.length
    return array.reshape(1, -1) if array.ndim < 2 or is_grid else array
