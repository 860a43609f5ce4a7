"""Decodes cells that hold lists or bytes, whether typed, or printed as by Python and NumPy."""

from __future__ import annotations

import codecs
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place, shown
from closepair.reading.guess import forms
from closepair.reading.table import is_list, is_number
from closepair.reading.vectors.checks import check_cells, refuse_shortened
from closepair.reading.vectors.numbers import mixed_widths

_CELL_BYTES_AT_ONCE = 1 << 24  # Each item takes 16 bytes while it is parsed.
_WORDS = {  # These replacements are made in order.
    r"^[a-z]+\(|,\s*\w+=[^\[\]]*$|np\.(?:u?int|float)[0-9]*|np\.|_": " ",
    r"\b(?:[Tt]rue|t)\b": "1",
    r"\b(?:[Ff]alse|f)\b": "0",
}


def printed_matrix(cells: pa.Array, place: Place) -> NDArray[Any]:
    """Parse lists such as `[0, 1]`, `[np.True_]`, `array([1], dtype=uint8)` or `{12,255}`."""
    check_cells(cells, forms.LIST, "a list of bits or bytes", place)
    if (short := strings.flags(pc.match_substring(cells, "..."))).any():
        row = int(short.argmax())
        refuse_shortened(cells[row].as_py(), place(row))
    step = max(1, _CELL_BYTES_AT_ONCE // strings.length_range(cells)[1])
    lengths, pieces = [], []
    for start in range(0, len(cells), step):
        lists = _items(cells[start : start + step])
        lengths.append(strings.numbers(pc.list_value_length(lists)).astype(np.int64))
        pieces.append(_numbers(lists, lambda row, start=start: place(start + row)))  # type: ignore[misc]
    if ((counts := np.concatenate(lengths)) != counts[0]).any():
        raise mixed_widths(counts, "items", place)
    if {piece.dtype.kind for piece in pieces} == {"i", "u"}:  # Together they would make floats.
        pieces = [piece.astype(np.uint64) for piece in pieces]
    return np.concatenate(pieces).reshape(len(cells), -1)


def check_lone_array(cell: str) -> tuple[str, ...]:
    """Refuse, or return a note, if a file's only cell may be many vectors printed as one array."""
    if "..." in cell or not re.fullmatch(forms.LIST, cell):
        return ()
    rows = [row.replace(",", " ").split() for row in re.findall(r"\[([^\[\]]*)\]", cell)]
    remedy = "print each vector by itself, or save the array with np.save"
    is_square_of_bits = all(len(row) == len(rows) and len(set(row)) <= 2 for row in rows)
    if len(rows) > 1 and not is_square_of_bits:
        raise InputError(f"it holds one printed matrix of {len(rows):,} rows; {remedy}")
    if len(rows) > 1 or len(re.findall("[0-9]{10,}", cell)) > 1:
        return (f"the printed array was read as one vector; if it holds several, {remedy}",)
    return ()


def _items(cells: pa.Array) -> pa.Array:
    if not strings.only(cells, b"0123456789-+., \t\r\n[]{}()"):
        for pattern, replacement in _WORDS.items():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    spaced = strings.joined(cells).tobytes().translate(bytes.maketrans(b",[]{}()", b" " * 7))
    offsets = strings.offsets_of(cells)
    return pc.ascii_split_whitespace(
        pc.ascii_trim_whitespace(strings.cut(spaced, offsets - offsets[0]))
    )


def _numbers(lists: pa.Array, place: Place) -> NDArray[Any]:
    items = pc.ascii_ltrim(lists.flatten(), "+")
    for kind in pa.int64(), pa.uint64(), pa.float64():
        try:
            numbers: NDArray[Any] = strings.numbers(items.cast(kind))
        except pa.ArrowInvalid:
            continue
        is_whole = kind == pa.float64() and (abs(numbers) < 2**53).all() and not (numbers % 1).any()
        return numbers.astype(np.int64) if is_whole else numbers
    bad = int(strings.matching(items, r"-?[0-9]+(?:\.[0-9]*)?(?:e[-+][0-9]+)?|nan").argmin())
    row = int(strings.numbers(pc.list_parent_indices(lists))[bad])
    raise InputError(
        f"{place(row)}: {shown(items[bad].as_py())} in the list is no number; correct it"
    )


def printed_bytes(cells: pa.Array, place: Place) -> pa.Array:
    """Parse bytes as Python prints them, such as `b'\\x91X'`, also inside `bytearray(...)`."""
    check_cells(cells, forms.BYTES, "bytes as Python prints them", place)
    pieces = []
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # An unknown escape is only a warning.
        for row, cell in enumerate(cells.to_pylist()):
            inside = re.sub(r"""^[^'"]*.|.\)?$""", "", cell) if cell[-1] == ")" else cell[2:-1]
            try:
                pieces.append(codecs.escape_decode(inside.encode("ascii"))[0])
            except (ValueError, Warning):
                raise InputError(
                    f"{place(row)}: {shown(cell)} is not bytes as Python prints them; correct it"
                ) from None
    return strings.binary_array(pieces)


def matrix_of(lists: pa.Array, place: Place) -> NDArray[Any]:
    """Return Arrow lists of one length as a 2-D array. Lists of lists are read row by row."""
    count = len(lists)
    lengths = strings.numbers(pc.list_value_length(lists))
    if (lengths != lengths[0]).any():
        raise mixed_widths(lengths, "items", place)
    items, length = lists.flatten(), int(lengths[0])
    if items.null_count:
        row = int(strings.flags(items.is_null()).argmax()) // length
        raise InputError(f"{place(row)}: the list has an empty item; fill it, or empty the cell")
    if len(items) and is_list(items.type):
        return matrix_of(items, lambda row: place(row // length)).reshape(count, -1)
    if not len(items) or not is_number(items.type):
        raise InputError(
            f"{place(0)}: the list holds {items.type if len(items) else 'nothing'}, not bits or "
            "bytes; give each vector a record of its own, or pass " + option("column")
        )
    return strings.numbers(items).reshape(count, length)
