"""Whole-column operations on Arrow `large_string` and `large_binary` arrays without nulls.

Their cells lie end to end in one buffer, so cells of one length are already a matrix of bytes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair import spill

# Arrow's own conversions to and from NumPy import pandas if they can, which takes longer than
# reading a million rows. The functions here use the buffers directly instead.


def text_array(cells: Iterable[str]) -> pa.Array:
    """Return Python strings as an Arrow array."""
    pieces: list[Any] = list(cells)
    text = "".join(pieces)
    if not text.isascii():
        pieces = [piece.encode(errors="backslashreplace") for piece in pieces]
    offsets = np.fromiter(chain([0], map(len, pieces)), np.int64, len(pieces) + 1).cumsum()
    return cut(text.encode(errors="backslashreplace"), offsets)


def binary_array(cells: Sequence[Any]) -> pa.Array:
    """Return Python bytes as an Arrow array."""
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int64)
    return cut(b"".join(cells), offsets).view(pa.large_binary())


def cut(text: bytes | memoryview, offsets: NDArray[np.int64]) -> pa.Array:
    """Return the pieces of `text` between the offsets as an array, without a copy."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def take(cells: pa.Array | pa.ChunkedArray, rows: NDArray[np.int64] | list[int]) -> pa.Array:
    """Return the cells at these rows, for an array of any type.

    Arrow's own `take` would first join all the chunks, however few cells are wanted.
    """
    rows = np.ascontiguousarray(rows, np.int64)
    if not isinstance(cells, pa.ChunkedArray):
        indices = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows)])
        try:
            return cells.take(indices)
        except pa.ArrowNotImplementedError:  # Views and run-end encodings can only be sliced.
            runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
            return pa.concat_arrays([cells.slice(run[:1].sum(), len(run)) for run in runs])
    if cells.num_chunks < 2 or not len(rows):
        return take(whole(cells if len(rows) else cells[:0]), rows)
    starts = np.cumsum([0, *map(len, cells.chunks)])
    owners = starts.searchsorted(rows, "right") - 1
    order = np.argsort(owners.astype(np.min_scalar_type(len(starts))), kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    pieces = []
    for run in runs:
        pieces.append(take(cells.chunk(owners[run[0]]), rows[run] - starts[owners[run]]))
        spill.release()
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    return take(pa.concat_arrays(pieces), back)


def chunks(cells: pa.Array | pa.ChunkedArray) -> list[pa.Array]:
    return list(cells.chunks) if isinstance(cells, pa.ChunkedArray) else [cells]


def whole(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return the cells as one chunk."""
    if not isinstance(cells, pa.ChunkedArray):
        return cells
    if cells.num_chunks == 1:
        return cells.chunk(0)
    return pa.concat_arrays(cells.chunks) if cells.num_chunks else pa.nulls(0, cells.type)


def emptied_nulls(cells: pa.Array) -> pa.Array:
    """Return a text array with each null replaced by an empty cell."""
    if not cells.null_count:
        return cells
    if lengths(cells)[flags(cells.is_null())].any():
        return pc.fill_null(cells, text_array([""])[0])
    return pa.Array.from_buffers(
        cells.type, len(cells), [None, *cells.buffers()[1:]], 0, cells.offset
    )


def flags(mask: pa.Array) -> NDArray[np.bool_]:
    """Convert an Arrow array of bools without nulls to NumPy."""
    if not len(mask):
        return np.zeros(0, bool)
    bits = np.unpackbits(np.frombuffer(mask.buffers()[1], np.uint8), bitorder="little")
    return bits[mask.offset : mask.offset + len(mask)].view(bool)


def numbers(values: pa.Array) -> NDArray[np.generic]:
    """Convert an Arrow array of bools or numbers without nulls to NumPy."""
    if pa.types.is_boolean(values.type):
        return flags(values)
    kind = "f" if pa.types.is_floating(values.type) else str(values.type)[0]
    dtype = np.dtype(f"{kind}{values.type.byte_width}")
    data = values.buffers()[1] or b""
    return np.frombuffer(data, dtype, len(values), values.offset * dtype.itemsize)


def offsets_of(cells: pa.Array) -> NDArray[np.int64]:
    """Return where each cell starts in the buffer, and where the last one ends."""
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def lengths(cells: pa.Array) -> NDArray[np.int64]:
    """Return the length of each cell in bytes."""
    return np.diff(offsets_of(cells))


def list_lengths(lists: pa.Array) -> NDArray[np.int64]:
    """Return the length of each list, or 0 for a null."""
    sizes = numbers(pc.list_value_length(lists)).astype(np.int64)
    return np.where(flags(lists.is_null()), 0, sizes)


def length_range(cells: pa.Array) -> tuple[int, int]:
    """Return the least and the greatest length of a cell, without holding all the lengths."""
    parts = (lengths(cells[start : start + (1 << 16)]) for start in range(0, len(cells), 1 << 16))
    ranges = [(int(part.min()), int(part.max())) for part in parts] or [(0, 0)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def filled(cells: pa.Array) -> NDArray[np.bool_]:
    """Return a mask of the cells that are not empty."""
    return offsets_of(cells)[1:] > offsets_of(cells)[:-1]


def joined(cells: pa.Array) -> NDArray[np.uint8]:
    """Return the bytes of all the cells, without a copy."""
    offsets = offsets_of(cells)
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def only(cells: pa.Array, alphabet: bytes) -> bool:
    """Whether the cells hold only bytes of `alphabet`. This is many times faster than a regex."""
    data, step = joined(cells), 1 << 18
    chunks = (data[start : start + step].tobytes() for start in range(0, len(data), step))
    return not any(chunk.translate(None, alphabet) for chunk in chunks)


def counts(cells: pa.Array, characters: bytes) -> NDArray[np.int8]:
    """Count these characters in each cell, modulo 256. No cell may be empty."""
    data, offsets = joined(cells), offsets_of(cells)
    found = np.logical_or.reduce([data == character for character in characters])
    sums: NDArray[np.int8] = np.add.reduceat(found, offsets[:-1] - offsets[0], dtype=np.int8)
    return sums


def matching(cells: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Return a mask of the cells that match the pattern as a whole."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
