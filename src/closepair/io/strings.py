"""Whole-column operations on Arrow `large_string` and `large_binary` arrays without nulls.

Their cells lie end to end in one buffer, so cells of one length are already a matrix of bytes.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# Arrow's own conversions to and from NumPy import pandas if they can, which takes longer than
# reading a million rows. These go through the buffers.


def text_array(cells: Iterable[str]) -> pa.Array:
    """Python strings as a column."""
    pieces: list[Any] = list(cells)
    text = "".join(pieces)
    if not text.isascii():
        pieces = [piece.encode(errors="backslashreplace") for piece in pieces]
    offsets = np.fromiter(chain([0], map(len, pieces)), np.int64, len(pieces) + 1).cumsum()
    return cut(text.encode(errors="backslashreplace"), offsets)


def cut(text: bytes, offsets: NDArray[np.int64]) -> pa.Array:
    """The pieces of `text` between the offsets, without a copy."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def take(cells: pa.Array, rows: NDArray[np.int64] | list[int]) -> pa.Array:
    indices = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, indices]))


def flags(mask: pa.Array) -> NDArray[np.bool_]:
    """An Arrow bool array without nulls."""
    if not len(mask):
        return np.zeros(0, bool)
    bits = np.unpackbits(np.frombuffer(mask.buffers()[1], np.uint8), bitorder="little")
    return bits[mask.offset : mask.offset + len(mask)].view(bool)


def numbers(values: pa.Array) -> NDArray[np.generic]:
    """An Arrow array of bools or numbers without nulls."""
    if pa.types.is_boolean(values.type):
        return flags(values)
    kind = "f" if pa.types.is_floating(values.type) else str(values.type)[0]
    dtype = np.dtype(f"{kind}{values.type.byte_width}")
    data = values.buffers()[1] or b""
    return np.frombuffer(data, dtype, len(values), values.offset * dtype.itemsize)


def _offsets(cells: pa.Array) -> NDArray[np.int64]:
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def lengths(cells: pa.Array) -> NDArray[np.int64]:
    """In bytes."""
    return np.diff(_offsets(cells))


def length_range(cells: pa.Array) -> tuple[int, int]:
    """The least and the greatest of `lengths`, without the memory for all of them."""
    parts = (lengths(cells[start : start + (1 << 16)]) for start in range(0, len(cells), 1 << 16))
    ranges = [(int(part.min()), int(part.max())) for part in parts] or [(0, 0)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def filled(cells: pa.Array) -> NDArray[np.bool_]:
    """Which cells are not empty."""
    return _offsets(cells)[1:] > _offsets(cells)[:-1]


def joined(cells: pa.Array) -> NDArray[np.uint8]:
    """The bytes of all the cells, without a copy."""
    offsets = _offsets(cells)
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def only(cells: pa.Array, alphabet: bytes) -> bool:
    """Whether the cells hold no other characters. Many times faster than a regular expression."""
    data, step = joined(cells), 1 << 18
    chunks = (data[start : start + step].tobytes() for start in range(0, len(data), step))
    return not any(chunk.translate(None, alphabet) for chunk in chunks)


def matching(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Which cells match as a whole."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
