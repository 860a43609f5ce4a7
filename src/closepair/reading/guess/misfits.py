"""Notes on an array that can be read as bits, but looks as if it held something else."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.reading.arrays import TO_COUNT_POSITIONS, UNLIKE_BYTES, as_bytes

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 64, 2048
_FEWEST_CELLS = 24  # A trait that fewer cells show may be chance.
_FEWEST_NUMBERS_A_ROW = 4
_FEWEST_DIMENSIONS = 64  # Of an embedding or a fingerprint. Most hashes have fewer bytes.


def notes_on_packed(array: NDArray[Any]) -> tuple[str, ...]:
    """Return a note if the bytes look like counts, quantised embeddings, or int8 mixed with uint8.

    Packed bits fill a byte's range evenly, or if they are sparse, are powers of two.
    """
    if array.ndim != 2 or not array.size:
        return ()
    is_wide = array.shape[1] >= _FEWEST_DIMENSIONS
    if array.dtype.kind == "u" and not is_wide:
        return ()
    if mixes_signed_and_unsigned(array):
        return (
            f"the values run from -128 to 255, but were read as {array.dtype}. If some rows are "
            f"packed int8 and others are not, their pairs are missed. {UNLIKE_BYTES}",
        )
    (rows,) = as_bytes(_sample(array))
    if rows.itemsize > 1:
        return ()
    cells = np.frombuffer(b"".join({row.tobytes() for row in rows}), rows.dtype)
    if is_wide and _are_counts(cells):
        return (
            "the values look like counts, but each was read as eight bits. To compare which are "
            "there pass `x > 0`, or save that as .npy; for a correlation, search with "
            + option("metric", "r2"),
        )
    middle = 0 if rows.dtype == np.int8 else 128
    if (is_wide or not middle) and _cluster_round_zero((cells - middle).view(np.int8)):
        return (
            f"the {rows.dtype} values cluster round {middle} like quantised embeddings, but were "
            "read as packed bits, so close pairs may be missed. For their signs pass "
            f"`x > {middle}`, or save that as .npy",
        )
    return ()


def notes_on_numbers(array: NDArray[Any], width: int) -> tuple[str, ...]:
    """Return a note if the integers look like codes, such as MinHashes, and not like packed bits.

    A packed word's top bits vary as much as its low bits, but a number's top bits hardly vary.
    """
    if array.ndim != 2 or array.shape[1] < _FEWEST_NUMBERS_A_ROW or array.size < _FEWEST_CELLS:
        return ()
    cells = _sample(array)
    bits = 8 * np.result_type(*map(np.min_scalar_type, (cells.max(), cells.min()))).itemsize
    bits = min(bits, 8 * array.itemsize)
    is_wide = array.shape[1] >= (_FEWEST_DIMENSIONS if bits == 8 else _FEWEST_DIMENSIONS // 4)
    if array.itemsize == 1 and not is_wide:  # In hashes of pictures, an edge is often dark.
        return ()

    def variation(positions: range) -> float:
        shares = np.array([(cells >> position & 1).mean() for position in positions])
        return float(np.minimum(shares, 1 - shares).mean())

    # A few columns can start with a rare bit by chance, so more of their bits must be steady.
    low, top = variation(range(2)), variation(range(bits - (1 if is_wide else bits // 4), bits))
    if low < 0.15 or top > low / 4:
        return ()
    return (
        "the top bits of these integers barely vary, so they look like MinHashes, allele numbers "
        "or other codes, and not like packed bits. They were compared bit by bit. "
        + TO_COUNT_POSITIONS
        + ". If they are packed bits, say so with "
        + option("bits", width),
    )


def notes_on_cells(array: NDArray[Any]) -> tuple[str, ...]:
    """Return a note if an array with one bit a cell is nearly all ones."""
    if array.shape[1] < _FEWEST_DIMENSIONS or len(array) < _FEWEST_CELLS:
        return ()
    if (_sample(array) > 0).mean() < 0.95:
        return ()
    return (
        "nearly every bit is 1, so all the rows are close. If these are the signs of embeddings, "
        "centre those first, as in `x > np.median(x, axis=0)`",
    )


def mixes_signed_and_unsigned(array: NDArray[Any]) -> bool:
    """Whether each row is bytes, though some are signed and others are not."""
    if array.dtype.kind != "i" or array.itemsize == 1 or array.ndim != 2 or array.shape[1] < 8:
        return False
    if not array.size or (first := array[0]).min() < -128 or first.max() > 255:
        return False
    low, high = array.min(axis=1), array.max(axis=1)
    is_signed, is_unsigned = (low >= -128) & (high <= 127), (low >= 0) & (high <= 255)
    return bool((is_signed | is_unsigned).all() and not is_signed.all() and not is_unsigned.all())


def _sample(array: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(array[:: 1 + len(array) // _SAMPLED_ROWS, :_SAMPLED_COLUMNS])


def _are_counts(cells: NDArray[Any]) -> bool:
    filled = cells[cells != 0].view(np.uint8)
    if len(filled) < _FEWEST_CELLS:
        return False
    return bool((filled == 1).mean() > 0.25 and (filled >= 16).mean() < 0.05)


def _cluster_round_zero(cells: NDArray[np.int8]) -> bool:
    # 0 and -1 are left out: they are also the bytes of blank bits.
    far_below, _, below, _, above, _, far_above = np.histogram(
        cells, [-128, -96, -32, -1, 1, 32, 96, 128]
    )[0]
    least = max(_FEWEST_CELLS, len(cells) / 10, 2 * (far_below + far_above))
    return bool(min(below, above) >= least)
