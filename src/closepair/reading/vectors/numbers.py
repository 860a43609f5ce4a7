"""Turns integers, bytes and lists of them into rows.

Whatever its form, a vector is one big-endian number: 255, '00000000000000ff' and
bytes([0, 0, 0, 0, 0, 0, 0, 255]) are the same 64 bits. A negative number is its two's complement.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading.arrays import UNLIKE_BYTES, as_bytes, rows_from_arrays
from closepair.reading.cells import Place
from closepair.reading.guess import misfits
from closepair.reading.limits import check_expansion
from closepair.reading.vectors.packaging import PUBCHEM_BITS, unwrapped
from closepair.rows import Rows, check_size
from closepair.vectors import Vectors

LOST_BITS = (
    "went through a float, so its low bits are already lost. "
    "Export the hashes again as text or as 64-bit integers, not by way of a spreadsheet"
)


def from_packed(
    packed: NDArray[np.uint8], width: int, form: str, bits: int | None, place: Place
) -> Vectors:
    """Read big-endian bytes as rows of `width` bits, or of `bits` if the user stated that."""
    if bits in (None, PUBCHEM_BITS):
        vectors = unwrapped(Vectors(Bits(Rows.from_bytes(packed, width)), form), place)
        if bits in (None, vectors.width):
            return vectors
    if bits is not None and bits < width:
        whole, part = divmod(8 * packed.shape[1] - bits, 8)
        _check_fit(packed[:, :whole].any(axis=1) | (packed[:, whole] >> 8 - part > 0), bits, place)
    check_size(len(packed), bits or width)
    return Vectors(Bits(Rows.from_bytes(packed, bits or width)), form)


def _check_fit(too_wide: NDArray[Any], bits: int, place: Place) -> None:
    if too_wide.any():
        where = place(int(too_wide.argmax()))
        raise InputError(
            f"{where}: the value does not fit in {bits} bits; correct " + option("bits")
        )


def from_words(
    words: NDArray[np.uint64], negative: NDArray[np.bool_], bits: int | None, place: Place
) -> Vectors:
    """Read integers of at most 64 bits, given as their two's complement."""
    signed = bool(negative.any())
    form = "signed integers" if signed else "integers"
    notes = _rounding_notes(np.where(negative, -words, words) if signed else words)
    if bits is None:
        largest = int(np.where(negative, ~words, words).max()) if signed else 2**63
        if 2**24 < largest < 2**31:
            raise InputError(
                f"{place(int(negative.argmax()))}: the numbers are signed and all fit in 32 bits, "
                "so the sign may be one bit or 33; pass "
                + option("bits", 32)
                + " or "
                + option("bits", 64)
            )
        if 2**6 <= largest <= 2**24 and len(words) >= 8:
            notes += (
                "the numbers are small, so a sign counts as 40 bits or more; if the hashes are "
                "narrower than 64 bits, pass " + option("bits"),
            )
        bits = 64
    elif bits < 64:
        _check_fit(np.where(negative, ~words >> bits - 1, words >> bits) > 0, bits, place)
        words = words & np.uint64(2**bits - 1)
    elif bits > 64:
        signs = zip(words.tolist(), negative.tolist(), strict=True)
        return _from_wide_ints([word - (sign << 64) for word, sign in signs], bits, place)
    return Vectors(
        Bits(Rows(np.require(words, requirements=["C", "A"])[:, None], bits)), form, notes
    )


def _rounding_notes(sizes: NDArray[np.uint64]) -> tuple[str, ...]:
    long = sizes[:100_000][sizes[:100_000] >= 10**18]
    if len(long) and not (long % 100).any():
        sign = "ends in zeros"
    elif len(long) >= 8 and not (long % 128).any():
        sign = "has zeros for its low bits"
    else:
        return ()
    return (f"every long number {sign}, as after a float or a spreadsheet: bits may be lost",)


def from_ints(values: Sequence[int], bits: int | None, place: Place) -> Vectors:
    """Read Python integers of any size and sign. By default their width is whole 64-bit words."""
    low, high = min(values), max(values)
    if low < -(2**63) or high >= 2**64:
        return _from_wide_ints(values, bits, place)
    if low >= 0:
        return from_words(np.array(values, np.uint64), np.zeros(len(values), bool), bits, place)
    words = np.array([value % 2**64 for value in values], np.uint64)
    return from_words(words, np.array([value < 0 for value in values]), bits, place)


def _from_wide_ints(values: Sequence[int], bits: int | None, place: Place) -> Vectors:
    needed = np.array([v.bit_length() if v >= 0 else (~v).bit_length() + 1 for v in values])
    if bits is None:
        bits = -(-int(needed.max()) // 64) * 64
        _refuse_mixed_ints(needed, bits, place)
    check_size(len(values), bits)
    _check_fit(needed > bits, bits, place)
    size, mask = -(-bits // 8), (1 << bits) - 1
    check_expansion(
        int(needed.sum()), size * len(values), "check the widest value and " + option("bits")
    )
    data = b"".join((value & mask).to_bytes(size, "big") for value in values)
    packed = np.frombuffer(data, np.uint8).reshape(-1, size)
    return Vectors(Bits(Rows.from_bytes(packed, bits)), "integers")


def _refuse_mixed_ints(needed: NDArray[np.int64], bits: int, place: Place) -> None:
    """Refuse hashes of two widths. A hash needs nearly all its bits, so they make two peaks."""
    for width in 64, 128, 256, 512:
        heap = (needed > width - 8) & (needed <= width)
        between = (needed > width) & (needed <= bits - 8)
        if width < bits and heap.sum() >= max(3, len(needed) / 10, 4 * between.sum()):
            raise InputError(
                f"the numbers have different widths: {width} bits (first on "
                f"{place(int(heap.argmax()))}) and {int(needed.max())} bits (first on "
                f"{place(int(needed.argmax()))}). Search each width by itself, "
                "or pass " + option("bits", bits) + " if they are all that wide"
            )


def from_array(array: NDArray[Any], bits: int | None, place: Place) -> Vectors:
    """Read a NumPy array of bits or integers.

    Unless `bits` is given, the result keeps the array, since a second input may show that its cells
    must be read in another way. See `inputs/alike.py`.
    """
    if bits is not None and array.ndim == 1 and array.dtype.kind in "iu":
        return from_words(array.astype(np.uint64), array < 0, bits, place)
    if bits is not None and array.ndim == 2 and array.dtype.kind in "iu" and bits > array.shape[1]:
        # More bits than cells: the cells are packed, even if they hold only 0 and 1.
        array = _in_cells_of(bits / array.shape[1], array, place)
        packed = np.require(array, array.dtype.newbyteorder(">"), "C").view(np.uint8)
        vectors = from_packed(packed, 8 * packed.shape[1], f"packed {array.dtype}", bits, place)
        return replace(vectors, _notes=misfits.notes_on_packed(array))
    (rows,) = rows_from_arrays(array)
    if bits not in (None, rows.length):
        raise InputError(f"the rows hold {rows.length} bits, not {bits}; correct " + option("bits"))
    form = "bits" if array.dtype == bool else array.dtype.name
    is_bitwise = array.shape[1:] == (rows.length,)
    if array.ndim == 2 and array.dtype != bool:
        form = "one bit a cell" if is_bitwise else f"packed {as_bytes(array)[0].dtype.name}"
    if is_bitwise:
        notes = misfits.notes_on_cells(array)
    else:
        notes = misfits.notes_on_packed(array) or misfits.notes_on_numbers(array, rows.length)
    content = Bits(rows, array if bits is None else None, bit_order="cells" if is_bitwise else "")
    vectors = Vectors(content, form, notes)
    return unwrapped(vectors, place) if bits is None else vectors


def _in_cells_of(bits: float, array: NDArray[Any], place: Place) -> NDArray[Any]:
    """Return the matrix narrowed to cells of `bits` bits, if an integer type has that width."""
    if bits not in (8, 16, 32, 64) or not array.size:
        return as_bytes(array)[0]
    narrow = array.astype(f"{'i' if array.min() < 0 else 'u'}{int(bits) // 8}")
    if bits < 8 * array.itemsize:
        _check_fit((narrow != array).any(axis=1), int(bits) * array.shape[1], place)
    return array if bits >= 8 * array.itemsize else narrow


def from_lists(array: NDArray[Any], bits: int | None, place: Place) -> Vectors:
    """Like `from_array`, for a matrix made from lists, whose dtype says nothing of its width."""
    if misfits.mixes_signed_and_unsigned(array):
        raise InputError(f"some lists hold packed int8 and others do not. {UNLIKE_BYTES}")
    is_small = array.dtype == np.int64 and -(2**31) <= array.min() < 0 and array.max() < 2**31
    if bits is None and is_small and as_bytes(array)[0].itemsize > 1:
        size = 16 if array.min() >= -(2**15) and array.max() < 2**15 else 32
        raise InputError(
            "the lists hold signed numbers that are neither bits, bytes nor 64-bit words; "
            f"if they are int{size}, pass " + option("bits", size * array.shape[1])
        )
    vectors = from_array(array if bits is None else as_bytes(array)[0], bits, place)
    return replace(vectors, _description="lists, " + vectors._description)


def padding_note(count: int, digits: int, first: str) -> str:
    return (
        f"{count:,} of the values had fewer than {digits} digits (first on {first}) "
        "and got their leading zeros back"
    )


def mixed_widths(lengths: NDArray[Any], unit: str, place: Place, remedy: str = "") -> InputError:
    """Return the error for rows of several lengths, which names the first row of each."""
    found = list(zip(*np.unique(lengths, return_index=True, return_counts=True), strict=True))
    listed = [
        f"{length:,} {unit} ({count:,} {'row' if count == 1 else 'rows'}, first on {place(first)})"
        for length, first, count in found[:8]
    ]
    if len(found) > 8:
        listed.append("...")
    return InputError(
        f"the vectors have different lengths: {', '.join(listed)}. "
        "Hamming distance needs one length: search each by itself" + remedy
    )
